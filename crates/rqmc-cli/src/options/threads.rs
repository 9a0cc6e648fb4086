//! `--threads`, where no plan checks it.

use clap::Args;
use rqmc::Error;

use super::count;

/// `--threads`, for the commands that need only one.
#[derive(Args)]
pub(crate) struct OneThread {
    /// The most threads to use; this command takes one
    #[arg(long, value_name = "T", value_parser = count::parse_usize, allow_negative_numbers = true)]
    threads: Option<usize>,
}

impl OneThread {
    pub(crate) fn check(&self) -> Result<(), Error> {
        check_threads(self.threads)
    }
}

/// Checks `--threads`, for the commands that do not hand it to a plan.
pub(crate) fn check_threads(threads: Option<usize>) -> Result<(), Error> {
    Error::check_size(
        "number of threads",
        threads.unwrap_or(1) as u64,
        1024,
        "use about one for each core",
    )
}

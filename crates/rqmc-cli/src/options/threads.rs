//! `--threads`, where no plan checks it.

use clap::Args;
use rqmc::{Error, Estimator, Study};

use super::count;

/// `--threads`, for the commands that have no plan.
#[derive(Args)]
pub(crate) struct ThreadOptions {
    /// The most threads to use, which never changes a result [default: all cores]
    #[arg(long, value_name = "T", value_parser = count::parse_usize, allow_negative_numbers = true)]
    threads: Option<usize>,
}

impl ThreadOptions {
    pub(crate) fn count(&self) -> Result<usize, Error> {
        check_threads(self.threads)?;
        Ok(self.threads.unwrap_or_else(|| Study::new(Estimator::Mean).threads()))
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

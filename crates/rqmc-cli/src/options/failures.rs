//! What to do about a run that fails.

use clap::{Args, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Policy {
    Stop,
    Skip,
}

#[derive(Args)]
pub(crate) struct FailureOptions {
    /// What a failed run, an empty cell or a NaN does: it stops the study, or is skipped and counted
    /// [default: the model file's, or stop]
    #[arg(long, value_name = "POLICY")]
    on_failure: Option<Policy>,
}

impl FailureOptions {
    /// `usual` is what the model file says.
    pub(crate) fn skips(&self, usual: bool) -> bool {
        self.on_failure.map_or(usual, |policy| policy == Policy::Skip)
    }
}

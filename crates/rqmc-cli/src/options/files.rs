//! The files in which a run keeps its work.

use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
pub(crate) struct FileOptions {
    /// Keep finished work in this file, and resume or extend the work that it holds
    #[arg(long, value_name = "FILE")]
    pub(crate) checkpoint: Option<PathBuf>,

    /// Save the inputs and outputs of every run as CSV, for `estimate` and `summarize --results`
    #[arg(long, value_name = "FILE")]
    pub(crate) samples: Option<PathBuf>,
}

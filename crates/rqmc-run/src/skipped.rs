//! The runs that failed and were left out.

use std::path::PathBuf;

/// A report lists this many runs at most, which is enough to see where a model fails.
const MOST_LISTED: usize = 1000;

/// A run that failed, and was skipped.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SkippedRun {
    /// Its replicate, counted from 0.
    pub replicate: usize,
    /// The index of its point.
    pub index: u64,
    /// The names of those inputs whose values are known.
    pub input_names: Vec<String>,
    /// The values of those inputs.
    pub inputs: Vec<f64>,
    /// What the simulator did, such as `failed, with exit status: 3`.
    pub reason: Option<String>,
    /// The folder in which a deck ran, if that was kept.
    pub folder: Option<PathBuf>,
}

/// All runs that were skipped.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Skipped {
    /// Their number.
    pub count: u64,
    /// The first 1000 of them.
    pub runs: Vec<SkippedRun>,
}

impl Skipped {
    /// Counts a run. `describe` is called only if the run is listed.
    pub(crate) fn add(&mut self, describe: impl FnOnce() -> SkippedRun) {
        self.count += 1;
        if self.runs.len() < MOST_LISTED {
            self.runs.push(describe());
        }
    }
}

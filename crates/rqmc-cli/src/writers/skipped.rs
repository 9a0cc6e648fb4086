//! The runs that were skipped, in a report.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::report::assignments;

/// The most runs that a report lists.
pub(crate) const MOST_LISTED: usize = 1000;

pub(crate) struct SkippedRun {
    pub(crate) replicate: usize,
    pub(crate) index: u64,
    /// The names and the values of its inputs, if they are known.
    pub(crate) inputs: (Vec<String>, Vec<f64>),
    pub(crate) reason: Option<String>,
    pub(crate) folder: Option<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Skipped {
    pub(crate) count: u64,
    /// The first of them.
    pub(crate) runs: Vec<SkippedRun>,
}

impl Skipped {
    /// Counts a run. `describe` is called only if the run is listed.
    pub(crate) fn add(&mut self, describe: impl FnOnce() -> SkippedRun) {
        self.count += 1;
        self.runs.extend((self.runs.len() < MOST_LISTED).then(describe));
    }

    /// A line for each of the first few, to follow the warning that counts them.
    pub(super) fn examples(&self) -> String {
        let line = |run: &SkippedRun| {
            let mut line = format!("\n  replicate {}, index {}", run.replicate, run.index);
            if !run.inputs.0.is_empty() {
                line += &format!(": {}", assignments(&run.inputs.0, &run.inputs.1));
            }
            line.extend(run.reason.iter().map(|reason| format!("; it {reason}")));
            line.extend(run.folder.iter().map(|folder| format!("; see {}", folder.display())));
            line
        };
        let more = if self.count > 3 { "\n  --json lists more" } else { "" };
        String::from_iter(self.runs.iter().take(3).map(line)) + more
    }

    pub(super) fn json(&self) -> Value {
        let run = |SkippedRun { replicate, index, inputs: (names, values), reason, folder }: &SkippedRun| {
            let inputs = Map::from_iter(names.iter().cloned().zip(values.iter().map(|&x| x.into())));
            let folder = folder.as_ref().map(|folder| folder.display().to_string());
            json!({ "replicate": replicate, "index": index, "inputs": inputs, "reason": reason, "folder": folder })
        };
        self.runs.iter().map(run).collect()
    }
}

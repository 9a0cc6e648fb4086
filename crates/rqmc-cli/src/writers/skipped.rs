//! The runs that were skipped, in a report.

use rqmc_run::{Skipped, SkippedRun, assignments};
use serde_json::{Map, Value, json};

/// The runs that the text shows. The JSON has all that are listed.
const EXAMPLES: usize = 3;

/// A line for each of the first few, to follow the warning that counts them.
pub(super) fn examples(skipped: &Skipped) -> String {
    let line = |run: &SkippedRun| {
        let mut line = format!("\n  replicate {}, index {}", run.replicate, run.index);
        if !run.inputs.is_empty() {
            line += &format!(": {}", assignments(&run.input_names, &run.inputs));
        }
        line.extend(run.reason.iter().map(|reason| format!("; it {reason}")));
        line.extend(run.folder.iter().map(|folder| format!("; see {}", folder.display())));
        line
    };
    let more = if skipped.count > EXAMPLES as u64 { "\n  --json lists more" } else { "" };
    String::from_iter(skipped.runs.iter().take(EXAMPLES).map(line)) + more
}

pub(super) fn json(skipped: &Skipped) -> Value {
    let describe = |run: &SkippedRun| {
        let values = run.inputs.iter().map(|&x| x.into());
        json!({
            "replicate": run.replicate,
            "index": run.index,
            "inputs": Map::from_iter(run.input_names.iter().cloned().zip(values)),
            "reason": run.reason,
            "folder": run.folder.as_ref().map(|folder| folder.display().to_string()),
        })
    };
    skipped.runs.iter().map(describe).collect()
}

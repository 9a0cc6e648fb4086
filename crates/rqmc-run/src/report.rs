//! What a study has found out about a model, in that model's names.

use rqmc::{Findings, Warning, model::Notice};

use crate::{model::Model, skipped::Skipped};

/// What [`run`](crate::run) has found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// The estimate or the analysis.
    pub findings: Findings,
    /// The names of its results: the outputs that are no controls or weights, and then any statistics.
    /// For a probability there is only `probability`.
    pub names: Vec<String>,
    /// The code and the text of every warning: those about the model, and then those of the findings.
    pub warnings: Vec<Notice>,
    /// The runs that failed and were left out.
    pub skipped: Skipped,
    /// The number of values that were summed for each run.
    pub(crate) columns: usize,
}

impl Report {
    /// `columns` are the names of the values that were summed.
    pub(crate) fn new(
        model: &Model,
        findings: Findings,
        names: Vec<String>,
        columns: &[String],
    ) -> Self {
        let mut warnings = model.warnings();
        for warning in findings.warnings() {
            let in_names = in_names(warning, &names, columns).filter(|_| model.parsed().is_some());
            warnings.push((warning.code(), in_names.unwrap_or_else(|| warning.to_string())));
        }
        if findings.analysis().is_some() {
            warnings.extend(model.sensitivity_warning());
        }
        let runs = findings.skipped_runs().iter().map(|run| model.describe_skipped(run)).collect();
        let skipped = Skipped { count: findings.skipped(), runs };
        Self { findings, names, warnings, skipped, columns: columns.len() }
    }
}

/// The warning about a statistic's denominator, with both by name.
fn in_names(warning: &Warning, names: &[String], columns: &[String]) -> Option<String> {
    let Warning::DenominatorNearZero { output, mean: Some(mean) } = *warning else {
        return None;
    };
    Some(format!(
        "the denominator of {} is mean({}), whose interval holds 0, so it could be of any size; raise n",
        names.get(output)?,
        columns.get(mean)?
    ))
}

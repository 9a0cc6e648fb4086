//! The warnings of a report.

use rqmc::{Warning, model::Notice};
use rqmc_run::{Report, Results, Skipped};
use serde_json::{Value, json};

use super::skipped;
use crate::failure::tell;

struct Entry {
    code: &'static str,
    /// The words that say which figure it is about, if it is not about all. They end with a comma.
    prefix: String,
    text: String,
}

impl Entry {
    fn whole_text(&self) -> String {
        format!("{}{}", self.prefix, self.text)
    }
}

#[derive(Default)]
pub(crate) struct Warnings {
    entries: Vec<Entry>,
    /// The runs that one of them counts.
    pub(crate) skipped: Skipped,
}

impl Warnings {
    pub(crate) fn new(notices: &[Notice]) -> Self {
        let mut warnings = Self::default();
        warnings.add_notices(notices);
        warnings
    }

    pub(crate) fn of_report(report: &Report) -> Self {
        Self { skipped: report.skipped.clone(), ..Self::new(&report.warnings) }
    }

    /// Those of an estimate from files, and then those about the files.
    pub(crate) fn of_results(results: &Results) -> Self {
        let mut warnings = Self { skipped: results.skipped.clone(), ..Self::default() };
        warnings.add(results.estimate.warnings());
        warnings.add_notices(&results.warnings);
        warnings
    }

    pub(crate) fn add(&mut self, warnings: &[Warning]) {
        for warning in warnings {
            self.add_notices(&[(warning.code(), warning.to_string())]);
        }
    }

    pub(crate) fn add_notices(&mut self, notices: &[Notice]) {
        for (code, text) in notices.iter().cloned() {
            self.entries.push(Entry { code, prefix: String::new(), text });
        }
    }

    /// Adds the warnings of one figure, but for those that have been given already.
    pub(crate) fn add_for(&mut self, figure: &str, warnings: &[Warning]) {
        for warning in warnings {
            let text = warning.to_string();
            let is_repeated = self.entries.iter().any(|given| given.text == text);
            if !is_repeated && !matches!(warning, Warning::UnevenWeights { .. }) {
                let prefix = format!("for {figure}, ");
                self.entries.push(Entry { code: warning.code(), prefix, text });
            }
        }
    }

    /// Prints them on standard error.
    pub(crate) fn tell(&self) {
        for entry in &self.entries {
            let mut text = entry.whole_text();
            if entry.code == "skipped_runs" {
                text += &skipped::examples(&self.skipped);
            }
            tell("warning", text);
        }
    }

    /// Adds its fields to a report.
    pub(crate) fn add_to(&self, mut report: Value) -> Value {
        report["warnings"] = self.texts();
        report["warning_codes"] = self.codes();
        report["skipped"] = json!(self.skipped.count);
        report["skipped_runs"] = skipped::json(&self.skipped);
        report
    }

    /// The JSON field `warnings`.
    pub(crate) fn texts(&self) -> Value {
        self.entries.iter().map(Entry::whole_text).collect()
    }

    /// The JSON field `warning_codes`.
    pub(crate) fn codes(&self) -> Value {
        self.entries.iter().map(|entry| entry.code).collect()
    }
}

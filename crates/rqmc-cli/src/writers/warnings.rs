//! The warnings of a report: the library's, and the program's own.

use rqmc::{Warning, model::Notice};
use serde_json::{Value, json};

use super::skipped::Skipped;
use crate::failure::tell;

pub(crate) struct Warnings {
    /// The code and the text of each.
    notices: Vec<Notice>,
    /// The runs that one of them counts.
    pub(crate) skipped: Skipped,
}

impl Warnings {
    pub(crate) fn new(warnings: &[Warning]) -> Self {
        Self::of_model(warnings, &[])
    }

    /// The warnings of a run, after those about its model.
    pub(crate) fn of_model(warnings: &[Warning], of_model: &[Notice]) -> Self {
        let mut all = Self { notices: of_model.into(), skipped: Skipped::default() };
        all.add(warnings);
        all
    }

    pub(crate) fn add(&mut self, warnings: &[Warning]) {
        self.notices.extend(warnings.iter().map(|warning| (warning.code(), warning.to_string())));
    }

    /// Adds a warning that only the program can give. Its code is part of the interface.
    pub(crate) fn push(&mut self, code: &'static str, text: impl Into<String>) {
        self.notices.push((code, text.into()));
    }

    /// Adds the warnings of one figure, but for those that have been given already.
    pub(crate) fn extend(&mut self, figure: &str, warnings: &[Warning]) {
        for warning in warnings {
            let text = warning.to_string();
            if !matches!(warning, Warning::UnevenWeights { .. })
                && !self.notices.iter().any(|(_, given)| given.ends_with(&text))
            {
                self.push(warning.code(), format!("{figure}, {text}"));
            }
        }
    }

    /// Prints them on standard error.
    pub(crate) fn tell(&self) {
        for (code, text) in &self.notices {
            let examples =
                if *code == "skipped_runs" { self.skipped.examples() } else { String::new() };
            tell("warning", format!("{text}{examples}"));
        }
    }

    /// Adds its fields to a report.
    pub(crate) fn add_to(&self, mut report: Value) -> Value {
        report["warnings"] = self.texts();
        report["warning_codes"] = self.codes();
        report["skipped"] = json!(self.skipped.count);
        report["skipped_runs"] = self.skipped.json();
        report
    }

    /// The JSON field `warnings`.
    pub(crate) fn texts(&self) -> Value {
        self.notices.iter().map(|(_, text)| text.as_str()).collect()
    }

    /// The JSON field `warning_codes`.
    pub(crate) fn codes(&self) -> Value {
        self.notices.iter().map(|(code, _)| *code).collect()
    }
}

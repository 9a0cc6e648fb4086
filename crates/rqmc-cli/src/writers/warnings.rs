//! The warnings of a report: the library's, and the program's own.

use rqmc::Warning;
use serde_json::Value;

use crate::failure::tell;

/// The code and the text of each warning.
pub(crate) struct Warnings(Vec<(&'static str, String)>);

impl Warnings {
    pub(crate) fn new(warnings: &[Warning]) -> Self {
        Self(warnings.iter().map(|warning| (warning.code(), warning.to_string())).collect())
    }

    /// Adds a warning that only the program can give. Its code is part of the interface.
    pub(crate) fn push(&mut self, code: &'static str, text: impl Into<String>) {
        self.0.push((code, text.into()));
    }

    /// Adds the warnings of one figure, but for those that have been given already.
    pub(crate) fn extend(&mut self, figure: &str, warnings: &[Warning]) {
        for warning in warnings {
            let text = warning.to_string();
            if !self.0.iter().any(|(_, given)| given.ends_with(&text)) {
                self.push(warning.code(), format!("{figure}, {text}"));
            }
        }
    }

    /// Prints them on standard error.
    pub(crate) fn tell(&self) {
        for (_, text) in &self.0 {
            tell("warning", text);
        }
    }

    /// The JSON field `warnings`.
    pub(crate) fn texts(&self) -> Value {
        self.0.iter().map(|(_, text)| text.as_str()).collect()
    }

    /// The JSON field `warning_codes`.
    pub(crate) fn codes(&self) -> Value {
        self.0.iter().map(|(code, _)| *code).collect()
    }
}

//! What a simulator has said and suffered along the way, for the report.

use std::path::PathBuf;

use rqmc::model::Notice;

/// The skipped runs whose reasons are kept, and those whose folders are.
const MOST_FAILURES: usize = 1000;
const MOST_FOLDERS: usize = 100;

#[derive(Clone)]
pub(crate) struct Failed {
    /// The inputs, and then the values.
    pub(crate) parameters: Vec<f64>,
    pub(crate) reason: String,
    pub(crate) folder: Option<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) failures: Vec<Failed>,
    /// The first message on standard error of a process that succeeded, and the number of those.
    complaint: Option<(String, u64)>,
    pub(super) text_columns: Vec<String>,
}

impl Journal {
    pub(super) fn hear(&mut self, errors: &str) {
        if !errors.trim().is_empty() {
            let first =
                || Vec::from_iter(errors.split_whitespace()).join(" ").chars().take(400).collect();
            self.complaint.get_or_insert_with(|| (first(), 0)).1 += 1;
        }
    }

    pub(super) fn keeps_folders(&self) -> bool {
        self.failures.len() < MOST_FOLDERS
    }

    pub(super) fn skip(&mut self, parameters: &[f64], reason: String, folder: Option<PathBuf>) {
        if self.failures.len() < MOST_FAILURES {
            self.failures.push(Failed { parameters: parameters.into(), reason, folder });
        }
    }

    pub(crate) fn warnings(&self) -> Vec<Notice> {
        let mut warnings = Vec::from_iter(self.complaint.iter().map(|(first, count)| {
            let text = format!("{count} of the simulator's processes succeeded but wrote to standard error; the first said: {first}");
            ("simulator_stderr", text)
        }));
        if !self.text_columns.is_empty() {
            let text = format!(
                "the simulator's columns {:?} hold text, and are left out",
                self.text_columns
            );
            warnings.push(("text_columns", text));
        }
        warnings
    }
}

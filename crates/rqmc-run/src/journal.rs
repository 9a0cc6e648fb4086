//! What a simulator has said and suffered along the way, for the report.

use std::collections::HashMap;

use rqmc::model::Notice;
use serde::{Deserialize, Serialize};

use crate::outcome::{Failure, Key, Outcome};

/// The skipped runs whose folders are kept. More would fill the disk and tell nothing new.
const MOST_FOLDERS: usize = 100;
/// The characters that a warning quotes from standard error: about five lines.
const LONGEST_COMPLAINT: usize = 400;

/// What a process wrote to standard error, on one line, if it wrote anything.
pub(crate) fn complaint(errors: &str) -> Option<String> {
    let line = Vec::from_iter(errors.split_whitespace()).join(" ");
    (!line.is_empty()).then(|| line.chars().take(LONGEST_COMPLAINT).collect())
}

/// Replaces a text with one that comes before it in the alphabet. Unlike the first in time, the
/// first in that order does not depend on threads, batches or interruptions.
pub(crate) fn keep_first(first: &mut Option<String>, text: &str) {
    if first.as_deref().is_none_or(|first| text < first) {
        *first = Some(text.into());
    }
}

/// The messages of the runs of a deck that succeeded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Complaints {
    pub(crate) count: u64,
    first: Option<String>,
}

#[derive(Default)]
pub(crate) struct Journal {
    /// A study that skips failures keeps all of its values, so this needs no limit of its own.
    failures: HashMap<Key, Failure>,
    pub(crate) first_failure: Option<Failure>,
    pub(crate) complaints: Complaints,
    /// A table's processes are not counted, since their number depends on the batches.
    pub(crate) table_complaint: Option<String>,
    /// Whether a process has ended and its exit status was lost.
    pub(crate) has_lost_status: bool,
}

impl Journal {
    pub(crate) fn note(&mut self, key: Key, outcome: &Outcome) {
        if let Some(failure) = &outcome.failure {
            self.first_failure.get_or_insert_with(|| failure.clone());
            self.failures.entry(key).or_insert_with(|| failure.clone());
        }
        if let Some(text) = &outcome.complaint {
            self.complaints.count = self.complaints.count.saturating_add(1);
            keep_first(&mut self.complaints.first, text);
        }
    }

    pub(crate) fn failure(&self, key: Key) -> Option<&Failure> {
        self.failures.get(&key)
    }

    pub(crate) fn keeps_folders(&self) -> bool {
        self.failures.len() < MOST_FOLDERS
    }

    pub(crate) fn warnings(&self) -> Vec<Notice> {
        let mut warnings = Vec::new();
        let mut complain = |who: &str, first: &str| {
            let text = format!(
                "{who} of the simulator's processes succeeded but wrote to standard error; the \
                 first said: {first}"
            );
            warnings.push(("simulator_stderr", text));
        };
        if let Some(first) = &self.complaints.first {
            complain(&self.complaints.count.to_string(), first);
        }
        if let Some(first) = &self.table_complaint {
            complain("some", first);
        }
        if self.has_lost_status {
            let text = "this process ignores SIGCHLD, so the simulator's exit status was lost, and \
                        each run was judged by its output alone";
            warnings.push(("exit_status_lost", text.into()));
        }
        warnings
    }
}

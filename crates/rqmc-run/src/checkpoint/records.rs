//! The kinds of record in a checkpoint of format 2. The name of its first field tells each kind.

use std::{borrow::Cow, collections::BTreeMap};

use rqmc::stats::Tally;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;

use super::line;
use crate::{
    journal::Complaints,
    outcome::{Failure, Key, Outcome},
};

pub(super) const FORMAT: u32 = 2;
/// A header, and so a file of any format, begins so.
pub(super) const BEGINNING: &str = "{\"rqmc_checkpoint\":";

/// What all work in the file has in common. A later header replaces an earlier one.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Header {
    /// The digest of the model.
    pub(super) model: Option<String>,
    pub(super) seed: Option<u64>,
    /// This is `None` for work from a file of format 1, until a study has extended that.
    pub(super) method: Option<String>,
    pub(super) event: Option<String>,
    /// The names of the model's results.
    pub(super) names: Vec<String>,
    /// The columns of a table simulator that hold text.
    pub(super) text_columns: Vec<String>,
    /// What a table simulator wrote to standard error.
    pub(super) complaint: Option<String>,
    /// Whether the model's runs have proved so many and so cheap that only tallies are stored.
    pub(super) is_cheap: bool,
    pub(super) notes: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct HeaderRecord<'a> {
    #[serde(rename = "rqmc_checkpoint")]
    pub(super) format: u32,
    pub(super) header: Cow<'a, Header>,
}

/// One study's work. With `learnt` it replaces all earlier records of the study, and otherwise its
/// tally is a part that adds to them.
#[derive(Serialize, Deserialize)]
pub(super) struct StudyRecord<'a> {
    /// The label.
    pub(super) study: Cow<'a, str>,
    /// This stays text, so that the record of a later release is passed on as it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) learnt: Option<Cow<'a, RawValue>>,
    /// What the simulator said during the pilots, which are not run again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) complaints: Option<Complaints>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) tally: Option<Cow<'a, Tally>>,
}

/// What a record says of the point whose key is its first field.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RunKind {
    Succeeded,
    Failed,
    /// The earlier results at the point came from a table that proved to be wrong.
    Withdrawn,
}

/// The kind and the key of a record about a run. They are found without reading the rest.
pub(super) fn run_of(line: &[u8]) -> Option<(RunKind, Key)> {
    let starts = [
        (RunKind::Succeeded, "{\"run\":\""),
        (RunKind::Failed, "{\"failed\":\""),
        (RunKind::Withdrawn, "{\"withdrawn\":\""),
    ];
    let after = |(kind, start): (_, &str)| Some((kind, line.strip_prefix(start.as_bytes())?));
    let (kind, rest) = starts.into_iter().find_map(after)?;
    let digits = std::str::from_utf8(rest.get(..2 * size_of::<u128>())?).ok()?;
    Some((kind, Key(u128::from_str_radix(digits, 16).ok()?)))
}

/// JSON has no NaN and no infinity, so those are written as strings.
struct Number(f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() {
            serializer.serialize_f64(self.0)
        } else {
            serializer.collect_str(&self.0)
        }
    }
}

#[derive(Default, Serialize)]
struct RunToWrite<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    run: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    failed: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    withdrawn: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    results: Vec<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    folder: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    complaint: Option<&'a str>,
}

#[derive(Deserialize)]
struct RunAsRead<'a> {
    #[serde(default, borrow)]
    results: Vec<&'a RawValue>,
    reason: Option<String>,
    folder: Option<String>,
    complaint: Option<String>,
}

fn spell(key: Key) -> Option<String> {
    Some(format!("{:032x}", key.0))
}

pub(super) fn push_run(out: &mut Vec<u8>, key: Key, outcome: &Outcome) {
    let mut record = RunToWrite {
        results: outcome.results.iter().map(|&x| Number(x)).collect(),
        complaint: outcome.complaint.as_deref(),
        ..RunToWrite::default()
    };
    if outcome.has_failed() {
        record.failed = spell(key);
    } else {
        record.run = spell(key);
    }
    if let Some(Failure { reason, folder }) = &outcome.failure {
        record.reason = Some(reason);
        record.folder = folder.as_ref().map(|folder| folder.to_string_lossy());
    }
    line::push(out, &record);
}

pub(super) fn push_withdrawal(out: &mut Vec<u8>, key: Key) {
    line::push(out, &RunToWrite { withdrawn: spell(key), ..RunToWrite::default() });
}

pub(super) fn read_run(line: &[u8]) -> Option<Outcome> {
    let RunAsRead { results, reason, folder, complaint } = serde_json::from_slice(line).ok()?;
    let number = |text: &RawValue| text.get().trim_matches('"').parse().ok();
    Some(Outcome {
        results: results.into_iter().map(number).collect::<Option<_>>()?,
        failure: reason.map(|reason| Failure { reason, folder: folder.map(Into::into) }),
        complaint,
    })
}

//! Reading all of a checkpoint but its single runs, which are only checked and counted.

use std::{collections::BTreeMap, io::BufRead};

use rqmc::{stats::Tally, study::Learnt};
use serde::Deserialize;
use serde_json::value::{RawValue, to_raw_value};

use super::{
    line::{self, Lines},
    records::{self, BEGINNING, FORMAT, Header, HeaderRecord, RunKind, StudyRecord},
};
use crate::journal::Complaints;

/// The version of the pilots in release 0.2, which wrote format 1 and did not store what they learnt.
const FIRST_PILOTS: u32 = 1;

/// What is kept of one study.
#[derive(Clone)]
pub(super) struct Kept {
    pub(super) learnt: Box<RawValue>,
    pub(super) complaints: Option<Complaints>,
    pub(super) tally: Option<Tally>,
}

#[derive(Default)]
pub(super) struct Contents {
    /// This is `None` for an empty file.
    pub(super) format: Option<u32>,
    pub(super) header: Header,
    /// The studies by their labels.
    pub(super) studies: BTreeMap<String, Kept>,
    pub(super) runs: u64,
    /// The bytes up to the end of the last whole line.
    pub(super) len: u64,
}

/// A line of format 1. The first holds a whole tally, and each later one a part.
#[derive(Deserialize)]
struct FirstRecord<'a> {
    outputs: Vec<String>,
    /// A hash of the tally's text.
    digest: String,
    #[serde(borrow)]
    tally: &'a RawValue,
}

/// The way to the label in a stored tally.
#[derive(Deserialize)]
struct LabelledTally {
    job: LabelledJob,
}

#[derive(Deserialize)]
struct LabelledJob {
    plan: LabelledPlan,
}

#[derive(Deserialize)]
struct LabelledPlan {
    label: String,
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| error.to_string())
}

/// The format of a file that begins with these bytes.
fn format_of(start: &[u8]) -> Result<u32, String> {
    let rest = start.strip_prefix(BEGINNING.as_bytes()).ok_or("it is not a checkpoint")?;
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit());
    let digits = String::from_iter(digits.map(|&byte| char::from(byte)));
    match digits.parse() {
        Ok(format @ 1..=FORMAT) => Ok(format),
        _ => Err(format!(
            "its format version is {digits}, and this release reads only up to {FORMAT}"
        )),
    }
}

impl Contents {
    pub(super) fn read(mut reader: impl BufRead) -> Result<Self, String> {
        let start = reader.fill_buf().map_err(|error| error.to_string())?;
        if start.is_empty() {
            return Ok(Self::default());
        }
        let format = format_of(start)?;
        let mut contents = Self { format: Some(format), ..Self::default() };
        let mut lines = Lines::new(reader);
        while let Some(line) = lines.next().map_err(|error| error.to_string())? {
            let outcome = match format {
                1 => contents.add_first_record(line.bytes),
                _ => contents.add_record(line.bytes),
            };
            outcome.map_err(|reason| format!("line {} is damaged: {reason}", line.number))?;
        }
        contents.len = lines.end;
        Ok(contents)
    }

    fn add_record(&mut self, line: &[u8]) -> Result<(), String> {
        let text = line::check(line)?;
        if let Some((kind, _)) = records::run_of(line) {
            self.runs += u64::from(kind != RunKind::Withdrawn);
            return Ok(());
        }
        if text.starts_with(BEGINNING) {
            self.header = parse::<HeaderRecord<'_>>(text)?.header.into_owned();
            return Ok(());
        }
        let StudyRecord { study, learnt, complaints, tally } = parse(text)?;
        let tally = tally.map(|tally| tally.into_owned());
        if let Some(learnt) = learnt {
            let kept = Kept { learnt: learnt.into_owned(), complaints, tally };
            self.studies.insert(study.into_owned(), kept);
            return Ok(());
        }
        let whole = self.studies.get_mut(&*study).and_then(|kept| kept.tally.as_mut());
        let (whole, part) = whole.zip(tally).ok_or("it adds to no tally")?;
        whole.merge(&part).map_err(|error| error.to_string())
    }

    fn add_first_record(&mut self, line: &[u8]) -> Result<(), String> {
        let record: FirstRecord<'_> =
            serde_json::from_slice(line).map_err(|error| error.to_string())?;
        let text = record.tally.get();
        if record.digest != format!("{:016x}", line::digest(text)) {
            return Err("its digest does not match".into());
        }
        let tally: Tally = parse(text)?;
        if let Some(whole) = self.studies.values_mut().find_map(|kept| kept.tally.as_mut()) {
            return whole.merge(&tally).map_err(|error| error.to_string());
        }
        let label = parse::<LabelledTally>(text)?.job.plan.label;
        // A label is the model's digest, and then those of the study.
        self.header.model = label.split(' ').next().map(String::from);
        self.header.seed = Some(tally.seed());
        self.header.names = record.outputs;
        let learnt = to_raw_value(&Learnt::unknown(FIRST_PILOTS));
        let learnt = learnt.map_err(|error| error.to_string())?;
        self.studies.insert(label, Kept { learnt, complaints: None, tally: Some(tally) });
        Ok(())
    }
}

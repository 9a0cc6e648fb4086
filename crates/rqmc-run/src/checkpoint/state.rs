//! An open checkpoint: what it holds, and when it is added to or written anew.

use std::{borrow::Cow, path::Path};

use rqmc::{Error, stats::Tally};

use super::{
    contents::{Contents, Kept},
    file::LogFile,
    index::Index,
    line,
    records::{FORMAT, Header, HeaderRecord, StudyRecord},
};
use crate::draft::Draft;

/// A file of tallies is written anew once the parts that were added are this many times its size, so
/// that rewriting takes a fixed share of the time.
const GROWTH_BEFORE_REWRITING: u64 = 2;
/// A small file waits for this many bytes of parts, which are read in some milliseconds.
const LEAST_ROOM: u64 = 1 << 20;

pub(super) struct State {
    pub(super) file: LogFile,
    pub(super) contents: Contents,
    /// Whether the studies in `contents` lag behind the file.
    pub(super) is_stale: bool,
    /// The header that the current study asks for. It is written with the first of its work, so that
    /// a study which is refused leaves the file as it was.
    pub(super) wanted: Option<Header>,
    pub(super) index: Option<Index>,
    /// Whether a study has accepted the tally of a file of format 1, and so its method.
    pub(super) is_vouched_for: bool,
    /// The length of the file at which it is worth writing anew.
    rewrite_at: u64,
}

impl State {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let mut file = LogFile::open(path)?;
        let contents = file.read()?;
        if contents.format != Some(FORMAT) {
            // The first write will be a new file in the same folder.
            Draft::check(path)?;
        }
        Ok(Self {
            file,
            contents,
            is_stale: false,
            wanted: None,
            index: None,
            is_vouched_for: false,
            rewrite_at: 0,
        })
    }

    pub(super) fn set_note(&mut self, name: &str, text: &str) -> Result<(), Error> {
        if let Some(wanted) = &mut self.wanted {
            wanted.notes.insert(name.into(), text.into());
        }
        let mut header = self.contents.header.clone();
        header.notes.insert(name.into(), text.into());
        if header == self.contents.header { Ok(()) } else { self.write_header(&header) }
    }

    fn write_header(&mut self, header: &Header) -> Result<(), Error> {
        if self.contents.format != Some(FORMAT) {
            return self.rewrite(header, None);
        }
        let mut bytes = Vec::new();
        push_header(&mut bytes, header);
        self.file.append(&bytes)?;
        self.contents.header = header.clone();
        // The lines that follow mean nothing without it.
        self.file.sync()
    }

    /// Brings the file's format and header up to date.
    pub(super) fn write_wanted_header(&mut self) -> Result<(), Error> {
        match &self.wanted {
            Some(wanted) if *wanted != self.contents.header => self.write_header(&wanted.clone()),
            _ => Ok(()),
        }
    }

    pub(super) fn append(&mut self, lines: &[u8]) -> Result<(), Error> {
        self.write_wanted_header()?;
        self.file.append(lines)
    }

    /// Whether the file may be written anew, which drops its single runs.
    fn may_rewrite(&self) -> bool {
        self.contents.runs == 0 || self.wanted.as_ref().is_some_and(|header| header.is_cheap)
    }

    /// Replaces all that is kept of a study. `kept` has no tally of its own.
    pub(super) fn replace_study(
        &mut self,
        label: &str,
        kept: Kept,
        tally: Option<&Tally>,
    ) -> Result<(), Error> {
        self.is_stale = true;
        if let Some(tally) = tally
            && self.may_rewrite()
        {
            self.contents.studies.insert(label.into(), kept);
            return self.rewrite_with(label, tally);
        }
        let mut bytes = Vec::new();
        push_study(&mut bytes, label, &kept, tally);
        self.append(&bytes)?;
        self.contents.studies.insert(label.into(), kept);
        // The parts that follow mean nothing without it.
        self.file.sync()
    }

    /// Adds a part to a study's tally. `whole` includes it already.
    pub(super) fn add_part(
        &mut self,
        label: &str,
        part: &Tally,
        whole: &Tally,
    ) -> Result<(), Error> {
        if self.may_rewrite() && self.file.len() > self.rewrite_at {
            return self.rewrite_with(label, whole);
        }
        let tally = Some(Cow::Borrowed(part));
        let record = StudyRecord { study: label.into(), learnt: None, complaints: None, tally };
        let mut bytes = Vec::new();
        line::push(&mut bytes, &record);
        self.append(&bytes)
    }

    fn rewrite_with(&mut self, label: &str, tally: &Tally) -> Result<(), Error> {
        let header = self.wanted.as_ref().unwrap_or(&self.contents.header).clone();
        self.rewrite(&header, Some((label, tally)))
    }

    /// Writes the header and all studies as a new file. `current` is the tally of the study under way.
    fn rewrite(&mut self, header: &Header, current: Option<(&str, &Tally)>) -> Result<(), Error> {
        let mut bytes = Vec::new();
        push_header(&mut bytes, header);
        for (label, kept) in &self.contents.studies {
            let tally = match current {
                Some((current, tally)) if current == label => Some(tally),
                _ => kept.tally.as_ref(),
            };
            push_study(&mut bytes, label, kept, tally);
        }
        self.file.replace(&bytes)?;
        self.contents.format = Some(FORMAT);
        self.contents.header = header.clone();
        self.contents.runs = 0;
        self.index = None;
        let len = self.file.len();
        self.rewrite_at = len + (GROWTH_BEFORE_REWRITING * len).max(LEAST_ROOM);
        Ok(())
    }
}

fn push_header(out: &mut Vec<u8>, header: &Header) {
    line::push(out, &HeaderRecord { format: FORMAT, header: Cow::Borrowed(header) });
}

fn push_study(out: &mut Vec<u8>, label: &str, kept: &Kept, tally: Option<&Tally>) {
    let record = StudyRecord {
        study: label.into(),
        learnt: Some(Cow::Borrowed(&kept.learnt)),
        complaints: kept.complaints.clone(),
        tally: tally.map(Cow::Borrowed),
    };
    line::push(out, &record);
}

//! Finding one result in what a run has written.

use std::{fs::File, io::Read, path::Path};

use regex::{Regex, RegexBuilder};
use rqmc::model::{Reading, text::shorten};

use super::folder::is_inside;
use crate::read::{rows::lone_number, source};

/// The most bytes of a run's standard output, or of a file that is read from it.
pub(super) const MOST_CAPTURED: usize = 64 << 20;
const LONGEST_PATTERN: usize = 4096;
/// The most bytes of a compiled pattern. Only one with large counted repeats comes near it.
const LARGEST_COMPILED: usize = 1 << 22;

pub(super) struct Finder {
    name: String,
    file: Option<String>,
    pattern: Option<Regex>,
}

fn compile(pattern: &str) -> Result<Regex, String> {
    if pattern.len() > LONGEST_PATTERN {
        return Err(format!("a pattern can have at most {LONGEST_PATTERN} bytes"));
    }
    let built =
        RegexBuilder::new(pattern).multi_line(true).crlf(true).size_limit(LARGEST_COMPILED).build();
    match built.map_err(|error| error.to_string())? {
        regex if regex.captures_len() > 2 => {
            Err("its pattern must have one group, around the number; write others as (?:...)"
                .into())
        }
        regex => Ok(regex),
    }
}

impl Finder {
    pub(super) fn new(Reading { name, file, pattern, .. }: &Reading) -> Result<Self, String> {
        let fault = |reason: String| format!("read.{}: {reason}", shorten(name));
        if file.as_ref().is_some_and(|file| !is_inside(file.as_ref())) {
            return Err(fault("its file must lie in the run's own folder".into()));
        }
        let pattern = pattern.as_deref().map(compile).transpose().map_err(fault)?;
        Ok(Self { name: name.clone(), file: file.clone(), pattern })
    }

    /// The number at the last match, since a solver's later lines correct its earlier ones.
    pub(super) fn find(&self, stdout: &str, folder: &Path) -> Result<f64, String> {
        let place = self.file.as_deref().unwrap_or("its standard output");
        let fault = |reason: String| format!("gave no {}: {place} {reason}", shorten(&self.name));
        let read = self
            .file
            .as_ref()
            .map(|file| read_file(&folder.join(file)))
            .transpose()
            .map_err(fault)?;
        let text = read.as_deref().unwrap_or(stdout);
        let found = match &self.pattern {
            Some(pattern) => {
                let last = pattern.captures_iter(text).last();
                let group = last.and_then(|groups| groups.get(groups.len() - 1));
                group.ok_or_else(|| fault(format!("has no match for '{pattern}'")))?.as_str()
            }
            None => text,
        };
        lone_number(found)
            .map_err(|reason| fault(format!("has {:?}, which {reason}", shorten(found.trim()))))
    }
}

fn read_file(path: &Path) -> Result<String, String> {
    // Opening a pipe could wait for ever.
    if !path.is_file() {
        return Err("was not written".into());
    }
    let mut bytes = Vec::new();
    let outcome = File::open(path)
        .and_then(|file| file.take(MOST_CAPTURED as u64 + 1).read_to_end(&mut bytes));
    match outcome.map_err(|error| format!("cannot be read: {error}"))? {
        ..=MOST_CAPTURED => Ok(source::decode(&bytes)),
        _ => Err(format!("is over {} MB", MOST_CAPTURED >> 20)),
    }
}

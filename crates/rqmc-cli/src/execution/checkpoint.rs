//! A file of finished work, that survives a kill at any moment.
//!
//! It is JSON, with one record on each line. The first holds the whole tally at some moment, and is
//! only ever replaced by renaming a finished file. Each later one is appended as its batch ends, so
//! at worst the last is cut short, and that is ignored.

use std::{
    fs::{File, OpenOptions, TryLockError},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use rqmc::{Seed, stats::Tally};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{
    failure::Failure,
    writers::destination::{Draft, is_stream, sync},
};

const FORMAT: u32 = 1;
const BEGINNING: &str = "{\"rqmc_checkpoint\":";

#[derive(Serialize, Deserialize)]
struct Record {
    /// The version of the format.
    #[serde(rename = "rqmc_checkpoint")]
    format: u32,
    outputs: Vec<String>,
    /// A hash of the tally's text.
    digest: String,
    tally: Box<RawValue>,
}

fn digest(tally: &RawValue) -> String {
    format!("{:016x}", Seed::new(0).named(tally.get()).word(0))
}

fn encode(tally: &Tally, outputs: &[String]) -> io::Result<String> {
    let tally = serde_json::value::to_raw_value(tally)?;
    Ok(serde_json::to_string(&Record {
        format: FORMAT,
        outputs: outputs.into(),
        digest: digest(&tally),
        tally,
    })? + "\n")
}

fn decode(line: &[u8]) -> Result<Saved, String> {
    let record: Record = serde_json::from_slice(line).map_err(|error| error.to_string())?;
    if record.digest != digest(&record.tally) {
        return Err("its digest does not match".into());
    }
    Ok(Saved {
        tally: serde_json::from_str(record.tally.get()).map_err(|error| error.to_string())?,
        outputs: record.outputs,
    })
}

pub(crate) struct Saved {
    pub(crate) tally: Tally,
    pub(crate) outputs: Vec<String>,
}

fn parse(bytes: &[u8]) -> Result<Saved, String> {
    let rest = bytes.strip_prefix(BEGINNING.as_bytes()).ok_or("it is not a checkpoint")?;
    let format = String::from_iter(
        rest.iter().take_while(|byte| byte.is_ascii_digit()).map(|&byte| char::from(byte)),
    );
    if format != FORMAT.to_string() {
        return Err(format!(
            "its format version is {format}, and this release reads only {FORMAT}"
        ));
    }
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n').zip(1..);
    let damaged = |number: u64, reason: String| format!("line {number} is damaged: {reason}");
    let mut saved =
        decode(lines.next().map_or(&[], |(line, _)| line)).map_err(|reason| damaged(1, reason))?;
    // A loss of power can leave zeros in place of what was last appended. That work is done again.
    for (line, number) in lines.filter(|(line, _)| line.ends_with(b"\n") && !line.contains(&0)) {
        let part = decode(line).map_err(|reason| damaged(number, reason))?;
        saved.tally.merge(&part.tally).map_err(|error| damaged(number, error.to_string()))?;
    }
    Ok(saved)
}

pub(crate) struct Checkpoint {
    path: PathBuf,
    /// Locked for as long as it is held.
    file: Option<File>,
    /// The bytes that may be appended before it is worth writing anew.
    room: usize,
    synced: Instant,
}

/// Whether another run has renamed its own file over this one since it was opened.
#[cfg(unix)]
fn is_replaced(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    !file.metadata().is_ok_and(|own| path.metadata().is_ok_and(|named| named.ino() == own.ino()))
}

#[cfg(not(unix))]
fn is_replaced(_: &File, _: &Path) -> bool {
    false
}

/// A run that ends before it has saved anything leaves no file.
impl Drop for Checkpoint {
    fn drop(&mut self) {
        if self
            .file
            .as_ref()
            .is_some_and(|file| file.metadata().is_ok_and(|found| found.len() == 0))
        {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

impl Checkpoint {
    /// Locks the file and reads it. If there is none, it makes an empty one to hold the lock.
    pub(crate) fn open(path: &Path) -> Result<(Self, Option<Saved>), Failure> {
        let mut checkpoint =
            Self { path: path.into(), file: None, room: 0, synced: Instant::now() };
        if is_stream(path) {
            return Err(checkpoint.refuse("it is not a regular file"));
        }
        let opened =
            OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path);
        let mut file = opened.map_err(|error| match path.exists() {
            true => checkpoint.refuse(error),
            false => Failure::writing(path.display(), &error),
        })?;
        // Some network file systems have no locks, and that is no reason to stop.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || is_replaced(&file, path) {
            return Err(checkpoint.refuse("another run is using it"));
        }
        let mut bytes = Vec::new();
        let mut read = |file: &mut File, most: u64| {
            file.take(most).read_to_end(&mut bytes).map(|_| bytes == BEGINNING.as_bytes())
        };
        let outcome = read(&mut file, BEGINNING.len() as u64)
            .and_then(|is_ours| read(&mut file, if is_ours { u64::MAX } else { 0 }));
        outcome.map_err(|error| checkpoint.refuse(error))?;
        let saved = (!bytes.is_empty())
            .then(|| parse(&bytes))
            .transpose()
            .map_err(|reason| checkpoint.refuse(reason))?;
        checkpoint.file = Some(file);
        Ok((checkpoint, saved))
    }

    pub(crate) fn refuse(&self, reason: impl std::fmt::Display) -> Failure {
        Failure::Usage(format!(
            "cannot resume from {}, which is left as it was: {reason}",
            self.path.display()
        ))
    }

    /// Replaces the file with this tally.
    pub(crate) fn rewrite(&mut self, tally: &Tally, outputs: &[String]) -> Result<(), Failure> {
        let mut write = || {
            let line = encode(tally, outputs)?;
            let mut draft = Draft::beside(&self.path, line.len() as u128)?;
            draft.file().write_all(line.as_bytes())?;
            let _ = draft.file().try_lock();
            if cfg!(windows) {
                // Windows refuses to rename over a file that is open.
                self.file = None;
            }
            (self.file, self.room) = (Some(draft.finish()?), (2 * line.len()).max(1 << 20));
            Ok(())
        };
        write().map_err(|error: io::Error| Failure::writing(self.path.display(), &error))
    }

    /// Adds a part, which `whole` includes already.
    pub(crate) fn append(
        &mut self,
        part: &Tally,
        whole: &Tally,
        outputs: &[String],
    ) -> Result<(), Failure> {
        let Some(file) = self.file.as_mut().filter(|_| self.room > 0) else {
            return self.rewrite(whole, outputs);
        };
        let mut write = || {
            let line = encode(part, &[])?;
            file.write_all(line.as_bytes())?;
            self.room = self.room.saturating_sub(line.len());
            // The write alone survives a kill. This is for the loss of power.
            if self.synced.elapsed() > Duration::from_secs(1) {
                sync(file)?;
                self.synced = Instant::now();
            }
            Ok(())
        };
        write().map_err(|error: io::Error| {
            // Nothing may follow a line that was cut short.
            self.room = 0;
            Failure::writing(self.path.display(), &error)
        })
    }
}

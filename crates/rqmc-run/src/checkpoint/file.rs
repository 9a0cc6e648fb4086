//! The locked file of a checkpoint. It grows by whole lines, or is replaced by renaming a finished
//! one, so at worst its last line is cut short.

use std::{
    fs::{self, File, OpenOptions, TryLockError},
    io::{self, BufReader, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use rqmc::Error;

use super::contents::Contents;
use crate::{
    draft::{Draft, is_stream, sync},
    errors::{refused, unwritable},
    leftovers::unless_ending,
};

/// A write alone survives a kill, and a sync is for the loss of power. One takes some milliseconds,
/// so one in this time costs under 1%.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct LogFile {
    path: PathBuf,
    /// It is locked for as long as it is held. It is `None` only if replacing it has failed on Windows.
    file: Option<File>,
    /// The bytes of its whole lines.
    len: u64,
    /// Whether nothing follows those.
    is_trimmed: bool,
    /// When it was last synced, and whether anything was written since.
    synced: Instant,
    needs_sync: bool,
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

impl LogFile {
    /// If there is no such file, it makes an empty one to hold the lock.
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        if is_stream(path) {
            return Err(refused(path, "it is not a regular file"));
        }
        let mut options = OpenOptions::new();
        let file = match options.read(true).write(true).create(true).truncate(false).open(path) {
            Ok(file) => file,
            Err(error) if path.exists() => return Err(refused(path, error)),
            Err(error) => return Err(unwritable(path, &error)),
        };
        // Some network file systems have no locks, and that is no reason to stop.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || is_replaced(&file, path) {
            return Err(refused(path, "another run is using it"));
        }
        Ok(Self {
            path: path.into(),
            file: Some(file),
            len: 0,
            is_trimmed: false,
            synced: Instant::now(),
            needs_sync: false,
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn handle(&self) -> io::Result<&File> {
        self.file.as_ref().ok_or_else(|| io::Error::other("it could not be replaced"))
    }

    pub(super) fn read(&mut self) -> Result<Contents, Error> {
        let rewound = self.handle().and_then(|mut file| file.rewind().map(|()| file));
        let reader = BufReader::new(rewound.map_err(|error| refused(&self.path, error))?);
        let contents = Contents::read(reader).map_err(|reason| refused(&self.path, reason))?;
        self.len = contents.len;
        self.is_trimmed = false;
        Ok(contents)
    }

    /// Adds whole lines. They reach the disk soon, or with the next [`sync`](Self::sync).
    pub(super) fn append(&mut self, lines: &[u8]) -> Result<(), Error> {
        // What a simulator prints as it is being ended must not be stored.
        unless_ending(|| self.write(lines)).map_err(|error| unwritable(&self.path, &error))?;
        if self.synced.elapsed() > SYNC_INTERVAL { self.sync() } else { Ok(()) }
    }

    fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        // Nothing may follow a line that was cut short, by a kill or by an error here.
        let is_trimmed = std::mem::take(&mut self.is_trimmed);
        let mut file = self.handle()?;
        if !is_trimmed {
            file.set_len(self.len)?;
        }
        file.seek(SeekFrom::Start(self.len))?;
        file.write_all(lines)?;
        self.len += lines.len() as u64;
        self.is_trimmed = true;
        self.needs_sync = true;
        Ok(())
    }

    pub(super) fn sync(&mut self) -> Result<(), Error> {
        if std::mem::take(&mut self.needs_sync) {
            self.handle().and_then(sync).map_err(|error| unwritable(&self.path, &error))?;
            self.synced = Instant::now();
        }
        Ok(())
    }

    /// Replaces all that it holds.
    pub(super) fn replace(&mut self, lines: &[u8]) -> Result<(), Error> {
        let mut draft = Draft::new(&self.path, lines.len() as u128)?;
        draft.write(lines)?;
        let _ = draft.file().try_lock();
        if cfg!(windows) {
            // Windows refuses to rename over a file that is open.
            self.file = None;
        }
        self.file = Some(draft.finish()?);
        self.len = lines.len() as u64;
        self.is_trimmed = true;
        self.synced = Instant::now();
        self.needs_sync = false;
        Ok(())
    }
}

/// A run that ends before it has saved anything leaves no file.
impl Drop for LogFile {
    fn drop(&mut self) {
        if self.handle().and_then(File::metadata).is_ok_and(|found| found.len() == 0) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

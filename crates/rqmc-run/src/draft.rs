//! Writing a file so that it is replaced only once its new contents are whole.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

use rqmc::Error;
use tempfile::TempPath;

use crate::{errors::unwritable, leftovers::Listed};

/// A temporary file that takes the place of its target when it is finished.
///
/// If it is dropped, or [`clear_up`](crate::clear_up) is called, it vanishes and the target stays as
/// it was. A device or a pipe cannot be replaced, so it is written to directly.
#[derive(Debug)]
pub struct Draft {
    file: File,
    /// The path as it was given, for messages.
    path: PathBuf,
    /// This is `None` for a device or a pipe.
    renaming: Option<Renaming>,
}

#[derive(Debug)]
struct Renaming {
    temporary: TempPath,
    target: PathBuf,
    _listed: Listed,
}

impl Draft {
    /// Begins a file that will have at least `least_size` bytes.
    ///
    /// # Errors
    ///
    /// `unwritable_file` for a path that leads nowhere, and `write_failed` for a lack of room or of
    /// permission.
    pub fn new(path: &Path, least_size: u128) -> Result<Self, Error> {
        let draft = if is_stream(path) { Self::onto(path) } else { Self::beside(path, least_size) };
        draft.map_err(|error| unwritable(path, &error))
    }

    /// Finds out before costly work whether the file could be written, and changes nothing.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn check(path: &Path) -> Result<(), Error> {
        // Opening a pipe would wait for its reader, and closing it would send that reader away.
        if is_stream(path) && !path.is_dir() {
            return Ok(());
        }
        Self::new(path, 0).map(drop)
    }

    /// Adds bytes to the file.
    ///
    /// # Errors
    ///
    /// `write_failed`, or `closed_pipe` if the reader of a pipe has gone.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.file.write_all(bytes).map_err(|error| unwritable(&self.path, &error))
    }

    /// Puts the file in its place, and returns it, still open.
    ///
    /// # Errors
    ///
    /// `write_failed`. The target is then as it was.
    pub fn finish(self) -> Result<File, Error> {
        if let Some(renaming) = self.renaming {
            renaming.carry_out(&self.file).map_err(|error| unwritable(&self.path, &error))?;
        }
        Ok(self.file)
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    fn onto(stream: &Path) -> io::Result<Self> {
        let file = OpenOptions::new().append(true).open(stream)?;
        Ok(Self { file, path: stream.into(), renaming: None })
    }

    fn beside(path: &Path, least_size: u128) -> io::Result<Self> {
        // Through a link, it is the file that is replaced and not the link.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
        fs::metadata(folder)?;
        if let Ok(free) = fs4::available_space(folder)
            && least_size > free.into()
        {
            let reason = format!("it needs at least {least_size} bytes, and {free} are free");
            return Err(io::Error::new(io::ErrorKind::StorageFull, reason));
        }
        let old_permissions = match OpenOptions::new().append(true).open(&target) {
            Ok(old) => Some(old.metadata()?.permissions()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        // `File::create_new` gives the permissions of any new file, where `tempfile` is stricter.
        let make = || {
            let mut builder = tempfile::Builder::new();
            builder.prefix(".rqmc-").suffix(".part").make_in(folder, |path| File::create_new(path))
        };
        let (named, listed) = Listed::make(make, tempfile::NamedTempFile::path)?;
        let (file, temporary) = named.into_parts();
        if let Some(permissions) = old_permissions {
            file.set_permissions(permissions)?;
        }
        let renaming = Renaming { temporary, target, _listed: listed };
        Ok(Self { file, path: path.into(), renaming: Some(renaming) })
    }
}

impl Renaming {
    fn carry_out(self, file: &File) -> io::Result<()> {
        // Some file systems report a full disk only now.
        sync(file)?;
        self.temporary.persist(&self.target)?;
        // A loss of power could otherwise undo the renaming. Not every system can sync a folder.
        if let Some(folder) = self.target.parent() {
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }
}

/// Devices and pipes cannot be replaced, and names such as `/dev/stdout` must not be.
pub(crate) fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name))
        || fs::metadata(path).is_ok_and(|found| !found.is_file())
}

/// Waits until the file is on its disk, if its file system can say. macOS cannot for a network share.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    let outcome = file.sync_all();
    #[cfg(unix)]
    if let Some(code) = outcome.as_ref().err().and_then(rustix::io::Errno::from_io_error) {
        use rustix::io::Errno;
        if [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL].contains(&code) {
            return Ok(());
        }
    }
    outcome
}

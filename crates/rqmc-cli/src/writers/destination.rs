//! Where results go. A file is replaced only once its new contents are whole.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use crate::{failure::Failure, leftovers::Listed};

/// Writes to standard output. Unlike `print!`, it does not panic when that fails.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write_to(None, 0, |write| write(text.as_bytes()))
}

/// Takes the next bytes of the output.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Failure>;

/// Lets `produce` write at least `least_size` bytes to `path`, or to standard output.
pub(crate) fn write_to(
    path: Option<&Path>,
    least_size: u128,
    produce: impl FnOnce(Sink<'_>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let path = path.filter(|&path| path != "-".as_ref() as &Path);
    let place = path.map_or("standard output".into(), |path| path.display().to_string());
    let failed = |error: io::Error| Failure::writing(&place, &error);
    let stream = |writer: &mut dyn Write| {
        produce(&mut |bytes| writer.write_all(bytes).map_err(failed))?;
        writer.flush().map_err(failed)
    };
    let Some(path) = path else {
        return stream(&mut io::stdout().lock());
    };
    if is_stream(path) {
        return stream(&mut OpenOptions::new().append(true).open(path).map_err(failed)?);
    }
    let mut draft = Draft::beside(path, least_size).map_err(failed)?;
    stream(draft.file())?;
    draft.finish().map(drop).map_err(failed)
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

/// A temporary file that takes the place of its target when finished, and vanishes if dropped.
pub(crate) struct Draft {
    file: NamedTempFile,
    target: PathBuf,
    _listed: Listed,
}

impl Draft {
    pub(crate) fn beside(path: &Path, least_size: u128) -> io::Result<Self> {
        // Through a link, it is the file that is replaced and not the link.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
        fs::metadata(folder)?;
        if let Some(free) =
            fs4::available_space(folder).ok().filter(|&free| least_size > free.into())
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
            tempfile::Builder::new()
                .prefix(".rqmc-")
                .suffix(".part")
                .make_in(folder, |path| File::create_new(path))
        };
        let (file, listed) = Listed::make(make, NamedTempFile::path)?;
        if let Some(permissions) = old_permissions {
            file.as_file().set_permissions(permissions)?;
        }
        Ok(Self { file, target, _listed: listed })
    }

    pub(crate) fn file(&mut self) -> &mut File {
        self.file.as_file_mut()
    }

    pub(crate) fn finish(self) -> io::Result<File> {
        // Some file systems report a full disk only now.
        sync(self.file.as_file())?;
        let file = self.file.persist(&self.target)?;
        // A loss of power could otherwise undo the renaming. Not every system can sync a folder.
        let _ = self.target.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(file)
    }
}

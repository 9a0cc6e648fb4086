//! The errors of this crate. Their codes are part of the interface.

use std::{fmt::Display, io, path::Path};

use rqmc::Error;

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::other("unreadable_file", format!("cannot read {}: {error}", path.display()))
}

/// A mistake in the path has another code than a failure of the system, such as a full disk.
pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Error {
    use io::ErrorKind::{BrokenPipe, IsADirectory, NotADirectory, NotFound};
    let code = match error.kind() {
        NotFound | IsADirectory | NotADirectory => "unwritable_file",
        BrokenPipe => "closed_pipe",
        _ => "write_failed",
    };
    Error::other(code, format!("cannot write to {}: {error}", path.display()))
}

/// A file was read, and its contents are wrong.
pub(crate) fn bad_file(message: impl Into<String>) -> Error {
    Error::other("bad_file", message)
}

/// [`bad_file`], after the name of the file.
pub(crate) fn in_file(name: impl Display, reason: impl Display) -> Error {
    bad_file(format!("{name}: {reason}"))
}

pub(crate) fn refused(checkpoint: &Path, reason: impl Display) -> Error {
    let path = checkpoint.display();
    let message = format!("cannot resume from {path}, which is left as it was: {reason}");
    Error::other("checkpoint_refused", message)
}

pub(crate) fn simulator_failed(message: impl Into<String>) -> Error {
    Error::other("simulator_failed", message)
}

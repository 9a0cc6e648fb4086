//! Where results go. A file is replaced only once its new contents are whole.

use std::{
    io::{self, Write},
    path::Path,
};

use rqmc_run::Draft;

use crate::{
    failure::{CLOSED_PIPE, Failure},
    leftovers,
};

/// Writes to standard output. Unlike `print!`, it does not panic when that fails.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write_to(None, 0, |write| write(text.as_bytes()))
}

/// Takes the next bytes of the output.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Failure>;

/// The path, unless it stands for standard output.
fn file(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-")
}

/// Finds out before any costly work whether [`write_to`] could write there, and without replacing
/// the `checkpoint`.
pub(crate) fn check(path: Option<&Path>, checkpoint: Option<&Path>) -> Result<(), Failure> {
    let Some(path) = file(path) else { return Ok(()) };
    let whole = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    if checkpoint.is_some_and(|checkpoint| whole(checkpoint) == whole(path)) {
        let message = format!("cannot write to {}: it is the checkpoint", path.display());
        return Err(Failure::other("unwritable_file", message));
    }
    leftovers::watch()?;
    Ok(Draft::check(path)?)
}

/// Lets `produce` write at least `least_size` bytes to `path`, or to standard output.
pub(crate) fn write_to(
    path: Option<&Path>,
    least_size: u128,
    produce: impl FnOnce(Sink<'_>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let Some(path) = file(path) else {
        let mut stdout = io::stdout().lock();
        produce(&mut |bytes| stdout.write_all(bytes).map_err(unprinted))?;
        return stdout.flush().map_err(unprinted);
    };
    leftovers::watch()?;
    let mut draft = Draft::new(path, least_size)?;
    produce(&mut |bytes| Ok(draft.write(bytes)?))?;
    draft.finish()?;
    Ok(())
}

fn unprinted(error: io::Error) -> Failure {
    let code = if error.kind() == io::ErrorKind::BrokenPipe { CLOSED_PIPE } else { "write_failed" };
    Failure::other(code, format!("cannot write to standard output: {error}"))
}

//! Where results go. A file is replaced only once its new contents are whole.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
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

/// Refuses `outputs` of which one would replace another, or one of the command's `inputs`.
pub(crate) fn check_apart(outputs: &[Option<&Path>], inputs: &[PathBuf]) -> Result<(), Failure> {
    let outputs = Vec::from_iter(outputs.iter().filter_map(|&path| file(path)));
    for (number, output) in outputs.iter().enumerate() {
        let replaces = |other: &Path| rqmc_run::would_replace(output, other);
        let reason = if let Some(input) = inputs.iter().find(|input| replaces(input)) {
            format!("it would replace the input {}", input.display())
        } else if outputs[..number].iter().any(|other| replaces(other)) {
            "the command writes something else there too".into()
        } else {
            continue;
        };
        let message = format!("cannot write to {}: {reason}", output.display());
        return Err(Failure::other("unwritable_file", message));
    }
    Ok(())
}

/// Finds out before any costly work whether [`write_to`] could write there.
pub(crate) fn check(path: Option<&Path>) -> Result<(), Failure> {
    let Some(path) = file(path) else { return Ok(()) };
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

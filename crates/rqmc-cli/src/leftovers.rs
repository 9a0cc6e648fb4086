//! Making sure that no simulator and no unfinished file outlives the program.

#[cfg(unix)]
mod signals;

use crate::failure::Failure;

/// Call this before anything is made that a signal must clear away. Commands that make nothing are
/// spared its thread.
#[cfg(unix)]
pub(crate) fn watch() -> Result<(), Failure> {
    static OUTCOME: std::sync::OnceLock<std::io::Result<()>> = std::sync::OnceLock::new();
    match OUTCOME.get_or_init(signals::watch) {
        Ok(()) => Ok(()),
        Err(error) => Err(Failure::other("system", format!("cannot watch for signals: {error}"))),
    }
}

/// Ctrl-C reaches every process of a console here.
#[cfg(not(unix))]
pub(crate) fn watch() -> Result<(), Failure> {
    Ok(())
}

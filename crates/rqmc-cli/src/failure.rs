//! How the program ends badly, and what it says on standard error.

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use rqmc::{Error, model::TextError};

/// The code of the program's own refusals, and of clap's.
pub(crate) const USAGE: &str = "usage";
/// The code for a reader that has all it wants, as `head` does. That is no failure.
pub(crate) const CLOSED_PIPE: &str = "closed_pipe";

/// The codes of a command that was sound, but could not be carried out. They end with the status 1,
/// and any other with 2.
const FAILED_RUNS: [&str; 9] = [
    "all_runs_failed",
    "model_failed",
    "non_finite",
    "out_of_bounds",
    "overflow",
    "simulator_failed",
    "system",
    "write_failed",
    "zero_weights",
];

#[derive(Debug)]
pub(crate) enum Failure {
    Error(Error),
    /// The result is printed, with a warning that says how it falls short.
    FellShort,
}

impl Failure {
    /// The command or its input is wrong.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::other(USAGE, message)
    }

    pub(crate) fn other(code: &'static str, message: impl Into<String>) -> Self {
        Self::Error(Error::other(code, message))
    }

    pub(crate) fn report(self, is_json: bool) -> ExitCode {
        let Self::Error(error) = self else { return ExitCode::FAILURE };
        if error.code() == CLOSED_PIPE {
            return ExitCode::SUCCESS;
        }
        tell("error", &error);
        end_with(error.code(), is_json)
    }
}

/// The exit status for an error that has been told. Under `--json` its code is the last line.
pub(crate) fn end_with(code: &str, is_json: bool) -> ExitCode {
    if is_json {
        let _ = writeln!(io::stderr(), "{{\"error_code\": \"{code}\"}}");
    }
    ExitCode::from(if FAILED_RUNS.contains(&code) { 1 } else { 2 })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<TextError> for Failure {
    fn from(error: TextError) -> Self {
        Self::other("invalid", error.to_string())
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic when that is closed.
pub(crate) fn tell(label: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{label}: {message}");
}

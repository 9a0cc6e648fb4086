//! How the program ends badly, and what it says on standard error.

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use rqmc::{Error, model::TextError};

#[derive(Debug)]
pub(crate) enum Failure {
    /// The command or its input is wrong.
    Usage(String),
    /// The command was sound, but could not be carried out.
    Run(String),
    /// The reader has all it wants, as `head` does.
    ClosedPipe,
    /// The result is printed, with a warning that says how it falls short.
    FellShort,
}

impl Failure {
    pub(crate) fn writing(place: impl Display, error: &io::Error) -> Self {
        let message = format!("cannot write to {place}: {error}");
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            io::ErrorKind::NotFound
            | io::ErrorKind::IsADirectory
            | io::ErrorKind::NotADirectory => Self::Usage(message),
            _ => Self::Run(message),
        }
    }

    pub(crate) fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Usage(message) => (message, 2),
            Self::Run(message) => (message, 1),
            Self::FellShort => return ExitCode::FAILURE,
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        tell("error", message);
        ExitCode::from(status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::NonFinite { .. }
            | Error::OutOfBounds { .. }
            | Error::Overflow { .. }
            | Error::Integrand { .. }
            | Error::System { .. } => Self::Run(error.to_string()),
            _ => Self::Usage(error.to_string()),
        }
    }
}

impl From<TextError> for Failure {
    fn from(error: TextError) -> Self {
        Self::Usage(error.to_string())
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic when that is closed.
pub(crate) fn tell(label: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{label}: {message}");
}

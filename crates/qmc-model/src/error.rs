use std::fmt;

use qmc_core::Error;

/// A mistake in something that a person wrote: a model file, a name or a count.
///
/// The message says where the mistake is, and leaves it to the caller to name the file. `?` turns
/// it into an [`Error::Invalid`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextError {
    message: String,
}

impl TextError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }
}

impl fmt::Display for TextError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for TextError {}

impl From<TextError> for Error {
    fn from(error: TextError) -> Self {
        Self::invalid("text", error.message)
    }
}

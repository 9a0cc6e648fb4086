//! Options that are whole numbers, such as `2^16`.

use rqmc::{Error, parse_count};

pub(crate) fn parse(text: &str) -> Result<u64, String> {
    parse_count("count", text).map_err(|error| match error {
        // The parser of the command line names the flag itself.
        Error::Invalid { reason, .. } => reason,
        other => other.to_string(),
    })
}

/// [`parse`], for things that are counted in memory.
pub(crate) fn parse_usize(text: &str) -> Result<usize, String> {
    usize::try_from(parse(text)?).map_err(|_| format!("{text} is too large for this machine"))
}

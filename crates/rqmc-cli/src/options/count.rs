//! Options that are whole numbers, such as `2^16`.

use rqmc::model::text::parse_count;

pub(crate) fn parse(text: &str) -> Result<u64, String> {
    parse_count(text).map_err(|error| error.to_string())
}

/// [`parse`], for things that are counted in memory.
pub(crate) fn parse_usize(text: &str) -> Result<usize, String> {
    usize::try_from(parse(text)?).map_err(|_| format!("{text} is too large for this machine"))
}

//! Reading the user's files.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rqmc::{Error, model::Notice};

use crate::errors::{bad_file, in_file, unreadable};

/// The limit on a file that is read whole. It is far above any that could be worked on.
const MOST_MEGABYTES: usize = 1024;
/// The code of the warning about a file that ends in a number, with no line end.
const CUT_SHORT: &str = "row_cut_short";

/// A file, or standard input for `-`.
pub(super) fn open(path: &Path) -> Result<Box<dyn Read>, Error> {
    if path.as_os_str() == "-" {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| unreadable(path, &error))?))
}

/// The whole file, unless it is larger than `megabytes`.
fn bytes_up_to(path: &Path, megabytes: usize) -> Result<Vec<u8>, Error> {
    let most = megabytes << 20;
    let mut bytes = Vec::new();
    let outcome = open(path)?.take(most as u64 + 1).read_to_end(&mut bytes);
    if outcome.map_err(|error| unreadable(path, &error))? > most {
        let path = path.display();
        return Err(bad_file(format!("{path} is over {megabytes} MB, too large to read")));
    }
    Ok(bytes)
}

/// Reads a whole file, or standard input for `-`.
///
/// # Errors
///
/// `unreadable_file`, or `bad_file` for one of over 1 GB.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    bytes_up_to(path, MOST_MEGABYTES)
}

/// UTF-16 with no byte-order mark, which shows by the zero half of its first character.
pub(super) fn wide_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    }
}

/// Whether text that begins so is in UTF-16.
pub(crate) fn is_wide(start: &[u8]) -> bool {
    start.starts_with(b"\xff\xfe")
        || start.starts_with(b"\xfe\xff")
        || wide_encoding(start).is_some()
}

/// UTF-8, or else the Western code page of Windows. Numbers are the same in every code page, so a
/// wrong guess can only misspell a name.
pub(crate) fn narrow_text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Text in UTF-8, UTF-16 or that code page.
pub(crate) fn decode(bytes: &[u8]) -> String {
    match Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(wide_encoding(bytes)) {
        Some(encoding) => encoding.decode(bytes).0.into_owned(),
        None => narrow_text(bytes).into_owned(),
    }
}

pub(crate) fn text(path: &Path, megabytes: usize) -> Result<String, Error> {
    Ok(decode(&bytes_up_to(path, megabytes)?))
}

/// The warning about a file that ends in a number, with no line end.
pub(super) fn cut_short(line: u64) -> Notice {
    let text = format!(
        "line {line} is the last and has no line end, so its last number may have been cut short"
    );
    (CUT_SHORT, text)
}

/// Reads a text file of numbers, such as a lattice's parameters, and hands it to `parse`. The text
/// may be in UTF-8, UTF-16 or the Western code page of Windows. A warning says if it seems cut short.
///
/// # Errors
///
/// Those of [`read_bytes`], and `bad_file` for any error of `parse`.
pub fn parse_file<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, Error>,
) -> Result<(T, Option<Notice>), Error> {
    let text = text(path, MOST_MEGABYTES)?;
    let parsed = parse(&text).map_err(|error| in_file(path.display(), error))?;
    // LatNet Builder never ends its last line.
    if !text.ends_with(|c: char| c.is_ascii_digit()) || text.starts_with("# Input Command Line") {
        return Ok((parsed, None));
    }
    let (code, warning) = cut_short(text.lines().count() as u64);
    Ok((parsed, Some((code, format!("{}: {warning}", path.display())))))
}

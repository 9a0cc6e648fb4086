//! Reading the user's files.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::failure::{Failure, tell};

/// A file, or standard input for `-`.
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if path.as_os_str() == "-" {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| unreadable(path, &error))?))
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::Usage(format!("cannot read {}: {error}", path.display()))
}

/// The whole file, unless it is larger than `megabytes`.
fn bytes_up_to(path: &Path, megabytes: usize) -> Result<Vec<u8>, Failure> {
    let (mut bytes, most) = (Vec::new(), megabytes << 20);
    if open(path)?
        .take(most as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(path, &error))?
        > most
    {
        return Err(Failure::Usage(format!(
            "{} is over {megabytes} MB, too large to read",
            path.display()
        )));
    }
    Ok(bytes)
}

/// The limit is far above any file that the commands could work on.
pub(crate) fn bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    bytes_up_to(path, 1024)
}

/// UTF-16 with no byte-order mark, which shows by the zero half of its first character.
pub(crate) fn wide_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    }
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

pub(crate) fn text(path: &Path, megabytes: usize) -> Result<String, Failure> {
    Ok(decode(&bytes_up_to(path, megabytes)?))
}

/// The warning about a file that ends in a number, with no line end.
pub(crate) fn cut_short(line: u64) -> String {
    format!(
        "line {line} is the last and has no line end, so its last number may have been cut short"
    )
}

/// Decodes a text file and hands it to `parse`. Any error names the file.
pub(crate) fn read<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, rqmc::Error>,
) -> Result<T, Failure> {
    let text = text(path, 1024)?;
    let parsed =
        parse(&text).map_err(|error| Failure::Usage(format!("{}: {error}", path.display())))?;
    // LatNet Builder never ends its last line.
    if text.ends_with(|c: char| c.is_ascii_digit()) && !text.starts_with("# Input Command Line") {
        tell("warning", format!("{}: {}", path.display(), cut_short(text.lines().count() as u64)));
    }
    Ok(parsed)
}

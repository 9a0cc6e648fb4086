//! Reading the user's files.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::failure::Failure;

/// Far above any file that the commands could work on.
const MAX_BYTES: u64 = 1 << 30;

/// All of a file, or of standard input for `-`.
pub(crate) fn bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let mut take = |reader: &mut dyn Read| reader.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    let read = if path.as_os_str() == "-" {
        take(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| take(&mut file))
    };
    match read {
        Ok(len) if len as u64 <= MAX_BYTES => Ok(bytes),
        Ok(_) => Err(Failure::Usage(format!("{} is over 1 GB, too large to read", path.display()))),
        Err(error) => Err(Failure::Usage(format!("cannot read {}: {error}", path.display()))),
    }
}

/// A byte-order mark overrides the guess at the encoding. Numbers are the same in every code page,
/// so a byte that is not UTF-8 either lies in a comment or a name, or is reported as no number.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let guess = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    guess.decode(bytes).0
}

/// Decodes a text file and hands it to `parse`. Any error names the file.
pub(crate) fn read<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, rqmc::Error>,
) -> Result<T, Failure> {
    parse(&decode(&bytes(path)?))
        .map_err(|error| Failure::Usage(format!("{}: {error}", path.display())))
}

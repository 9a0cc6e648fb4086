//! Reading the user's text files.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::failure::Failure;

/// Far above any real parameter file: Joe and Kuo's has 2 MB.
const MAX_BYTES: u64 = 1 << 28;

/// Decodes a file and hands it to `parse`. Any error names the file.
pub(crate) fn read<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, rqmc::Error>,
) -> Result<T, Failure> {
    let place = path.display();
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| Failure::Usage(format!("cannot read {place}: {error}")))? as u64
        > MAX_BYTES
    {
        return Err(Failure::Usage(format!(
            "{place} is over 256 MB, too large for a parameter file"
        )));
    }
    // A byte-order mark overrides this guess. Numbers are the same in every code page, so a byte
    // that is not UTF-8 either lies in a comment or is reported as no number.
    let guess = match bytes[..] {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    parse(&guess.decode(&bytes).0).map_err(|error| Failure::Usage(format!("{place}: {error}")))
}

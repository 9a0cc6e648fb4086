//! The lines of a checkpoint. Each is a JSON object whose last field is a hash of the text before it.

use std::io::{self, BufRead, Read, Write};

use rqmc::Seed;
use serde::Serialize;

/// The most bytes in one line. It holds a tally with some 200 million kept values.
const LONGEST: u64 = 1 << 32;
const DIGEST_FIELD: &str = ",\"digest\":\"";
/// The bytes from the comma before the digest to the closing brace.
const SEAL_LEN: usize = DIGEST_FIELD.len() + "0123456789abcdef\"}".len();

pub(super) fn digest(text: &str) -> u64 {
    Seed::new(0).named(text).word(0)
}

/// Adds a line for a record, which must be an object.
pub(super) fn push(out: &mut Vec<u8>, record: &impl Serialize) {
    let text = serde_json::to_string(record).expect("a record has only strings as its keys");
    let fields = text.strip_suffix('}').expect("a record is an object");
    // Writing to memory cannot fail.
    let _ = writeln!(out, "{fields}{DIGEST_FIELD}{:016x}\"}}", digest(fields));
}

/// The text of a line, without its end, if it is as it was written.
pub(super) fn check(line: &[u8]) -> Result<&str, String> {
    let text = std::str::from_utf8(line).map_err(|error| error.to_string())?.trim_end();
    let is_sealed = || {
        let (fields, seal) = text.split_at_checked(text.len().checked_sub(SEAL_LEN)?)?;
        let digits = seal.strip_prefix(DIGEST_FIELD)?.strip_suffix("\"}")?;
        Some(u64::from_str_radix(digits, 16).ok()? == digest(fields))
    };
    // The fuzzer could not otherwise reach what lies behind this check.
    if is_sealed() == Some(true) || cfg!(fuzzing) {
        Ok(text)
    } else {
        Err("its digest does not match".into())
    }
}

/// The lines that were written whole.
pub(super) struct Lines<R> {
    reader: R,
    bytes: Vec<u8>,
    number: u64,
    /// The end of the last line that has a line end.
    pub(super) end: u64,
}

pub(super) struct Line<'a> {
    /// It counts from 1.
    pub(super) number: u64,
    pub(super) offset: u64,
    pub(super) bytes: &'a [u8],
}

impl<R: BufRead> Lines<R> {
    pub(super) fn new(reader: R) -> Self {
        Self { reader, bytes: Vec::new(), number: 0, end: 0 }
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Line<'_>>> {
        loop {
            self.bytes.clear();
            self.number += 1;
            let len = self.reader.by_ref().take(LONGEST).read_until(b'\n', &mut self.bytes)? as u64;
            if len == LONGEST {
                return Err(io::Error::other(format!("line {} is over 4 GB long", self.number)));
            }
            // A kill can cut the last line short. The first is only ever written whole.
            let is_first = self.number == 1;
            if len == 0 || !is_first && !self.bytes.ends_with(b"\n") {
                return Ok(None);
            }
            let offset = self.end;
            self.end += len;
            // A loss of power can leave zeros in place of what was last appended.
            if is_first || memchr::memchr(0, &self.bytes).is_none() {
                return Ok(Some(Line { number: self.number, offset, bytes: &self.bytes }));
            }
        }
    }
}

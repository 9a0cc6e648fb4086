//! The lines of a text file.

use std::io::{BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::read::source;

/// The longest line, in bytes: room for a million numbers.
pub(super) const LONGEST: usize = 1 << 25;

/// The first bytes of a zip archive, of an old Excel workbook, and of gzip.
const ARCHIVES: [&[u8]; 3] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"];

/// The first bytes, which tell the encoding, and then the rest.
type Whole<R> = Chain<Cursor<Vec<u8>>, R>;

/// Lines of text in any usual encoding, that end in LF, CRLF or CR.
pub(super) struct Lines<R> {
    reader: BufReader<DecodeReaderBytes<Whole<R>, Vec<u8>>>,
    bytes: Vec<u8>,
    number: u64,
    after_return: bool,
    /// The number of a last line that ends in a digit or a point, with no line end.
    pub(super) unended: Option<u64>,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(mut reader: R) -> Result<Self, String> {
        let mut start = Vec::new();
        reader.by_ref().take(4).read_to_end(&mut start).map_err(|error| error.to_string())?;
        if ARCHIVES.iter().any(|mark| start.starts_with(mark)) {
            return Err("it is a workbook or an archive; save it as CSV".into());
        }
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(source::wide_encoding(&start)).utf8_passthru(true).strip_bom(true);
        let reader =
            BufReader::with_capacity(1 << 16, decoder.build(Cursor::new(start).chain(reader)));
        Ok(Self { reader, bytes: Vec::new(), number: 0, after_return: false, unended: None })
    }

    /// Replaces `line` with the next one, and returns its number.
    pub(super) fn read(&mut self, line: &mut String) -> Result<Option<u64>, String> {
        self.bytes.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf().map_err(|error| error.to_string())?;
            if buffer.is_empty() && self.bytes.is_empty() {
                return Ok(None);
            } else if std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let len = end.unwrap_or(buffer.len());
            let is_whole = end.is_some() || buffer.is_empty();
            self.bytes.extend_from_slice(&buffer[..len]);
            self.after_return = buffer.get(len) == Some(&b'\r');
            self.reader.consume(len + usize::from(end.is_some()));
            if self.bytes.len() > LONGEST {
                return Err(format!("line {} is over 32 MB long", self.number));
            } else if is_whole {
                let may_be_cut = end.is_none()
                    && self.bytes.last().is_some_and(|last| b"0123456789.".contains(last));
                self.unended = may_be_cut.then_some(self.number);
                line.clear();
                // Files that were joined keep their byte-order marks.
                line.push_str(source::narrow_text(&self.bytes).trim_start_matches('\u{feff}'));
                return Ok(Some(self.number));
            }
        }
    }
}

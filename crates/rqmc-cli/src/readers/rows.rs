//! Tables in text, as programs and spreadsheets save them, read a row at a time.

mod lines;
mod numbers;

use std::{collections::VecDeque, io::Read};

use csv_core::ReadRecordResult;
use rqmc::model::text::shorten;

use self::lines::Lines;
pub(crate) use self::numbers::{Numbers, is_number, is_text, lone_number};

/// The number of rows from which the delimiter is found.
const SAMPLE: usize = 40;
/// The most lines that a quoted cell may span.
const MOST_LINES: usize = 100;

/// Cells lie between commas, semicolons, tabs, bars or spaces. Blank rows and `#` comments are
/// skipped.
pub(crate) struct Rows<R> {
    lines: Lines<R>,
    /// Lines that were read ahead, with their numbers.
    ahead: VecDeque<(u64, String)>,
    line: (u64, String),
    delimiter: u8,
    splitter: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    spans: Vec<std::ops::Range<usize>>,
}

/// Cells are trimmed, and empty ones at the end are left out.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) line: u64,
    text: &'a str,
    spans: &'a [std::ops::Range<usize>],
}

fn tidy(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

impl<'a> Row<'a> {
    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    /// The text of a cell, which is empty past the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &'a str {
        self.spans.get(column).map_or("", |span| tidy(&self.text[span.clone()]))
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |column| self.cell(column))
    }

    pub(crate) fn to_names(self) -> Vec<String> {
        self.cells().map(|cell| cell.replace('\n', " ")).collect()
    }

    pub(crate) fn fault(&self, column: usize, fault: &str) -> String {
        format!(
            "line {}, column {}: {:?} {fault}",
            self.line,
            column + 1,
            shorten(self.cell(column))
        )
    }
}

/// A comment needs its space: `#DIV/0!` begins a row with a fault.
fn is_blank(line: &str) -> bool {
    line.split_whitespace().next() == Some("#")
        || line.chars().all(|c| c.is_whitespace() || ",;|\"\u{1a}".contains(c))
}

/// A comma comes last, since it may be a decimal one. 0 stands for no delimiter at all.
fn delimiter(lines: &[&str]) -> u8 {
    let late = &lines[lines.len().saturating_sub(9)..];
    let has = |line: &str, mark: u8| {
        line.split('"').step_by(2).any(|part| part.as_bytes().contains(&mark))
    };
    let found = b";\t|,"
        .iter()
        .copied()
        .find(|&mark| 2 * late.iter().filter(|line| has(line, mark)).count() >= late.len().max(1));
    // One column under one name, perhaps with decimal commas.
    let mut numeric = lines
        .iter()
        .rev()
        .map(|line| (line, is_number(tidy(line)) && !(line.contains('.') && line.contains(','))));
    let is_single = numeric.clone().next().is_some_and(|(_, is_numeric)| is_numeric)
        && numeric.find(|(_, is_numeric)| !is_numeric).is_some_and(|(header, _)| {
            !has(header, b',') && !header.starts_with(|c: char| c.is_ascii_digit())
        });
    match found {
        Some(b',') | None if is_single => 0,
        found => found.unwrap_or(b' '),
    }
}

impl<R: Read> Rows<R> {
    pub(crate) fn new(reader: R) -> Result<Self, String> {
        let mut lines = Lines::new(reader)?;
        let mut ahead = VecDeque::new();
        let mut line = String::new();
        let mut bytes = 0;
        while ahead.len() < SAMPLE
            && bytes < 1 << 24
            && let Some(number) = lines.read(&mut line)?
        {
            if !is_blank(&line) {
                bytes += line.len();
                ahead.push_back((number, line.clone()));
            }
        }
        let delimiter = delimiter(&Vec::from_iter(ahead.iter().map(|(_, line)| line.as_str())));
        let splitter = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Ok(Self {
            lines,
            ahead,
            line: (0, line),
            delimiter,
            splitter,
            text: Vec::new(),
            ends: Vec::new(),
            spans: Vec::new(),
        })
    }

    /// A reader of this table's numbers.
    pub(crate) fn numbers(&self) -> Numbers {
        Numbers::new(self.delimiter == b';')
    }

    /// Once all rows are read: the number of the last line, if it may have been cut short.
    pub(crate) fn unended_line(&self) -> Option<u64> {
        self.lines.unended.filter(|&line| line == self.line.0)
    }

    fn advance(&mut self) -> Result<bool, String> {
        if let Some(line) = self.ahead.pop_front() {
            self.line = line;
            return Ok(true);
        }
        while let Some(number) = self.lines.read(&mut self.line.1)? {
            if !is_blank(&self.line.1) {
                self.line.0 = number;
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(crate) fn next(&mut self) -> Result<Option<Row<'_>>, String> {
        if !self.advance()? {
            return Ok(None);
        }
        let (line, mut len, mut count) = (self.line.0, 0, 0);
        for spanned in 1.. {
            self.line.1.push('\n');
            let room = self.line.1.len() + 1;
            self.text.resize(self.text.len().max(len + room), 0);
            self.ends.resize(self.ends.len().max(count + room), 0);
            let (result, _, written, ended) = self.splitter.read_record(
                self.line.1.as_bytes(),
                &mut self.text[len..],
                &mut self.ends[count..],
            );
            (len, count) = (len + written, count + ended);
            if result == ReadRecordResult::Record {
                break;
            } else if spanned == MOST_LINES || len > lines::LONGEST || !self.advance()? {
                return Err(format!("line {line}: a quotation mark is never closed"));
            }
        }
        let text = std::str::from_utf8(&self.text[..len])
            .map_err(|error| format!("line {line}: {error}"))?;
        let spans = self.ends[..count]
            .iter()
            .scan(0, |start, &end| Some(std::mem::replace(start, end)..end));
        self.spans.clear();
        self.spans.extend(spans.filter(|span| self.delimiter != b' ' || !span.is_empty()));
        // A mark that stands alone in front of a header is no name of a column.
        if self.delimiter == b' ' && self.spans.len() > 1 && &text[self.spans[0].clone()] == "%" {
            self.spans.remove(0);
        }
        while self.spans.pop_if(|span| tidy(&text[span.clone()]).is_empty()).is_some() {}
        Ok(Some(Row { line, text, spans: &self.spans }))
    }
}

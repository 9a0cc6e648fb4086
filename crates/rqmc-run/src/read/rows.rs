//! Tables in text, as programs and spreadsheets save them, read a row at a time.

mod delimiter;
mod lines;
mod marks;
mod numbers;
mod row;

use std::{
    collections::{BTreeMap, VecDeque},
    io::Read,
};

use csv_core::ReadRecordResult;

use rqmc::model::Notice;

use self::{lines::Lines, marks::Marks, row::tidy};
pub(crate) use self::{
    numbers::{Numbers, Settled, is_number, is_text, lone_number},
    row::Row,
};

/// The number of rows from which the delimiter is found.
const SAMPLE: usize = 40;
/// The number of rows in which all columns are searched for the decimal mark.
const SURVEY: usize = 1000;
/// Fewer rows serve once they have this many bytes, which bounds the memory that they take.
const SAMPLE_BYTES: usize = 1 << 24;
/// The most lines that a quoted cell may span.
const MOST_LINES: usize = 100;

#[derive(Clone, Default)]
struct Line {
    number: u64,
    text: String,
}

/// Cells lie between commas, semicolons, tabs, bars or spaces. Blank rows and `#` comments are
/// skipped.
pub(crate) struct Rows<R> {
    lines: Lines<R>,
    /// The lines that were read ahead.
    ahead: VecDeque<Line>,
    line: Line,
    delimiter: u8,
    /// Any doubt about that.
    doubt: Option<String>,
    splitter: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    spans: Vec<std::ops::Range<usize>>,
}

/// A comment needs its space: `#DIV/0!` begins a row with a fault.
fn is_blank(line: &str) -> bool {
    line.split_whitespace().next() == Some("#")
        || line.chars().all(|c| c.is_whitespace() || ",;|\"\u{1a}".contains(c))
}

impl<R: Read> Rows<R> {
    pub(crate) fn new(reader: R) -> Result<Self, String> {
        let mut lines = Lines::new(reader)?;
        let mut ahead = VecDeque::new();
        let mut line = String::new();
        let mut bytes = 0;
        while ahead.len() < SURVEY
            && bytes < SAMPLE_BYTES
            && let Some(number) = lines.read(&mut line)?
        {
            if !is_blank(&line) {
                bytes += line.len();
                ahead.push_back(Line { number, text: line.clone() });
            }
        }
        let sample = Vec::from_iter(ahead.iter().map(|line| line.text.as_str()));
        let (delimiter, doubt) = delimiter::find(&sample, SAMPLE);
        Ok(Self { doubt, ..Self::with_delimiter(lines, ahead, delimiter) })
    }

    fn with_delimiter(lines: Lines<R>, ahead: VecDeque<Line>, delimiter: u8) -> Self {
        Self {
            lines,
            ahead,
            line: Line::default(),
            delimiter,
            doubt: None,
            splitter: csv_core::ReaderBuilder::new().delimiter(delimiter).build(),
            text: Vec::new(),
            ends: Vec::new(),
            spans: Vec::new(),
        }
    }

    /// A reader of this table's numbers, which knows what the rows that were read ahead show of its marks.
    pub(crate) fn numbers(&self) -> Result<Numbers, String> {
        let nothing_more = Lines::new(std::io::empty())?;
        let mut rows = Rows::with_delimiter(nothing_more, self.ahead.clone(), self.delimiter);
        // A title may have numbers of its own, so only rows of the commonest length count.
        let mut by_length = BTreeMap::<usize, (usize, Marks)>::new();
        // A fault is reported when its row is read in earnest.
        while let Ok(Some(row)) = rows.next() {
            let (count, marks) = by_length.entry(row.len()).or_default();
            *count += 1;
            for (column, cell) in row.cells().enumerate() {
                if let Some((number, spelling)) = numbers::parse(cell) {
                    marks.add(column, number, spelling);
                }
            }
        }
        let commonest = by_length.into_values().max_by_key(|(count, _)| *count);
        let mut marks = commonest.map(|(_, marks)| marks).unwrap_or_default();
        marks.has_semicolons = self.delimiter == b';';
        Ok(Numbers::new(marks))
    }

    /// The warning about commas that could either part the cells or lie inside the numbers.
    pub(crate) fn warning(&self) -> Option<Notice> {
        self.doubt.clone().map(|text| (numbers::DOUBTFUL_NUMBER, text))
    }

    /// Once all rows are read: the number of the last line, if it may have been cut short.
    pub(crate) fn unended_line(&self) -> Option<u64> {
        self.lines.unended.filter(|&line| line == self.line.number)
    }

    fn advance(&mut self) -> Result<bool, String> {
        if let Some(line) = self.ahead.pop_front() {
            self.line = line;
            return Ok(true);
        }
        while let Some(number) = self.lines.read(&mut self.line.text)? {
            if !is_blank(&self.line.text) {
                self.line.number = number;
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(crate) fn next(&mut self) -> Result<Option<Row<'_>>, String> {
        if !self.advance()? {
            return Ok(None);
        }
        let line = self.line.number;
        let mut len = 0;
        let mut count = 0;
        for spanned in 1.. {
            self.line.text.push('\n');
            let room = self.line.text.len() + 1;
            self.text.resize(self.text.len().max(len + room), 0);
            self.ends.resize(self.ends.len().max(count + room), 0);
            let (result, _, written, ended) = self.splitter.read_record(
                self.line.text.as_bytes(),
                &mut self.text[len..],
                &mut self.ends[count..],
            );
            len += written;
            count += ended;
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

//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands marked.

use std::collections::BTreeMap;

use rqmc::model::Notice;

use super::{
    marks::{Mark, Marks, Meaning, Spelling},
    row::Row,
};
use crate::cells::LARGEST_WHOLE;

/// The code of the warnings about numbers that could be read in another way.
pub(super) const DOUBTFUL_NUMBER: &str = "doubtful_number";
const DOUBTFUL: &str = "could have a decimal mark or a thousands separator";
const REMEDY: &str = "save the numbers with no thousands separators and one kind of decimal mark";

/// Reads the numbers of one table, and keeps track of whether they could mean something else.
pub(crate) struct Numbers {
    marks: Marks,
    /// The first cell that was read in each way, in each column.
    choices: BTreeMap<Choice, Cell>,
}

/// A way in which a doubtful mark was read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    column: usize,
    mark: Mark,
    as_thousands: bool,
}

struct Cell {
    line: u64,
    /// The words that name it and its doubt.
    doubt: String,
}

/// How the doubtful numbers of some tables were read. Each text names the first such cell.
#[derive(Default)]
pub(crate) struct Settled {
    /// One that was read as thousands.
    thousands: Option<String>,
    /// One that was read as thousands, on the evidence of other columns alone.
    likely_thousands: Option<String>,
    /// One that was read with a decimal mark, in a table that does not show its decimal mark.
    assumed_decimal: Option<String>,
}

impl Settled {
    /// The warning about a number that may have been misread.
    pub(crate) fn warning(&self) -> Option<Notice> {
        let doubt = self.likely_thousands.as_ref()?;
        let text = format!(
            "{doubt}, and is read as thousands, since other columns have the other decimal mark; {REMEDY}"
        );
        Some((DOUBTFUL_NUMBER, text))
    }

    /// Refuses a table that needs thousands separators to be read. That is for one that is only a part
    /// of its data, whose other parts may not show their marks.
    pub(crate) fn check_no_thousands(&self) -> Result<(), String> {
        self.thousands.as_ref().map_or(Ok(()), |doubt| Err(format!("{doubt}; {REMEDY}")))
    }

    /// Adds another table of the same data, unless one has thousands and the other does not settle that.
    pub(crate) fn join(&mut self, next: Self) -> Result<(), String> {
        let conflict = match (&self.thousands, &self.assumed_decimal) {
            (Some(_), _) if next.assumed_decimal.is_some() => next.assumed_decimal.as_ref(),
            (_, Some(_)) => next.thousands.as_ref(),
            _ => None,
        };
        if let Some(doubt) = conflict {
            return Err(format!("{doubt}, and an earlier file was read the other way; {REMEDY}"));
        }
        self.thousands = self.thousands.take().or(next.thousands);
        self.assumed_decimal = self.assumed_decimal.take().or(next.assumed_decimal);
        Ok(())
    }
}

/// Whether these are digits in groups of three, after a first group.
fn is_grouped(whole: &str, is_mark: impl Fn(char) -> bool) -> bool {
    let mut groups = whole.trim_start_matches(['+', '-']).split(is_mark);
    let has = |group: &str, lens: std::ops::RangeInclusive<usize>| {
        lens.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    groups.next().is_some_and(|first| has(first, 1..=3) && !first.starts_with('0'))
        && groups.all(|group| has(group, 3..=3))
}

/// What the points and commas of a number say.
fn spelling(text: &str) -> Spelling {
    let Some(at) = text.rfind(['.', ',']) else { return Spelling::Plain };
    let symbol = char::from(text.as_bytes()[at]);
    let mark = if symbol == ',' { Mark::Comma } else { Mark::Point };
    if text[..at].contains(symbol) {
        Spelling::Shows(mark.other())
    } else if text.len() == at + 4 && is_grouped(text, |c| c == symbol) {
        Spelling::Doubtful(mark)
    } else {
        Spelling::Shows(mark)
    }
}

/// The number in a cell, with any doubtful mark taken as a decimal one, and its spelling.
pub(super) fn parse(cell: &str) -> Option<(f64, Spelling)> {
    if let Ok(number) = cell.parse() {
        return Some((number, spelling(cell)));
    }
    // Fortran writes its exponents with a D.
    let text = cell.replace('\u{2212}', "-").replace(['d', 'D'], "e");
    let is_alone = |&at: &usize| !text[..at].contains(char::from(text.as_bytes()[at]));
    let at = text.rfind(['.', ',']).filter(is_alone).unwrap_or(text.len());
    let is_separator = |c: char| ".,'’ \u{a0}\u{202f}".contains(c);
    let (whole, fraction) = text.split_at(at);
    if whole.contains(is_separator) && !is_grouped(whole, is_separator) {
        return None;
    }
    let plain = whole.replace(is_separator, "") + &fraction.replace(',', ".");
    Some((plain.parse().ok()?, spelling(&text)))
}

/// The whole number whose thousands separator was read as a decimal mark.
fn in_thousands(number: f64) -> f64 {
    (number * 1000.0).round()
}

pub(crate) fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

/// Whether a cell is a word, and neither a number nor what programs write in place of one.
pub(crate) fn is_text(cell: &str) -> bool {
    let is_missing = ["na", "n/a", "null", "none", "error"].contains(&cell.to_lowercase().as_str());
    cell.starts_with(|c: char| c.is_alphabetic() || c == '/') && !is_number(cell) && !is_missing
}

/// A finite number that has no table around it to settle what it means. Punctuation may follow it.
pub(crate) fn lone_number(text: &str) -> Result<f64, &'static str> {
    match parse(text.trim().trim_end_matches([',', ';'])) {
        None => Err("is not a number"),
        Some((_, Spelling::Doubtful(Mark::Comma))) => Err(DOUBTFUL),
        Some((number, _)) if !number.is_finite() => Err("is not a finite number"),
        Some((number, _)) => Ok(number),
    }
}

impl Numbers {
    /// `marks` is what the first rows of the table show.
    pub(super) fn new(marks: Marks) -> Self {
        Self { marks, choices: BTreeMap::new() }
    }

    fn is_thousands(&self, column: usize, mark: Mark) -> bool {
        matches!(self.marks.meaning(column, mark), Meaning::Thousands | Meaning::LikelyThousands)
    }

    /// The number in a cell that enters no result, and so raises no doubt. It is NaN if there is no
    /// finite one.
    pub(crate) fn glance(&self, row: &Row<'_>, column: usize) -> f64 {
        match parse(row.cell(column)) {
            Some((number, Spelling::Doubtful(mark))) if self.is_thousands(column, mark) => {
                in_thousands(number)
            }
            Some((number, _)) if number.is_finite() => number,
            _ => f64::NAN,
        }
    }

    /// The number in a cell, which may be infinite or NaN.
    pub(crate) fn read(&mut self, row: &Row<'_>, column: usize) -> Result<f64, String> {
        let cell = row.cell(column);
        let (number, spelling) = parse(cell).ok_or_else(|| {
            row.fault(column, if cell.is_empty() { "is empty" } else { "is not a number" })
        })?;
        self.marks.add(column, number, spelling);
        let Spelling::Doubtful(mark) = spelling else { return Ok(number) };
        let as_thousands = self.is_thousands(column, mark);
        let cell = || Cell { line: row.line, doubt: row.fault(column, DOUBTFUL) };
        self.choices.entry(Choice { column, mark, as_thousands }).or_insert_with(cell);
        Ok(if as_thousands { in_thousands(number) } else { number })
    }

    pub(crate) fn finite(&mut self, row: &Row<'_>, column: usize) -> Result<f64, String> {
        let number = self.read(row, column)?;
        if number.is_finite() {
            Ok(number)
        } else {
            Err(row.fault(column, "is not a finite number"))
        }
    }

    /// NaN for a cell with no finite number.
    pub(crate) fn or_nan(&mut self, row: &Row<'_>, column: usize) -> f64 {
        self.finite(row, column).unwrap_or(f64::NAN)
    }

    pub(crate) fn count(&mut self, row: &Row<'_>, column: usize) -> Result<u64, String> {
        row.cell(column).parse().or_else(|_| match self.read(row, column)? {
            number @ 0.0..LARGEST_WHOLE if number.fract() == 0.0 => Ok(number as u64),
            _ => Err(row.fault(column, "is not a whole number from 0")),
        })
    }

    /// Once all rows are read: refuses a table that does not settle what a doubtful number means, or
    /// that has come to settle it in another way than it was read.
    pub(crate) fn settle(&self) -> Result<Settled, String> {
        let mut choices = Vec::from_iter(&self.choices);
        choices.sort_by_key(|(_, cell)| cell.line);
        let mut settled = Settled::default();
        for (choice, Cell { doubt, .. }) in choices {
            let note = |first: &mut Option<String>| *first = first.take().or(Some(doubt.clone()));
            match (self.marks.meaning(choice.column, choice.mark), choice.as_thousands) {
                (Meaning::Decimal, false) if self.marks.are_shown() => {}
                (Meaning::Decimal, false) => note(&mut settled.assumed_decimal),
                (Meaning::Thousands, true) => note(&mut settled.thousands),
                (Meaning::LikelyThousands, true) => {
                    note(&mut settled.thousands);
                    note(&mut settled.likely_thousands);
                }
                _ => return Err(format!("{doubt}; {REMEDY}")),
            }
        }
        Ok(settled)
    }
}

#[test]
fn every_spelling_gives_the_same_number() {
    for cell in [
        "-1234.5",
        "-1234,5",
        "−1.234,5",
        "-1,234.5",
        "-1 234,50",
        "-1'234.5",
        "-1,2345E+03",
        "-1.2345D3",
    ] {
        assert_eq!(parse(cell).map(|(number, _)| number), Some(-1234.5), "{cell}");
    }
    assert_eq!(parse("1,234,567"), Some((1234567.0, Spelling::Shows(Mark::Point))));
    assert!(
        ["", "1,2,3", "12 34", "1.5,2.5", "5%", "1-2", "#N/A"].iter().all(|cell| !is_number(cell))
    );
}

//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands marked.

use super::row::Row;
use crate::cells::LARGEST_WHOLE;

const DOUBTFUL: &str = "could have a decimal mark or a thousands separator";

/// Reads the numbers of one table, and keeps track of whether they could mean something else.
pub(crate) struct Numbers {
    point: Evidence,
    comma: Evidence,
    expects_commas: bool,
}

/// What a table has shown of the point or of the comma.
#[derive(Default)]
struct Evidence {
    /// Whether it was seen where it can only be the decimal mark.
    is_decimal: bool,
    /// The error for the first cell, such as 1,234, in which it could mark thousands.
    doubt: Option<String>,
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

/// The mark that was taken as a number's decimal mark.
#[derive(Debug, PartialEq)]
struct Mark {
    is_comma: bool,
    /// Whether it could mark thousands instead.
    is_doubtful: bool,
}

/// The number in a cell, and its decimal mark if it has one.
fn parse(cell: &str) -> Option<(f64, Option<Mark>)> {
    let decimal = |text: &str, mark: char| {
        text.find(mark).map(|at| Mark {
            is_comma: mark == ',',
            is_doubtful: text.len() == at + 4 && is_grouped(text, |c| c == mark),
        })
    };
    if let Ok(number) = cell.parse() {
        return Some((number, decimal(cell, '.')));
    }
    // Fortran writes its exponents with a D.
    let text = cell.replace('\u{2212}', "-").replace(['d', 'D'], "e");
    let last = text.rfind(['.', ',']).map(|at| (at, char::from(text.as_bytes()[at])));
    let (at, mark) =
        last.filter(|&(_, mark)| text.matches(mark).count() == 1).unwrap_or((text.len(), '\0'));
    let is_separator = |c: char| ".,'’ \u{a0}\u{202f}".contains(c);
    let (whole, fraction) = text.split_at(at);
    if whole.contains(is_separator) && !is_grouped(whole, is_separator) {
        return None;
    }
    let plain = whole.replace(is_separator, "") + &fraction.replace(',', ".");
    Some((plain.parse().ok()?, decimal(&text, mark)))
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
        Some((_, Some(Mark { is_comma: true, is_doubtful: true }))) => Err(DOUBTFUL),
        Some((number, _)) if !number.is_finite() => Err("is not a finite number"),
        Some((number, _)) => Ok(number),
    }
}

impl Numbers {
    pub(super) fn new(expects_commas: bool) -> Self {
        Self { point: Evidence::default(), comma: Evidence::default(), expects_commas }
    }

    /// The number in a cell, which may be infinite or NaN.
    pub(crate) fn read(&mut self, row: &Row<'_>, column: usize) -> Result<f64, String> {
        let cell = row.cell(column);
        let (number, mark) = parse(cell).ok_or_else(|| {
            row.fault(column, if cell.is_empty() { "is empty" } else { "is not a number" })
        })?;
        if let Some(mark) = mark {
            let evidence = if mark.is_comma { &mut self.comma } else { &mut self.point };
            if !mark.is_doubtful {
                evidence.is_decimal = true;
            } else if evidence.doubt.is_none() {
                evidence.doubt = Some(row.fault(column, DOUBTFUL));
            }
        }
        Ok(number)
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

    /// Refuses a table whose other numbers do not settle what a doubtful one means.
    pub(crate) fn check_doubts(&self) -> Result<(), String> {
        let Self { point, comma, expects_commas } = self;
        // A point is taken for the decimal mark unless there are commas, and a comma only on evidence.
        let doubts_points = comma.is_decimal || comma.doubt.is_some();
        let doubts_commas = point.is_decimal || !(comma.is_decimal || *expects_commas);
        let doubt = match (&point.doubt, &comma.doubt) {
            (Some(doubt), _) if doubts_points => Some(doubt),
            (_, Some(doubt)) if doubts_commas => Some(doubt),
            _ => None,
        };
        const REMEDY: &str =
            "save the numbers with no thousands separators and one kind of decimal mark";
        match doubt {
            Some(doubt) => Err(format!("{doubt}; {REMEDY}")),
            None => Ok(()),
        }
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
    assert_eq!(parse("1,234,567"), Some((1234567.0, None)));
    assert!(
        ["", "1,2,3", "12 34", "1.5,2.5", "5%", "1-2", "#N/A"].iter().all(|cell| !is_number(cell))
    );
}

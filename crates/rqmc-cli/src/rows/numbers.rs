//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands marked.

use super::Row;

/// Reads the numbers of one table, and keeps track of whether they could mean something else.
pub(crate) struct Numbers {
    /// For the point and the comma: whether it was seen where it can only be the decimal mark.
    is_decimal: [bool; 2],
    /// And the first cell, such as 1,234, in which it could mark thousands instead.
    doubts: [Option<String>; 2],
    expects_commas: bool,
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

/// The number, with which mark was taken as the decimal one, and whether that could be wrong.
fn parse(cell: &str) -> Option<(f64, Option<(usize, bool)>)> {
    let decimal = |text: &str, mark: char| {
        text.find(mark).map(|at| {
            (usize::from(mark == ','), text.len() == at + 4 && is_grouped(text, |c| c == mark))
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

impl Numbers {
    pub(super) fn new(expects_commas: bool) -> Self {
        Self { is_decimal: [false; 2], doubts: [None, None], expects_commas }
    }

    /// It may be infinite or NaN.
    pub(crate) fn read(&mut self, row: &Row<'_>, column: usize) -> Result<f64, String> {
        let cell = row.cell(column);
        let (number, mark) = parse(cell).ok_or_else(|| {
            row.fault(column, if cell.is_empty() { "is empty" } else { "is not a number" })
        })?;
        match mark {
            Some((mark, true)) => {
                _ = self.doubts[mark].get_or_insert_with(|| {
                    row.fault(column, "could have a decimal mark or a thousands separator")
                })
            }
            Some((mark, false)) => self.is_decimal[mark] = true,
            None => (),
        }
        Ok(number)
    }

    pub(crate) fn finite(&mut self, row: &Row<'_>, column: usize) -> Result<f64, String> {
        Some(self.read(row, column)?)
            .filter(|number| number.is_finite())
            .ok_or_else(|| row.fault(column, "is not a finite number"))
    }

    pub(crate) fn count(&mut self, row: &Row<'_>, column: usize) -> Result<u64, String> {
        row.cell(column).parse().or_else(|_| match self.read(row, column)? {
            number @ 0.0..9e15 if number.fract() == 0.0 => Ok(number as u64),
            _ => Err(row.fault(column, "is not a whole number from 0")),
        })
    }

    /// Refuses a table whose other numbers do not settle what a doubtful one means.
    pub(crate) fn finish(self) -> Result<(), String> {
        let ([points, commas], [point, comma]) = (self.is_decimal, self.doubts);
        let doubt = point
            .filter(|_| commas || comma.is_some())
            .or(comma.filter(|_| points || !(commas || self.expects_commas)));
        doubt.map_or(Ok(()), |doubt| Err(format!("{doubt}; save the numbers with no thousands separators and one kind of decimal mark")))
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

//! Finding the mark between the cells of a table, from its first lines.

use super::{numbers::is_number, row::tidy};

/// This stands for the delimiter of a table with one column.
const NO_DELIMITER: u8 = 0;
/// Only so many of the last lines vote, since titles may fill the first ones.
const VOTERS: usize = 9;

/// Whether the mark stands in the line outside quotes.
fn has(line: &str, mark: u8) -> bool {
    line.split('"').step_by(2).any(|part| part.as_bytes().contains(&mark))
}

pub(super) fn find(lines: &[&str]) -> u8 {
    let voters = &lines[lines.len().saturating_sub(VOTERS)..];
    let is_in_half = |&mark: &u8| {
        2 * voters.iter().filter(|line| has(line, mark)).count() >= voters.len().max(1)
    };
    // A comma comes last, since it may be a decimal one.
    match b";\t|,".iter().copied().find(is_in_half) {
        Some(b',') | None if is_one_column(lines) => NO_DELIMITER,
        found => found.unwrap_or(b' '),
    }
}

/// Whether the lines end with one column under one name, perhaps with decimal commas.
fn is_one_column(lines: &[&str]) -> bool {
    let is_one_number =
        |line: &str| is_number(tidy(line)) && !(line.contains('.') && line.contains(','));
    let Some(header) = lines.iter().rposition(|line| !is_one_number(line)) else {
        return false;
    };
    header + 1 < lines.len()
        && !has(lines[header], b',')
        && !lines[header].starts_with(|c: char| c.is_ascii_digit())
}

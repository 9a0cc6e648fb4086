//! Finding the mark between the cells of a table, from its first lines.

use rqmc::model::text::shorten;

use super::{numbers::is_number, row::tidy};

/// This stands for the delimiter of a table with one column.
const NO_DELIMITER: u8 = 0;
/// Only so many of the last lines vote, since titles may fill the first ones.
const VOTERS: usize = 9;
/// With this many digits after its comma, a line is more likely a fraction than two whole numbers.
const LONG_FRACTION: usize = 4;

/// Whether the mark stands in the line outside quotes.
fn has(line: &str, mark: u8) -> bool {
    line.split('"').step_by(2).any(|part| part.as_bytes().contains(&mark))
}

/// The delimiter, by the first `sample` of these lines, and any doubt about it.
pub(super) fn find(all: &[&str], sample: usize) -> (u8, Option<String>) {
    let lines = &all[..sample.min(all.len())];
    let first_voter = lines.len().saturating_sub(VOTERS);
    let voters = &lines[first_voter..];
    let is_in_half = |&mark: &u8| {
        2 * voters.iter().filter(|line| has(line, mark)).count() >= voters.len().max(1)
    };
    // A comma comes last, since it may be a decimal one.
    match b";\t|,".iter().copied().find(is_in_half) {
        Some(b',') | None if is_one_column(lines) => (NO_DELIMITER, None),
        Some(b',') if voters.iter().all(|line| has_spaced_decimals(line)) => (b' ', None),
        Some(b',') if are_lone_numbers(all) => one_column_or_two(all),
        found => (found.unwrap_or(b' '), None),
    }
}

/// Whether spaces part the line into several numbers, and each of its commas is a decimal one.
fn has_spaced_decimals(line: &str) -> bool {
    let is_fraction = |word: &str| {
        let is_inside = !word.starts_with(',') && !word.ends_with(',');
        is_inside && word.matches(',').count() == 1 && is_number(word)
    };
    let mut with_commas = line.split_whitespace().filter(|word| word.contains(','));
    with_commas.clone().count() > 1 && with_commas.all(is_fraction)
}

fn is_lone_number(line: &str) -> bool {
    is_number(line.trim()) && !line.trim().ends_with(',')
}

/// No program gives a whole number a leading zero, so the comma in front of one lies inside a number.
fn has_zero_after_comma(line: &str) -> bool {
    let tail = line.rsplit_once(',').map_or("", |(_, tail)| tail);
    tail.starts_with('0') && tail.as_bytes().get(1).is_some_and(u8::is_ascii_digit)
}

/// Whether each line could be one number, but for any titles.
fn are_lone_numbers(lines: &[&str]) -> bool {
    let count = lines.iter().take_while(|line| !is_lone_number(line)).count();
    let (titles, rest) = lines.split_at(count);
    // A last title with a comma names several columns, unless that comma only pads it.
    let is_header = |title: &&str| title.trim_end().trim_end_matches(',').contains(',');
    let has_rows = titles.iter().any(|title| title.split(',').any(|cell| is_number(tidy(cell))));
    !rest.is_empty()
        && !has_rows
        && !titles.last().is_some_and(is_header)
        && rest.iter().all(|line| is_lone_number(line))
}

/// The delimiter of lines that could each be one number, or several whole ones.
fn one_column_or_two(lines: &[&str]) -> (u8, Option<String>) {
    let numbers =
        Vec::from_iter(lines.iter().map(|line| line.trim()).filter(|line| is_number(line)));
    let tails = Vec::from_iter(numbers.iter().filter_map(|line| Some(line.rsplit_once(',')?.1)));
    if numbers.iter().any(|line| has_zero_after_comma(line)) {
        return (NO_DELIMITER, None);
    }
    let is_fraction = |tail: &&&str| tail.len() >= LONG_FRACTION && !tail.contains('.');
    // A table has the same columns in every row.
    let is_one =
        tails.len() < numbers.len() || 2 * tails.iter().filter(is_fraction).count() > tails.len();
    let (delimiter, taken, other) =
        if is_one { (NO_DELIMITER, "one number", "two") } else { (b',', "several numbers", "one") };
    let doubt = format!(
        "a line such as {:?} is read as {taken}, but could be {other}; add a header that names each column",
        shorten(numbers.iter().find(|line| line.contains(',')).unwrap_or(&""))
    );
    (delimiter, Some(doubt))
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

//! Names and numbers as text: in the cells of a CSV table, and in messages.

use std::io::Write;

use rqmc::model::text::shorten;

/// The column that numbers the runs at each point of a design for sensitivity.
pub(crate) const MIXTURE: &str = "mixture";
/// Every whole number below this is an `f64`, since it is just under 2^53.
pub(crate) const LARGEST_WHOLE: f64 = 9e15;
/// A message names this many inputs at most, so that it fits on a screen.
const MOST_ASSIGNMENTS: usize = 32;

/// The name as a cell, in quotes if it holds a delimiter.
pub(crate) fn quote(name: &str) -> String {
    if name.contains([',', ';', '"', '|']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.into()
    }
}

/// The name as a cell that a spreadsheet will not read as a formula, a number or a date.
pub(crate) fn as_text(name: &str) -> String {
    let is_read = name.starts_with(|c: char| "=+-@.".contains(c) || c.is_ascii_digit())
        || ["true", "false"].contains(&name.to_lowercase().as_str());
    quote(&format!("{}{name}", if is_read { "'" } else { "" }))
}

/// Writes the shortest digits that give the number back, as an integer if it `is_whole`.
pub(crate) fn push_number(out: &mut Vec<u8>, x: f64, is_whole: bool) {
    if is_whole && x.fract() == 0.0 && x.abs() < LARGEST_WHOLE {
        // Writing to memory cannot fail.
        let _ = write!(out, "{}", x as i64);
    } else {
        out.extend_from_slice(ryu::Buffer::new().format(x).as_bytes());
    }
}

/// Writes `name = value` for the first inputs, as this crate's messages do.
///
/// ```
/// assert_eq!(rqmc_run::assignments(&["a".into(), "b".into()], &[1.0, 0.5]), "a = 1.0, b = 0.5");
/// ```
pub fn assignments(names: &[String], values: &[f64]) -> String {
    let shown = names.iter().zip(values).take(MOST_ASSIGNMENTS);
    let pairs = Vec::from_iter(shown.map(|(name, value)| format!("{} = {value:?}", shorten(name))));
    pairs.join(", ") + if names.len() > pairs.len() { ", ..." } else { "" }
}

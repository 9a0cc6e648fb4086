//! Names in options and in headers.

pub(crate) use rqmc::model::text::{check_names, find_name, fold, shorten};

/// The position of a name, or of a number that counts the names from 1.
pub(crate) fn find_or_count(what: &str, wanted: &str, names: &[String]) -> Result<usize, String> {
    let number = wanted.trim().parse().ok().filter(|number| (1..=names.len()).contains(number));
    match (find_name(what, wanted, names), number) {
        (Ok(position), _) => Ok(position),
        (Err(_), Some(number)) => Ok(number - 1),
        (Err(error), None) => Err(error.to_string()),
    }
}

/// A cell of a CSV header.
pub(crate) fn quote(name: &str) -> String {
    if name.contains([',', ';', '"', '|']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.into()
    }
}

/// The same, kept from being read by a spreadsheet as a formula, a number or a date.
pub(crate) fn as_text(name: &str) -> String {
    let is_read = name.starts_with(|c: char| "=+-@.".contains(c) || c.is_ascii_digit())
        || ["true", "false"].contains(&name.to_lowercase().as_str());
    quote(&format!("{}{name}", if is_read { "'" } else { "" }))
}

//! Names in the header of a CSV table.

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

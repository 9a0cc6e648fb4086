//! Matching the names that people type.

/// A name without its letter case, its spacing, or the apostrophe that keeps a spreadsheet's cell
/// text.
pub(crate) fn fold(name: &str) -> String {
    let letters = name.trim().trim_start_matches('\'').chars();
    letters
        .filter(|&c| !c.is_whitespace() && c != '_' && c != '-')
        .flat_map(char::to_lowercase)
        .collect()
}

/// The place of `wanted`: spelt exactly, or else the only one that [`fold`]s to the same.
pub(crate) fn find<S: AsRef<str>>(what: &str, wanted: &str, names: &[S]) -> Result<usize, String> {
    let places = |matches: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..names.len()).filter(|&k| matches(names[k].as_ref())))
    };
    let (exact, folded) = (places(&|name| name == wanted.trim()), fold(wanted));
    match (if exact.is_empty() { places(&|name| fold(name) == folded) } else { exact })[..] {
        [place] => Ok(place),
        [] => Err(format!(
            "there is no {what} named {:?}; there are {}",
            shorten(wanted),
            list(names)
        )),
        [a, b, ..] => Err(format!(
            "{wanted:?} could be the {what} {:?} or {:?}",
            names[a].as_ref(),
            names[b].as_ref()
        )),
    }
}

/// As [`find`], or by its number from 1.
pub(crate) fn find_or_count(what: &str, wanted: &str, names: &[String]) -> Result<usize, String> {
    let number = wanted.trim().parse().ok().filter(|number| (1..=names.len()).contains(number));
    find(what, wanted, names).or_else(|reason| number.map(|number| number - 1).ok_or(reason))
}

pub(crate) fn list<S: AsRef<str>>(names: &[S]) -> String {
    let shown = Vec::from_iter(names.iter().take(24).map(|name| shorten(name.as_ref())));
    shown.join(", ") + if names.len() > shown.len() { ", ..." } else { "" }
}

/// Fit to show in a message.
pub(crate) fn shorten(text: &str) -> String {
    let shown: String =
        text.chars().take(40).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(40).is_some() { shown + "..." } else { shown }
}

/// Refuses a name that could not be shown, or told from another.
pub(crate) fn check<S: AsRef<str>>(names: &[S]) -> Result<(), String> {
    let mut seen = std::collections::HashSet::new();
    for name in names.iter().map(AsRef::as_ref) {
        if name.is_empty()
            || name.len() > 1000
            || name.contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
        {
            return Err(format!(
                "the name {:?} must have 1 to 1000 bytes, and no control character",
                shorten(name)
            ));
        } else if !seen.insert(name) {
            return Err(format!("the name {name:?} is used twice"));
        }
    }
    Ok(())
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

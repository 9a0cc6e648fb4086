//! Names as people type them: comparing them, checking them, and showing them in messages.

use std::collections::HashSet;

use crate::error::TextError;

/// A message lists at most this many names.
const MOST_LISTED: usize = 24;
/// A message shows at most this many characters of a name.
const MOST_SHOWN: usize = 40;
const MOST_NAME_BYTES: usize = 1000;
/// Each of up to 65536 entries repeats this name, in several lists.
const MOST_VECTOR_NAME_BYTES: usize = 100;

/// A name in the form in which it is compared: in lower case, and without spaces, `_`, `-` or the
/// apostrophe that marks a spreadsheet's cell as text.
///
/// ```
/// assert_eq!(qmc_model::text::fold("Pipe_Radius"), "piperadius");
/// ```
pub fn fold(name: &str) -> String {
    let letters = name.trim().trim_start_matches('\'').chars();
    letters
        .filter(|&c| !c.is_whitespace() && c != '_' && c != '-')
        .flat_map(char::to_lowercase)
        .collect()
}

/// The position of `wanted` in `names`: spelt exactly, or else the only one that [`fold`]s to the
/// same. `what` is the kind of thing named, for the message.
///
/// ```
/// let position = qmc_model::text::find_name("output", "Net_Flow", &["head", "net flow"]);
/// assert_eq!(position, Ok(1));
/// ```
///
/// # Errors
///
/// If no name matches, or more than one.
pub fn find_name<S: AsRef<str>>(what: &str, wanted: &str, names: &[S]) -> Result<usize, TextError> {
    let name = |k: usize| names[k].as_ref();
    let mut matches = Vec::from_iter((0..names.len()).filter(|&k| name(k) == wanted.trim()));
    if matches.is_empty() {
        let folded = fold(wanted);
        matches.extend((0..names.len()).filter(|&k| fold(name(k)) == folded));
    }
    let message = match matches[..] {
        [position] => return Ok(position),
        [] => format!("there is no {what} named {:?}; there are {}", shorten(wanted), list(names)),
        [a, b, ..] => format!("{wanted:?} could be the {what} {:?} or {:?}", name(a), name(b)),
    };
    Err(TextError::new(message))
}

/// A name as a formula may spell it with no backticks, with `_` for each space or hyphen.
pub(crate) fn as_in_formula(name: &str) -> String {
    name.replace([' ', '-'], "_")
}

/// The name of an entry of a vector, such as `z[3]`. Entries count from 1.
pub(crate) fn entry_name(vector: &str, number: usize) -> String {
    format!("{vector}[{number}]")
}

/// The name of one number, if `len` is `None`, or else those of the entries of a vector.
pub(crate) fn entry_names(name: &str, len: Option<usize>) -> Result<Vec<String>, String> {
    let Some(len) = len else { return Ok(vec![name.into()]) };
    if name.len() > MOST_VECTOR_NAME_BYTES {
        return Err(format!(
            "the name of a vector can have at most {MOST_VECTOR_NAME_BYTES} bytes"
        ));
    }
    Ok((1..=len).map(|number| entry_name(name, number)).collect())
}

/// The vector and the number in a name such as `z[3]`.
pub(crate) fn split_entry(name: &str) -> Option<(&str, usize)> {
    let (vector, number) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((vector, number.parse().ok()?))
}

fn list<S: AsRef<str>>(names: &[S]) -> String {
    let shown = Vec::from_iter(names.iter().take(MOST_LISTED).map(|name| shorten(name.as_ref())));
    shown.join(", ") + if names.len() > shown.len() { ", ..." } else { "" }
}

/// Text that is fit for a message: its first 40 characters, with control characters replaced.
///
/// ```
/// assert_eq!(qmc_model::text::shorten(&"a".repeat(100)), "a".repeat(40) + "...");
/// ```
pub fn shorten(text: &str) -> String {
    let shown: String = text
        .chars()
        .take(MOST_SHOWN)
        .map(|c| if c.is_control() { '\u{fffd}' } else { c })
        .collect();
    if text.chars().nth(MOST_SHOWN).is_some() { shown + "..." } else { shown }
}

/// Checks that these names can be shown, and told from each other.
///
/// ```
/// assert!(qmc_model::text::check_names(&["flow", "head", "flow"]).is_err());
/// ```
///
/// # Errors
///
/// If a name is empty, is over 1000 bytes long, has a control character or is there twice.
pub fn check_names<S: AsRef<str>>(names: &[S]) -> Result<(), TextError> {
    // XML, and so a plot, cannot hold the last two.
    let is_unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let mut seen = HashSet::new();
    for name in names.iter().map(AsRef::as_ref) {
        if name.is_empty() || name.len() > MOST_NAME_BYTES || name.contains(is_unprintable) {
            return Err(TextError::new(format!(
                "the name {:?} must have 1 to {MOST_NAME_BYTES} bytes, and no control character",
                shorten(name)
            )));
        }
        if !seen.insert(name) {
            return Err(TextError::new(format!("the name {name:?} is used twice")));
        }
    }
    Ok(())
}

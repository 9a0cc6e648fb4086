//! The tables of a model file, with their entries in the order that they were written.

use toml::de::{DeTable, DeValue};

use crate::{
    commas,
    error::TextError,
    names::{find_name, fold, shorten},
};

#[derive(Debug, PartialEq)]
pub(super) enum Value {
    Text(String),
    /// A number, spelt as it would be in a formula.
    Number(String),
    List(Vec<String>),
    Table(Vec<Entry>),
}

#[derive(Debug, PartialEq)]
pub(super) struct Entry {
    pub(super) line: usize,
    pub(super) key: String,
    pub(super) value: Value,
    /// For a list, any doubt about what its commas mean.
    pub(super) doubt: Option<String>,
}

impl Entry {
    /// An error that names the line and the key of this entry.
    pub(super) fn fault(&self, reason: impl std::fmt::Display) -> TextError {
        TextError::new(format!("line {}, {}: {reason}", self.line, shorten(&self.key)))
    }

    /// The text of a formula or a number.
    pub(super) fn text(&self) -> Result<&str, TextError> {
        match &self.value {
            Value::Text(text) | Value::Number(text) => Ok(text),
            _ => Err(self.fault(
                "it must be text in quotes, or a number; a name with a dot needs quotes too",
            )),
        }
    }

    /// The entry for each of the `names`, if this is a table that has any of them. Any other table is
    /// more likely a name with a dot in it.
    pub(super) fn settings<const N: usize>(
        &self,
        names: [&str; N],
    ) -> Result<Option<[Option<&Entry>; N]>, TextError> {
        match &self.value {
            Value::Table(parts) if parts.iter().any(|part| names.contains(&&*fold(&part.key))) => {
                settings(parts, names).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The value as a number, which may have a decimal comma.
    pub(super) fn number(&self) -> Result<f64, TextError> {
        let text = self.text()?.trim().replace(',', ".");
        text.parse().map_err(|_| self.fault("it must be a number"))
    }
}

pub(super) fn keys(entries: &[Entry]) -> Vec<String> {
    entries.iter().map(|entry| entry.key.clone()).collect()
}

/// The entry for each of the `names`.
pub(super) fn settings<'a, const N: usize>(
    entries: &'a [Entry],
    names: [&str; N],
) -> Result<[Option<&'a Entry>; N], TextError> {
    let mut found = [None; N];
    for entry in entries {
        let position =
            find_name("setting", &entry.key, &names).map_err(|reason| entry.fault(reason))?;
        if found[position].replace(entry).is_some() {
            return Err(entry.fault("this setting is there twice"));
        }
    }
    Ok(found)
}

/// Undoes what editors do to a file. Every line keeps its number.
fn mend(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut lines = Vec::new();
    let mut has_begun = false;
    for line in text.trim_end_matches(['\u{1a}', '\0']).lines() {
        let start = line.trim_start();
        has_begun |= start.starts_with('[') || line.contains('=') && !start.starts_with('#');
        // Whatever comes before the first heading or setting is a title.
        lines.push(if has_begun { mend_line(line) } else { String::new() });
    }
    lines.join("\n")
}

fn mend_line(line: &str) -> String {
    let line = line.replace('\u{a0}', " ");
    // Beside straight quotes, curly ones may be part of a name.
    if line.contains(['"', '\'']) { line } else { line.replace(['“', '”', '„'], "\"") }
}

pub(super) fn read(text: &str) -> Result<Vec<Entry>, TextError> {
    let text = mend(text);
    let starts = Vec::from_iter(text.match_indices('\n').map(|(at, _)| at + 1));
    let line_of = |at: usize| 1 + starts.partition_point(|&start| start <= at);
    let table = DeTable::parse(&text).map_err(|error| {
        let line = error.span().map_or(1, |span| line_of(span.start));
        let shown = shorten(text.lines().nth(line - 1).unwrap_or_default().trim());
        let value = shown.split_once('=').map_or("", |(_, value)| value.trim());
        let lacks_quotes = value.contains(|c: char| c == '(' || c.is_alphabetic())
            && !value.contains(['"', '\'', '[', '{']);
        // A list such as [4,05, 7,9] is no TOML, since a whole number has no leading zero.
        let items = value.strip_prefix('[').map(|list| list.trim_end_matches([']', '.']));
        let has_split_numbers = items.and_then(commas::doubt).is_some();
        let reason = if lacks_quotes {
            "a distribution or a formula needs quotes around it"
        } else if has_split_numbers {
            "write decimals with a point, and no thousands separators"
        } else {
            error.message().trim()
        };
        TextError::new(format!("line {line}, {shown:?}: {reason}"))
    })?;
    entries(table.get_ref(), &text, &line_of)
}

/// `line_of` gives the number of the line that holds a byte of the file.
fn entries(
    table: &DeTable<'_>,
    file: &str,
    line_of: &dyn Fn(usize) -> usize,
) -> Result<Vec<Entry>, TextError> {
    let mut pairs = Vec::from_iter(table.iter());
    pairs.sort_by_key(|(key, _)| key.span().start);
    let mut found = Vec::new();
    for (key, value) in pairs {
        let line = line_of(key.span().start);
        let list = file.get(value.span()).filter(|_| value.get_ref().is_array());
        let doubt = list.and_then(|list| commas::doubt(&between_brackets(list)));
        let value = match value.get_ref() {
            DeValue::String(text) => Some(Value::Text(text.to_string())),
            DeValue::Table(table) => Some(Value::Table(entries(table, file, line_of)?)),
            DeValue::Array(items) => {
                let words = items.iter().map(|item| word(item.get_ref()));
                words.collect::<Option<_>>().map(Value::List)
            }
            other => decimal(other).map(Value::Number),
        };
        let Some(value) = value else {
            let message = format!("line {line}: a model has no use for this kind of value");
            return Err(TextError::new(message));
        };
        found.push(Entry { line, key: key.get_ref().trim().into(), value, doubt });
    }
    Ok(found)
}

/// The items of a list as they were written, without any comments.
fn between_brackets(list: &str) -> String {
    let lines = list.trim_matches(['[', ']']).lines();
    Vec::from_iter(lines.map(|line| line.split('#').next().unwrap_or_default())).join("\n")
}

/// An item of a list, if it is text or a number.
fn word(value: &DeValue<'_>) -> Option<String> {
    value.as_str().map(String::from).or_else(|| decimal(value))
}

/// The digits of a number in base 10.
fn decimal(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::Integer(whole) if whole.radix() == 10 => Some(whole.as_str().replace('_', "")),
        DeValue::Float(float) => Some(float.as_str().replace('_', "")),
        _ => None,
    }
}

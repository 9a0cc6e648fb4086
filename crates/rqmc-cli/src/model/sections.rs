//! The tables of a model file, with their entries in the order that they were written.

use toml::de::{DeTable, DeValue};

use crate::names;

#[derive(Debug, PartialEq)]
pub(super) enum Value {
    Text(String),
    /// As it would stand in a formula.
    Number(String),
    List(Vec<String>),
    Table(Vec<Entry>),
}

#[derive(Debug, PartialEq)]
pub(super) struct Entry {
    pub(super) line: usize,
    pub(super) key: String,
    pub(super) value: Value,
}

impl Entry {
    pub(super) fn fault(&self, reason: impl std::fmt::Display) -> String {
        format!("line {}, {}: {reason}", self.line, names::shorten(&self.key))
    }

    /// Its formula or its number.
    pub(super) fn text(&self) -> Result<&str, String> {
        match &self.value {
            Value::Text(text) | Value::Number(text) => Ok(text),
            _ => Err(self.fault(
                "it must be text in quotes, or a number; a name with a dot needs quotes too",
            )),
        }
    }
}

/// Undoes what editors do to a file. Every line keeps its number.
fn mend(text: &str) -> String {
    let (text, mut has_begun) = (text.replace("\r\n", "\n").replace('\r', "\n"), false);
    let lines = text.trim_end_matches(['\u{1a}', '\0']).lines().map(|line| {
        has_begun |= line.trim_start().starts_with('[')
            || line.contains('=') && !line.trim_start().starts_with('#');
        match has_begun {
            // A title.
            false => String::new(),
            true if line.contains(['"', '\'']) => line.replace('\u{a0}', " "),
            true => line.replace('\u{a0}', " ").replace(['“', '”', '„'], "\""),
        }
    });
    Vec::from_iter(lines).join("\n")
}

pub(super) fn read(text: &str) -> Result<Vec<Entry>, String> {
    let text = mend(text);
    let starts = Vec::from_iter(text.match_indices('\n').map(|(at, _)| at + 1));
    let line_of = |at: usize| 1 + starts.partition_point(|&start| start <= at);
    let table = DeTable::parse(&text).map_err(|error| {
        let line = error.span().map_or(1, |span| line_of(span.start));
        let shown = names::shorten(text.lines().nth(line - 1).unwrap_or_default().trim());
        format!("line {line}, {shown:?}: {}", error.message().trim())
    })?;
    entries(table.get_ref(), &line_of)
}

fn entries(table: &DeTable<'_>, line_of: &dyn Fn(usize) -> usize) -> Result<Vec<Entry>, String> {
    let mut pairs = Vec::from_iter(table.iter());
    pairs.sort_by_key(|(key, _)| key.span().start);
    let number = |value: &DeValue<'_>| match value {
        DeValue::Integer(whole) if whole.radix() == 10 => Some(whole.as_str().replace('_', "")),
        DeValue::Float(float) => Some(float.as_str().replace('_', "")),
        _ => None,
    };
    let entry = |&(key, value): &(&toml::Spanned<_>, &toml::Spanned<DeValue<'_>>)| {
        let (line, key): (_, &std::borrow::Cow<'_, str>) =
            (line_of(key.span().start), key.get_ref());
        let value = match value.get_ref() {
            DeValue::String(text) => Some(Value::Text(text.to_string())),
            DeValue::Table(table) => Some(Value::Table(entries(table, line_of)?)),
            DeValue::Array(items) => {
                let items = items.iter().map(|item| {
                    item.get_ref().as_str().map(String::from).or(number(item.get_ref()))
                });
                items.collect::<Option<_>>().map(Value::List)
            }
            other => number(other).map(Value::Number),
        };
        let value = value
            .ok_or_else(|| format!("line {line}: a model has no use for this kind of value"))?;
        Ok(Entry { line, key: key.trim().into(), value })
    };
    pairs.iter().map(entry).collect()
}

//! The entries of `[values]`, `[outputs]` and `[statistics]`: formulas, lists and recurrences.

use super::sections::{Entry, Value};
use crate::{
    definition::{Body, Definition},
    error::TextError,
    formula::Recurrence,
};

pub(super) fn read(entries: &[Entry]) -> Result<Vec<Definition>, TextError> {
    let definition = |entry: &Entry| {
        Ok(Definition { line: entry.line, name: entry.key.clone(), body: body(entry)? })
    };
    entries.iter().map(definition).collect()
}

fn body(entry: &Entry) -> Result<Body, TextError> {
    if let Value::List(items) = &entry.value {
        if items.is_empty() {
            return Err(entry.fault("a list needs at least one entry"));
        }
        return Ok(Body::Formula(format!("[{}]", items.join(", "))));
    }
    let Some([start, next, steps]) = entry.settings(["start", "next", "steps"])? else {
        return Ok(Body::Formula(entry.text()?.into()));
    };
    let (Some(start), Some(next)) = (start, next) else {
        return Err(entry.fault(
            r#"a recurrence needs both start and next, as in { start = 100, next = "fund + z" }"#,
        ));
    };
    Ok(Body::Recurrence(Recurrence {
        start: start.text()?.into(),
        next: next.text()?.into(),
        steps: steps.map(Entry::text).transpose()?.map(String::from),
    }))
}

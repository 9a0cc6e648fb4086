//! The table `[units]`. Units label results, and change no number.

use std::collections::{HashMap, HashSet};

use super::sections::{Entry, Value};
use crate::{
    error::TextError,
    names::{find_name, fold},
};

/// A unit must fit beside a number in a table, or on the axis of a plot.
const MOST_CHARACTERS: usize = 40;

/// The unit of each name that has one. It must be one of the `names`, unless they are not all known, as
/// the results of a table simulator are not.
pub(super) fn read(
    entries: &[Entry],
    mut names: Vec<String>,
    are_all_known: bool,
) -> Result<HashMap<String, String>, TextError> {
    if entries.is_empty() {
        return Ok(HashMap::new());
    }
    // An output may have the name of a simulator's result.
    let mut exact = HashSet::new();
    names.retain(|name| exact.insert(name.clone()));
    let mut spellings = HashMap::<String, Vec<&String>>::new();
    for name in &names {
        spellings.entry(fold(name)).or_default().push(name);
    }
    let mut units = HashMap::new();
    for entry in entries {
        let name = match spellings.get(&fold(&entry.key)).map(Vec::as_slice) {
            _ if exact.contains(&entry.key) => &entry.key,
            Some([only]) => only,
            None if !are_all_known => &entry.key,
            // This says that the name is missing, or which it could be.
            _ => {
                let position = find_name("input, value or output", &entry.key, &names);
                &names[position.map_err(|reason| entry.fault(reason))?]
            }
        };
        if units.insert(name.clone(), unit(entry)?).is_some() {
            return Err(entry.fault("it has a unit already"));
        }
    }
    Ok(units)
}

fn unit(entry: &Entry) -> Result<String, TextError> {
    let Value::Text(unit) = &entry.value else {
        return Err(entry.fault(r#"a unit is text in quotes, as in "m/s""#));
    };
    let unit = unit.trim();
    if unit.chars().count() > MOST_CHARACTERS || unit.contains(char::is_control) {
        let reason = format!("a unit has at most {MOST_CHARACTERS} characters, all on one line");
        return Err(entry.fault(reason));
    }
    Ok(unit.into())
}

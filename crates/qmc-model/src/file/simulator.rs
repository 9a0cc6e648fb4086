//! The table `[simulator]`.

use super::sections::{Entry, Value};
use crate::{
    SimulatorSettings, TextError,
    text::{find_name, parse_count},
};

const SETTINGS: [&str; 3] = ["command", "batch", "timeout"];
const NO_COMMAND: &str =
    r#"[simulator] needs a list, as in command = ["python3", "pump.py"]; no shell splits it"#;

pub(super) fn read(entries: &[Entry]) -> Result<SimulatorSettings, TextError> {
    let mut found = [None; SETTINGS.len()];
    for entry in entries {
        let position =
            find_name("setting", &entry.key, &SETTINGS).map_err(|reason| entry.fault(reason))?;
        if found[position].replace(entry).is_some() {
            return Err(entry.fault("this setting is there twice"));
        }
    }
    let [command, batch, timeout] = found;
    let mut settings = match command.map(|entry| &entry.value) {
        Some(Value::List(words)) if !words.is_empty() => SimulatorSettings::new(words.clone()),
        _ => return Err(TextError::new(NO_COMMAND)),
    };
    let batch = batch.map(count).transpose()?;
    let timeout = timeout.map(Entry::number).transpose()?;
    if let Some(rows) = batch {
        settings = settings.with_batch(rows)?;
    }
    if let Some(seconds) = timeout {
        settings = settings.with_timeout(seconds)?;
    }
    Ok(settings)
}

fn count(entry: &Entry) -> Result<u64, TextError> {
    parse_count(entry.text()?).map_err(|reason| entry.fault(reason))
}

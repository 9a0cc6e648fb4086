//! The table `[simulator]`.

use super::sections::{Entry, Value, keys, settings};
use crate::{
    error::TextError,
    names::{check_names, find_name},
    simulator::{Reading, SimulatorSettings},
};

const SETTINGS: [&str; 7] =
    ["command", "batch", "timeout", "templates", "read", "retries", "on_failure"];
const NO_COMMAND: &str =
    r#"[simulator] needs a list, as in command = ["python3", "pump.py"]; no shell splits it"#;
const MOST_FILES: usize = 256;
const MOST_READINGS: usize = 1024;
const MOST_RETRIES: u64 = 100;

pub(super) fn read(entries: &[Entry]) -> Result<SimulatorSettings, TextError> {
    let [command, batch, timeout, templates, read, retries, on_failure] =
        settings(entries, SETTINGS)?;
    let mut settings = match command.map(|entry| &entry.value) {
        Some(Value::List(words)) if !words.is_empty() => SimulatorSettings::new(words.clone()),
        _ => return Err(TextError::new(NO_COMMAND)),
    };
    settings.readings = read.map(readings).transpose()?.unwrap_or_default();
    if let Some(entry) = templates {
        settings.templates = match &entry.value {
            Value::List(names) if names.len() <= MOST_FILES => names.clone(),
            Value::Text(name) => vec![name.clone()],
            _ => return Err(entry.fault(format!("it must be a list of up to {MOST_FILES} files"))),
        };
        if !settings.is_deck() {
            return Err(entry.fault(r"say where a result is too, as in read.fc = 'fc\s*=\s*(\S+)'"));
        }
    }
    if let Some(entry) = retries {
        settings.retries = count(entry)?;
        if settings.retries > MOST_RETRIES {
            return Err(entry.fault(format!("it can be at most {MOST_RETRIES}")));
        }
    }
    if let Some(entry) = on_failure {
        let policy = find_name("policy", entry.text()?, &["stop", "skip"]);
        settings.skips_failures = policy.map_err(|reason| entry.fault(reason))? == 1;
    }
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
    qmc_core::parse_count("count", entry.text()?).map_err(|reason| entry.fault(reason))
}

fn readings(table: &Entry) -> Result<Vec<Reading>, TextError> {
    let entries = match &table.value {
        Value::Table(entries) if (1..=MOST_READINGS).contains(&entries.len()) => entries,
        _ => {
            return Err(table.fault(format!(
                "name 1 to {MOST_READINGS} results, as in read.flow = 'flow = (\\S+)'"
            )));
        }
    };
    check_names(&keys(entries))?;
    let text =
        |entry: Option<&Entry>| entry.map(|entry| entry.text().map(String::from)).transpose();
    let reading = |entry: &Entry| {
        let [file, pattern] = match &entry.value {
            Value::Table(parts) => settings(parts, ["file", "pattern"])?,
            _ => [None, Some(entry)],
        };
        Ok(Reading { name: entry.key.clone(), file: text(file)?, pattern: text(pattern)? })
    };
    entries.iter().map(reading).collect()
}

//! The settings of a simulator, as plain data. Only the program `rqmc` runs one.

use std::time::Duration;

use crate::error::TextError;

const LIMITS: &str =
    "a batch must have at least 1 row, and a timeout be above 0 and at most 1e9 seconds";

/// The `[simulator]` table of a model file: a program that computes the outputs, and how to run it.
///
/// ```
/// let model = qmc_model::Model::from_toml(
///     r#"
///     inputs.load = "gamma(2.5, 4)"
///     simulator.command = ["python3", "pump.py"]
///     "#,
/// )?;
/// let settings = model.simulator().unwrap();
/// assert_eq!(settings.command(), ["python3", "pump.py"]);
/// assert_eq!((settings.batch(), settings.timeout()), (1024, None));
/// # Ok::<(), qmc_model::TextError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SimulatorSettings {
    command: Vec<String>,
    batch: u64,
    timeout: Option<Duration>,
    pub(crate) templates: Vec<String>,
    pub(crate) readings: Vec<Reading>,
    pub(crate) retries: u64,
    pub(crate) skips_failures: bool,
}

/// Where one result of a run of an input deck is found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The name of the result.
    pub name: String,
    /// A file in the run's folder, or `None` for standard output.
    pub file: Option<String>,
    /// A regular expression that finds the number, or `None` if the text is the number alone.
    pub pattern: Option<String>,
}

impl SimulatorSettings {
    pub(crate) fn new(command: Vec<String>) -> Self {
        Self {
            command,
            batch: 1024,
            timeout: None,
            templates: Vec::new(),
            readings: Vec::new(),
            retries: 0,
            skips_failures: false,
        }
    }

    /// What decides its results, in a spelling that must never change.
    pub(crate) fn definition(&self) -> String {
        let mut text = self.command.join("\0");
        text.extend(self.templates.iter().map(|name| format!("\ntemplate {name}")));
        for Reading { name, file, pattern } in &self.readings {
            let [file, pattern] = [file, pattern].map(|part| part.as_deref().unwrap_or_default());
            text += &format!("\nread {name}\0{file}\0{pattern}");
        }
        text
    }

    /// Whether each run is a process of its own, in a fresh folder. Otherwise it takes a table.
    pub fn is_deck(&self) -> bool {
        !self.readings.is_empty()
    }

    /// The files that are filled in and put in each run's folder.
    pub fn templates(&self) -> &[String] {
        &self.templates
    }

    /// Where the results of a deck are found.
    pub fn readings(&self) -> &[Reading] {
        &self.readings
    }

    /// How many more times a run that fails is tried.
    pub fn retries(&self) -> u64 {
        self.retries
    }

    /// Whether a run that still fails is skipped. Otherwise it ends the study.
    pub fn skips_failures(&self) -> bool {
        self.skips_failures
    }

    /// The program, and then its arguments. The list is never empty, and is not meant for a shell.
    pub fn command(&self) -> &[String] {
        &self.command
    }

    /// The most rows of inputs for one process.
    pub fn batch(&self) -> u64 {
        if self.is_deck() { 1 } else { self.batch }
    }

    /// The longest time that one process may take, if there is a limit.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    /// These settings with another [`batch`](Self::batch).
    ///
    /// # Errors
    ///
    /// If `rows` is 0, or above 1 for a deck.
    pub fn with_batch(self, rows: u64) -> Result<Self, TextError> {
        if rows == 0 {
            return Err(TextError::new(LIMITS));
        }
        if rows > 1 && self.is_deck() {
            return Err(TextError::new(
                "a batch does not apply: each run of a deck is a process of its own",
            ));
        }
        Ok(Self { batch: rows, ..self })
    }

    /// These settings with another [`timeout`](Self::timeout).
    ///
    /// # Errors
    ///
    /// Unless `seconds` is above 0 and at most 10^9.
    pub fn with_timeout(self, seconds: f64) -> Result<Self, TextError> {
        if !(seconds > 0.0 && seconds <= 1e9) {
            return Err(TextError::new(LIMITS));
        }
        Ok(Self { timeout: Some(Duration::from_secs_f64(seconds)), ..self })
    }
}

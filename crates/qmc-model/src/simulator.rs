use std::time::Duration;

use crate::TextError;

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
}

impl SimulatorSettings {
    pub(crate) fn new(command: Vec<String>) -> Self {
        Self { command, batch: 1024, timeout: None }
    }

    /// The program, and then its arguments. The list is never empty, and is not meant for a shell.
    pub fn command(&self) -> &[String] {
        &self.command
    }

    /// The most rows of inputs for one process.
    pub fn batch(&self) -> u64 {
        self.batch
    }

    /// The longest time that one process may take, if there is a limit.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    /// These settings with another [`batch`](Self::batch).
    ///
    /// # Errors
    ///
    /// If `rows` is 0.
    pub fn with_batch(self, rows: u64) -> Result<Self, TextError> {
        if rows == 0 {
            return Err(TextError::new(LIMITS));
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

//! Errors and skipped runs, in the model's own names.

use rqmc::{Block, Error, Layout};

use super::Model;
use crate::{cells::assignments, lock::lock, outcome::Key, skipped::SkippedRun};

const ALL_RUNS_FAILED: &str = "all_runs_failed";

impl Model {
    /// An error of the engine about this model, in terms of its inputs and outputs and with its
    /// simulator's own code. [`run`](crate::run) does this itself. A function's errors stay as they are.
    pub fn explain(&self, error: Error) -> Error {
        self.explain_columns(error, &self.outputs)
    }

    /// [`explain`](Self::explain), for an integrand whose outputs have these names.
    pub(crate) fn explain_columns(&self, error: Error, columns: &[String]) -> Error {
        if self.session.handle.is_cancelled() {
            return Error::Cancelled;
        }
        match &error {
            Error::Integrand { source, .. } => match source.downcast_ref() {
                Some(Error::Cancelled) => Error::Cancelled,
                Some(Error::Other { code, .. }) => Error::other(code, error.to_string()),
                _ => error,
            },
            _ if self.function_keeps_runs().is_some() => error,
            Error::NonFinite { value, output, replicate, index, point } => {
                let place = format!("index {index} of replicate {replicate}");
                let what = match (columns.get(*output), self.inputs_at(point)) {
                    (Some(name), Some(inputs)) => {
                        let inputs = assignments(&self.inputs, &inputs);
                        format!("{name} is {value} at {place}, where {inputs}")
                    }
                    _ => format!("an output is {value} in a run at {place}"),
                };
                Error::other(error.code(), what + "; it must be finite at every point")
            }
            _ if error.code() == ALL_RUNS_FAILED => self.with_first_failure(error),
            _ => error,
        }
    }

    fn with_first_failure(&self, error: Error) -> Error {
        let Some(first) = &lock(&self.session.journal).first_failure else { return error };
        let mut message = format!("{error}; in the first, the simulator {}", first.reason);
        if let Some(folder) = &first.folder {
            message += &format!("\nthat run's folder is kept: {}", folder.display());
        }
        Error::other(error.code(), message)
    }

    /// The inputs at a point, if it is one of the model's cube.
    fn inputs_at(&self, point: &[f64]) -> Option<Vec<f64>> {
        if point.len() != self.coordinates().len() {
            return None;
        }
        let mut block = Block::new();
        block.reshape(1, point.len(), Layout::Rows).copy_from_slice(point);
        self.to_inputs(&mut block).ok()?;
        Some(block.values(Layout::Rows).into())
    }

    /// A run that was skipped, with its inputs and what is known of why it failed.
    pub(crate) fn describe_skipped(&self, run: &rqmc::study::SkippedRun) -> SkippedRun {
        let inputs = self.inputs_at(&run.point).unwrap_or_default();
        let failure = lock(&self.session.journal).failure(Key::of(&run.point)).cloned();
        SkippedRun {
            replicate: run.replicate,
            index: run.index,
            input_names: self.inputs[..inputs.len()].into(),
            inputs,
            folder: failure.as_ref().and_then(|failure| failure.folder.clone()),
            reason: failure.map(|failure| failure.reason),
        }
    }
}

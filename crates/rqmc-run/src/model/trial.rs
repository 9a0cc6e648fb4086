//! Running a simulator once, at inputs that a person has chosen.

use rqmc::{Block, Error, Layout};

use super::{Body, Model};
use crate::{outcome::Key, simulator::DeckRun};

fn one_row(values: &[f64]) -> Block {
    let mut block = Block::new();
    block.reshape(1, values.len(), Layout::Rows).copy_from_slice(values);
    block
}

impl Model {
    /// Runs its simulator once at these values of the inputs, and returns the outputs. `show` is given
    /// all that a deck read and wrote, even if it has failed.
    ///
    /// # Errors
    ///
    /// If it has no simulator or another number of inputs, those of [`check`](Self::check), and
    /// `simulator_failed`.
    pub fn try_at(
        &mut self,
        inputs: &[f64],
        show: impl FnOnce(&DeckRun),
    ) -> Result<Vec<f64>, Error> {
        self.begin(false, None)?;
        let Body::Simulated(simulated) = &mut self.body else {
            return Err(Error::not_applicable("a trial", "it needs a model with a simulator"));
        };
        if inputs.len() != self.inputs.len() {
            let reason = format!("the model takes {}", self.inputs.len());
            return Err(Error::invalid("number of inputs", reason));
        }
        let mut inputs = one_row(inputs);
        let mut parameters = simulated.parsed.to_parameters(&mut inputs);
        let row = parameters.values(Layout::Rows);
        let results = match simulated.simulator.try_deck(&self.session, row) {
            Some(run) => run.inspect(show)?.results?,
            None => {
                let key = Key::of(row);
                simulated.simulator.name(&self.session, key, row, false)?;
                self.session.take(key)?.unwrap_or_default().results
            }
        };
        self.name_outputs()?;
        let mut values = one_row(&results);
        if let Body::Simulated(simulated) = &self.body
            && let Some(outputs) = &simulated.outputs
        {
            outputs.apply(&mut inputs, &mut values);
        }
        Ok(values.values(Layout::Rows).into())
    }
}

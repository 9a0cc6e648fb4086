//! Making a model ready to run: its templates, and the names of its results.

use rqmc::{Block, Error, Layout, Seed, scramble::Independent};

use super::{Body, Model, mistake};
use crate::{errors::bad_file, outcome::Key, session::Session};

/// The points that a simulator may fail on before it has named its results. One that fails half of
/// the time gets past this in all but one of 4 billion studies.
const MOST_NAMING_RUNS: u64 = 32;

impl Model {
    /// Finds any mistake that keeps it from being run. It reads the templates, and runs nothing.
    ///
    /// # Errors
    ///
    /// `bad_file`, also for a model that gives only inputs.
    pub fn check(&mut self) -> Result<(), Error> {
        if let Body::Simulated(simulated) = &mut self.body {
            return simulated.simulator.load().map_err(|reason| mistake(&self.name, reason));
        }
        if self.outputs.is_empty() {
            let name = if self.name.is_empty() { "the model" } else { &self.name };
            return Err(bad_file(format!("{name} has no [outputs] and no [simulator]")));
        }
        Ok(())
    }

    /// Makes it ready to serve as an [`Integrand`](rqmc::Integrand). A table simulator whose results
    /// have no names is run, at a point that is always the same.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check), and `simulator_failed`.
    pub fn prepare(&mut self) -> Result<(), Error> {
        self.begin(self.skips_failures, None)?;
        let points = Independent::new(self.coordinates().len(), Seed::new(0))?;
        let mut block = Block::new();
        block.fill(&points, 0, self.naming_runs() as usize, Layout::Rows)?;
        self.name_results(&mut block)
    }

    /// Checks it, and forgets what its earlier runs have said. See [`Session::new`] for `processes`.
    pub(crate) fn begin(&mut self, skips: bool, processes: Option<usize>) -> Result<(), Error> {
        self.session = Session::new(&self.session.handle, skips, processes);
        if let Some(seconds) = self.expected_seconds {
            self.session.expect_seconds(seconds);
        }
        self.check()
    }

    /// Lets go of the checkpoint and of spare folders.
    pub(crate) fn end(&mut self) {
        self.session.store = None;
        if let Some(simulator) = self.simulator() {
            simulator.tidy();
        }
    }

    /// The most points that [`name_results`](Self::name_results) should be given.
    pub(crate) fn naming_runs(&self) -> u64 {
        if self.session.skips { MOST_NAMING_RUNS } else { 1 }
    }

    /// Takes the names of a table's results from the checkpoint, or else gives it the model's.
    pub(crate) fn share_names(&mut self) -> Result<(), Error> {
        let Some(store) = &self.session.store else { return Ok(()) };
        let (names, text_columns) = store.names();
        if names.is_empty() {
            let text_columns = self.simulator().map_or(&[][..], |table| &table.text_columns);
            store.set_names(self.result_names(), text_columns);
            return Ok(());
        }
        if let Body::Simulated(simulated) = &mut self.body {
            simulated.simulator.text_columns = text_columns;
        }
        self.set_result_names(&names)
    }

    /// Learns the names of a table's results, if it has none, from the first of these points of the
    /// cube that it can do. The session keeps each outcome for when its point comes up again.
    pub(crate) fn name_results(&mut self, points: &mut Block) -> Result<(), Error> {
        let Body::Simulated(simulated) = &mut self.body else { return Ok(()) };
        if !simulated.simulator.results.is_empty() {
            return Ok(());
        }
        let keys = Vec::from_iter(points.rows().map(|point| Key::of(point)));
        simulated.parsed.to_inputs(points)?;
        let mut parameters = simulated.parsed.to_parameters(points);
        for (number, (row, &key)) in parameters.rows().zip(&keys).enumerate() {
            // The last point is run even if it is stored, in case the simulator has been mended.
            let may_fail = self.session.skips && number + 1 < keys.len();
            if may_fail && let Some(stored) = self.session.take(key)? {
                self.session.put_by(key, stored);
                continue;
            }
            simulated.simulator.name(&self.session, key, row, may_fail)?;
            if !simulated.simulator.results.is_empty() {
                break;
            }
        }
        self.name_outputs()
    }

    /// Compiles the formulas in a simulator's results, if those have names.
    pub(super) fn name_outputs(&mut self) -> Result<(), Error> {
        let Body::Simulated(simulated) = &mut self.body else { return Ok(()) };
        let results = &mut simulated.simulator.results;
        if results.is_empty() {
            return Ok(());
        }
        let outputs = simulated.parsed.outputs_from(results).map_err(|error| {
            // The simulator may be mended, and must then be asked for its names again.
            results.clear();
            mistake(&self.name, error)
        })?;
        self.session.handle.set_result_names(results);
        self.outputs = outputs.names().into();
        simulated.outputs = Some(outputs);
        Ok(())
    }
}

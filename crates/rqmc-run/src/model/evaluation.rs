//! From points to results, by way of the checkpoint and any delegate, and from those to outputs.

use std::time::Instant;

use rqmc::{Block, Error, Integrand, IntegrandError, Layout, RareOutcome};

use super::{Body, Model, Simulated};
use crate::{
    outcome::Outcome,
    session::{Batch, Batching},
};

/// The most rows for one process, whatever its `batch`. The engine's blocks are no longer.
const MOST_ROWS: u64 = 1 << 10;

impl Model {
    /// The outputs at points of the unit cube, outside any study. A run that is
    /// [skipped](Self::skips_failures) gives NaN.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check), `simulator_failed`, and [`Error::Cancelled`].
    pub fn outputs_at(&mut self, points: &mut Block) -> Result<Block, Error> {
        self.evaluate_alone(points, Self::evaluate)
    }

    /// A simulator's own results at points of the unit cube, or else the outputs. They are what a
    /// [delegate](Self::delegate) must give.
    ///
    /// # Errors
    ///
    /// Those of [`outputs_at`](Self::outputs_at).
    pub fn results(&mut self, points: &mut Block) -> Result<Block, Error> {
        self.evaluate_alone(points, Self::write_results)
    }

    fn evaluate_alone(
        &mut self,
        points: &mut Block,
        write: fn(&Self, &mut Block, &mut Block) -> Result<(), IntegrandError>,
    ) -> Result<Block, Error> {
        let dim = self.dim();
        if points.width() != dim || points.is_empty() {
            let shape = (points.len(), points.width());
            let reason = format!("they have the shape {shape:?}, and must have {dim} columns");
            return Err(Error::invalid("points", reason));
        }
        self.begin(self.skips_failures, None)?;
        let mut first = copy(points, points.len().min(self.naming_runs() as usize));
        self.name_results(&mut first)?;
        let mut values = Block::new();
        values.reshape(points.len(), self.outputs.len(), self.layout()).fill(f64::NAN);
        let outcome = write(self, points, &mut values);
        self.end();
        match outcome.map_err(|error| error.downcast::<Error>()) {
            Ok(()) => Ok(values),
            Err(Ok(error)) => Err(*error),
            Err(Err(source)) => {
                Err(Error::Integrand { replicate: 0, indices: 0..points.len() as u64, source })
            }
        }
    }

    /// Writes the results. Unless [`keeps_points`](Self::keeps_points), `points` is working space.
    fn write_results(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let width = self.result_names().len();
        let most_rows = self.batch().map_or(usize::MAX, |rows| rows.min(MOST_ROWS) as usize);
        let batching = Batching { most_rows, is_parallel: self.has_simulator() };
        let in_batches = |function: &dyn Integrand, points: &mut Block, values: &mut Block| {
            let run = |batch: Batch<'_>| self.call(function, batch);
            self.session.evaluate(points, values, width, batching, run)
        };
        match (&self.delegate, &self.body) {
            (Some(delegate), _) => in_batches(delegate, points, values),
            (None, Body::BuiltIn(function)) => function.evaluate(points, values),
            (None, Body::Formulas(parsed)) => parsed.evaluate(points, values),
            (None, Body::Function { function, .. }) if self.session.run_store().is_some() => {
                in_batches(function, points, values)
            }
            (None, Body::Function { function, .. }) => {
                self.session.check_cancelled()?;
                function.evaluate(points, values)
            }
            (None, Body::Simulated(simulated)) => {
                let run = |batch: Batch<'_>| self.simulate(simulated, batch);
                self.session.evaluate(points, values, width, batching, run)
            }
        }
    }

    /// Whether computing the results leaves the points as they were.
    fn keeps_points(&self) -> bool {
        self.delegate.is_some() || self.has_simulator()
    }

    fn simulate(&self, simulated: &Simulated, batch: Batch<'_>) -> Result<(), IntegrandError> {
        let Simulated { parsed, simulator, .. } = simulated;
        let mut inputs = batch.points();
        parsed.to_inputs(&mut inputs)?;
        let mut parameters = parsed.to_parameters(&mut inputs);
        let rows = parameters.values(Layout::Rows);
        Ok(simulator.evaluate(&self.session, batch.keys, rows, batch.results)?)
    }

    /// Has a function or a delegate do a batch, and stores its runs.
    fn call(&self, function: &dyn Integrand, batch: Batch<'_>) -> Result<(), IntegrandError> {
        let len = batch.keys.len();
        let width = self.result_names().len();
        let mut values = Block::new();
        values.reshape(len, width, function.layout()).fill(f64::NAN);
        let begun = Instant::now();
        function.evaluate(&mut batch.points(), &mut values)?;
        let time = begun.elapsed();
        if (values.len(), values.width()) != (len, width) {
            return Err("it changed the shape of its block of values".into());
        }
        batch.results.copy_from_slice(values.values(Layout::Rows));
        if let Some(store) = self.session.run_store() {
            store.add(
                batch.keys.iter().copied().zip(batch.results.chunks(width).map(Outcome::of)),
            )?;
            store.weigh(len, time);
        }
        Ok(())
    }
}

/// The first `len` rows of a block.
fn copy(block: &mut Block, len: usize) -> Block {
    let width = block.width();
    let mut copy = Block::new();
    copy.reshape(len, width, Layout::Rows)
        .copy_from_slice(&block.values(Layout::Rows)[..len * width]);
    copy
}

/// A model that was read from text leaves its inputs in place of the points.
impl Integrand for Model {
    fn dim(&self) -> usize {
        self.coordinates().len()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        if self.simulator().is_some_and(|simulator| !simulator.is_ready()) {
            return Err("a model with a simulator must be prepared before it is evaluated".into());
        }
        self.write_results(points, values)?;
        if self.keeps_points() {
            self.to_inputs(points)?;
        }
        if let Body::Simulated(simulated) = &self.body
            && let Some(outputs) = &simulated.outputs
        {
            // A formula could turn the results of a failed run into numbers.
            let failed =
                Vec::from_iter(values.rows().map(|row| row.iter().any(|x| !x.is_finite())));
            outputs.apply(points, values);
            for (row, _) in values.rows().zip(failed).filter(|(_, has_failed)| *has_failed) {
                row.fill(f64::NAN);
            }
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs.len()
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        match &self.body {
            Body::Function { function, .. } => function.rare_outcomes(),
            _ => self.parsed().map_or_else(Vec::new, Integrand::rare_outcomes),
        }
    }

    fn layout(&self) -> Layout {
        match &self.body {
            Body::Function { function, .. } => function.layout(),
            _ => Layout::Columns,
        }
    }
}

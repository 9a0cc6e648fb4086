//! Evaluations that enter no estimate. All of them go through a [`Pilot`], which counts them.

use qmc_core::{Block, Error, Integrand, Layout, Role, Sampler, Seed};

/// The size of [`Pilot::points`]: enough to tell the magnitude of the values, and cheap beside a run.
const MOST_POINTS: u64 = 64;

/// Evaluates an integrand outside the replicates, and counts the evaluations.
pub(crate) struct Pilot<'a> {
    integrand: &'a dyn Integrand,
    values: Block,
    evaluations: u64,
}

impl<'a> Pilot<'a> {
    pub(crate) fn new(integrand: &'a dyn Integrand, roles: &[Role]) -> Self {
        let mut values = Block::new();
        values.set_roles(roles);
        Self { integrand, values, evaluations: 0 }
    }

    /// Up to [`MOST_POINTS`] points that are independent of every replicate.
    pub(crate) fn points(sampler: &Sampler, seed: u64) -> Result<Block, Error> {
        let set = sampler.replicate(Seed::new(seed).named("pilot").word(0), 0)?;
        let mut points = Block::new();
        points.fill(&set, 0, set.capacity().min(MOST_POINTS) as usize, Layout::Columns)?;
        Ok(points)
    }

    /// The values at `points`, which the integrand may overwrite. They are NaN if it fails: a fault
    /// is left for the run to report, which can say where it is.
    pub(crate) fn evaluate(&mut self, points: &mut Block) -> &mut Block {
        let len = points.len();
        let has_values = len > 0 && self.values.evaluate(self.integrand, points).is_ok();
        if has_values {
            self.evaluations += self.values.evaluations();
        } else {
            self.evaluations += len as u64;
            self.values.reshape(len, self.integrand.outputs(), Layout::Columns).fill(f64::NAN);
        }
        &mut self.values
    }

    pub(crate) fn evaluations(&self) -> u64 {
        self.evaluations
    }
}

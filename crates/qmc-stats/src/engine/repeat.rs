//! Replicates of any random computation, such as a Markov chain or a user's script.

mod interaction;
mod jumps;
mod passes;
mod repetition;
mod tails;
mod variation;

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
};

use qmc_core::{Error, Seed, Warning};

pub use self::{passes::Pass, repetition::Repetition, variation::Variation};
use super::{
    job::MOST_MEANS,
    threads::{join, with_threads},
};
use crate::{Estimate, Plan, Summary, arithmetic::Moments, plan::Stopping, results::Adapting};

/// Computes the outputs of one replicate, from its number and its key.
type Replicate<'a> = &'a (dyn Fn(usize, Seed) -> Result<Vec<f64>, Error> + Sync);

impl Plan {
    /// Averages independent replicates of a computation of your own, with this plan's seed,
    /// interval and threads.
    ///
    /// `replicate` gets its number and its own key, and returns its estimate of each output. `n` is
    /// only reported.
    ///
    /// # Errors
    ///
    /// The first of `replicate`, an estimate that is not finite, an interval that does not fit, or
    /// a plan with a start, a tolerance, controls or weights.
    pub fn repeat(
        &self,
        n: u64,
        replicate: impl Fn(usize, Seed) -> Result<Vec<f64>, Error> + Sync,
    ) -> Result<Estimate, Error> {
        if self.start != 0 || self.stopping != Stopping::default() || self.auxiliary_outputs() > 0 {
            let option = "a start, a tolerance, a control or a weight";
            return Err(Error::not_applicable(
                option,
                "each replicate is one whole run, of a fixed size",
            ));
        }
        self.check_only_means("a run of whole replicates")?;
        Error::check_size(
            "number of replicates",
            self.replicates as u64,
            MOST_MEANS,
            "raise n instead",
        )?;
        self.check_interval(self.replicates)?;
        let seed = self.seed_or_fresh()?;
        let first_failure = AtomicUsize::new(usize::MAX);
        let rows = with_threads(self.threads, |threads| {
            run(&replicate, Seed::new(seed), 0..self.replicates, threads > 1, &first_failure)
        })??;
        if rows.iter().any(|row| row.is_empty() || row.len() != rows[0].len()) {
            return Err(Error::invalid(
                "replicates",
                "each must give the same number of outputs, and at least one",
            ));
        }
        let summarize = |output: usize| {
            let means = Vec::from_iter(rows.iter().map(|row| row[output]));
            let pooled = Moments::of(&means);
            if !pooled.is_finite() {
                return Err(Error::Overflow { output });
            }
            Summary::new(pooled.mean(), means, self.interval, self.level, seed)
        };
        let outputs = (0..rows[0].len()).map(summarize).collect::<Result<Vec<_>, Error>>()?;
        let mut warnings = Vec::new();
        if self.replicates == 1 {
            warnings.push(Warning::OneReplicate);
        }
        let agree = (0..outputs.len()).filter(|&output| outputs[output].std_error() == 0.0);
        warnings.extend(agree.map(|output| Warning::ReplicatesAgree { output }));
        let evaluations = n.saturating_mul(self.replicates as u64);
        Ok(Estimate {
            outputs,
            n,
            seed,
            evaluations,
            effective_size: None,
            warnings,
            kept: None,
            adapting: Adapting::NotTried,
        })
    }

    /// The estimate of a value that needs no points, since it is known to within `error`. This serves the
    /// Python package, and may change in any release.
    ///
    /// # Errors
    ///
    /// A number of replicates or a level that does not fit.
    #[doc(hidden)]
    pub fn exact(&self, value: f64, error: f64) -> Result<Estimate, Error> {
        let plain = Self { stopping: Stopping::default(), threads: Some(1), ..self.clone() };
        let mut estimate = plain.repeat(0, |_, _| Ok(vec![value]))?;
        estimate.outputs[0].widen([error; 2]);
        estimate.warnings.clear();
        Ok(estimate)
    }
}

/// The outputs of each replicate in `range`. Replicates that follow a failure are skipped and those
/// before it are not, so the error that is reported is the first, on any number of threads.
fn run(
    replicate: Replicate<'_>,
    seed: Seed,
    range: Range<usize>,
    is_parallel: bool,
    first_failure: &AtomicUsize,
) -> Result<Vec<Vec<f64>>, Error> {
    if is_parallel && range.len() > 1 {
        let middle = range.start.midpoint(range.end);
        let half = |range| run(replicate, seed, range, true, first_failure);
        let (left, right) = join(|| half(range.start..middle), || half(middle..range.end));
        return Ok(left?.into_iter().chain(right?).collect());
    }
    let needed = range.take_while(|&number| number < first_failure.load(Ordering::Relaxed));
    let one = |number: usize| {
        let outputs = replicate(number, seed.child(number as u64));
        if outputs.is_err() {
            first_failure.fetch_min(number, Ordering::Relaxed);
        }
        outputs
    };
    needed.map(one).collect()
}

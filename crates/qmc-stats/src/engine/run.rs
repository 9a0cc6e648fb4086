//! Running a plan in this process: evaluate what is missing, report, and raise n until the stopping
//! rule is met.

use std::ops::ControlFlow;

use qmc_core::{Error, Integrand, Progress, Sampler, Warning};

use super::{
    Evaluator, Job, Tally, Watcher, evaluation::Work, job::Setup, threads::check_threads,
    with_threads,
};
use crate::{Estimate, Plan, collect::Recipe};

impl Plan {
    /// Estimates the integral of each output of `integrand`.
    ///
    /// # Errors
    ///
    /// Before any evaluation: a size that is 0 or past its limit, an option that does not fit, or
    /// dimensions that differ. The limits are the sampler's capacity, 2^48 evaluations in all, 2^24
    /// replicates times outputs, and 1024 threads.
    ///
    /// During the run: the first NaN, infinite value, value out of bounds or failure, in order of
    /// replicate and index.
    pub fn run(&self, integrand: &dyn Integrand, sampler: &Sampler) -> Result<Estimate, Error> {
        let tally = Tally::new(Job::new(self, integrand, sampler)?);
        tally.run(integrand, sampler, None, &Tally::report)
    }

    /// [`run`](Self::run), telling `progress` after each block, from whichever thread did it.
    ///
    /// It can cancel the run by returning `Break`. A run with a tolerance then gives the estimate
    /// of its last complete n, if it has one.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        &self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Estimate, Error> {
        let tally = Tally::new(Job::new(self, integrand, sampler)?);
        tally.run(integrand, sampler, Some(&progress), &Tally::report)
    }

    /// Finds any mistake in the plan, without evaluating `integrand`.
    ///
    /// # Errors
    ///
    /// Those that [`run`](Self::run) gives before any evaluation.
    pub fn check(&self, integrand: &dyn Integrand, sampler: &Sampler) -> Result<(), Error> {
        check_threads(self.threads)?;
        Job::new(self, integrand, sampler).map(drop)
    }

    /// An empty [`Tally`], to do the same work in parts. It fixes the seed, and makes any
    /// [probe](crate::Guards::Probe) of the integrand.
    ///
    /// # Errors
    ///
    /// Those that [`run`](Self::run) gives before any evaluation.
    pub fn tally(&self, integrand: &dyn Integrand, sampler: &Sampler) -> Result<Tally, Error> {
        let mut tally = Tally::with_digest(Job::new(self, integrand, sampler)?, sampler)?;
        tally.job.probe(integrand);
        Ok(tally)
    }

    /// An empty [`Tally`] for results that were computed elsewhere, with this many `outputs` at
    /// each point. Its n and its replicates are as many as are [recorded](Tally::record).
    ///
    /// ```
    /// let mut tally = qmc_stats::Plan::new().tally_results(1)?;
    /// tally.record(0, 0, &[1.0, 2.0])?;
    /// tally.record(1, 0, &[2.0, 5.0])?;
    /// assert_eq!(tally.estimate()?.outputs()[0].replicate_means(), [1.5, 3.5]);
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are no outputs or too many, or if the plan has a tolerance.
    pub fn tally_results(&self, outputs: usize) -> Result<Tally, Error> {
        if self.stopping.is_set() {
            return Err(Error::not_applicable("a tolerance", "the results are computed already"));
        }
        let job = Job::unchecked(&self.clone().n(1).replicates(1), Setup::of_results(outputs))?;
        job.check_sizes()?;
        Ok(Tally::new(job))
    }
}

/// Makes the estimate of a tally that is complete at its n.
pub(crate) type Reporter<'a> = &'a (dyn Fn(&Tally) -> Result<Estimate, Error> + Sync);

impl Tally {
    /// Does all the work that is missing, on the plan's threads, and gives the estimate.
    /// `progress` is as in [`Plan::run_with_progress`].
    ///
    /// # Errors
    ///
    /// Those of [`Unit::run`](crate::Unit::run), and [`Error::Cancelled`].
    pub fn finish(
        self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Estimate, Error> {
        self.check_fits(integrand, sampler)?;
        self.run(integrand, sampler, Some(&progress), &Self::report)
    }

    /// The loop of every estimator that can stop at a tolerance.
    pub(crate) fn run(
        mut self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        watcher: Option<Watcher<'_>>,
        report: Reporter<'_>,
    ) -> Result<Estimate, Error> {
        with_threads(self.job.plan.threads, |threads| {
            self.job.probe(integrand);
            let evaluator = Evaluator { integrand, sampler, threads, watcher };
            let mut last: Option<Estimate> = None;
            loop {
                let filled = self.fill(&evaluator);
                // A run that is cancelled on its way to a tolerance keeps its last complete n.
                if let (Err(Error::Cancelled), Some(last)) = (&filled, last) {
                    return Ok(cancelled(last));
                }
                filled?;
                let estimate = self.judge(report(&self)?);
                if !self.grow(&estimate) {
                    return Ok(estimate);
                }
                last = Some(estimate);
            }
        })?
    }

    /// Evaluates all that is missing at the current n. If that is the plan's last, the tally can no
    /// longer be extended or saved.
    pub(crate) fn fill(&mut self, evaluator: &Evaluator<'_>) -> Result<(), Error> {
        let is_last = self.job.size_after(self.n).is_none();
        let final_n = is_last.then_some(self.n);
        let recipe = Recipe { final_n, ..self.job.recipe() };
        // Replicates that lack the same indices are done together, so that they share the threads.
        let mut missing: Vec<Work> = Vec::new();
        for (replicate, indices) in self.gaps() {
            match missing.last_mut() {
                Some(work) if work.replicates.end == replicate && work.indices == indices => {
                    work.replicates.end += 1;
                }
                _ => missing.push(Work { replicates: replicate..replicate + 1, indices }),
            }
        }
        for work in missing {
            for part in evaluator.evaluate(&self.job, recipe, work, self.progress())? {
                self.collection.merge(part, recipe.leaf);
            }
        }
        Ok(())
    }
}

/// Marks an estimate as one that missed its tolerance because the run was cancelled.
fn cancelled(mut estimate: Estimate) -> Estimate {
    for warning in &mut estimate.warnings {
        if let Warning::ToleranceNotMet { cancelled, .. } = warning {
            *cancelled = true;
        }
    }
    estimate
}

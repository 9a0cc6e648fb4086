use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicU64, Ordering},
};

use qmc_core::{Error, Integrand, Sampler, Warning, check_range};

use crate::{
    Estimate, IntervalKind, Progress, Summary, evaluation::Work, moments::Moments,
    stopping::Stopping, threads::with_threads,
};

type Watcher<'a> = &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync);

/// How many points to evaluate, and how to report on them.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Plan {
    n: Option<u64>,
    start: u64,
    replicates: usize,
    seed: Option<u64>,
    level: f64,
    threads: Option<usize>,
    interval: IntervalKind,
    stopping: Stopping,
}

impl Plan {
    /// The defaults that each method below states.
    pub fn new() -> Self {
        Self {
            n: None,
            start: 0,
            replicates: 10,
            seed: None,
            level: 0.95,
            threads: None,
            interval: IntervalKind::Student,
            stopping: Stopping::default(),
        }
    }

    /// The number of points in each replicate. An unbalanced number gives a warning.
    ///
    /// The default is the largest balanced number up to 2^16, or all points of a set that is
    /// balanced only as a whole. With a tolerance this is the first n, by default up to 2^10.
    pub fn n(self, n: u64) -> Self {
        Self { n: Some(n), ..self }
    }

    /// The index of the first point, 0 by default. Keep it a multiple of n.
    pub fn start(self, start: u64) -> Self {
        Self { start, ..self }
    }

    /// The number of independent replicates, 10 by default.
    ///
    /// Error falls faster in n than in replicates, so raise this only for a steadier error bar.
    pub fn replicates(self, replicates: usize) -> Self {
        Self { replicates, ..self }
    }

    /// The seed. By default one is drawn with [`system_seed`], and the estimate reports it.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The confidence level of the interval, 0.95 by default.
    pub fn level(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// The kind of interval, Student's t by default.
    pub fn interval(self, interval: IntervalKind) -> Self {
        Self { interval, ..self }
    }

    /// Raises n until each output's interval lies within this distance of its estimate.
    ///
    /// Each step doubles n, or multiplies it by the base of a net, and reuses every evaluation. If
    /// the budget runs out first, the estimate says that it
    /// [missed the tolerance](Estimate::missed_tolerance). Stopping when the interval happens to be
    /// narrow makes it cover a little less often than its level says.
    pub fn abs_tol(self, tolerance: f64) -> Self {
        Self { stopping: Stopping { absolute: Some(tolerance), ..self.stopping }, ..self }
    }

    /// Like [`abs_tol`](Self::abs_tol), as a share of the estimate. Given both, either is enough.
    pub fn rel_tol(self, tolerance: f64) -> Self {
        Self { stopping: Stopping { relative: Some(tolerance), ..self.stopping }, ..self }
    }

    /// The largest n that a tolerance may take, 2^24 by default.
    pub fn max_n(self, max_n: u64) -> Self {
        Self { stopping: Stopping { max_n: Some(max_n), ..self.stopping }, ..self }
    }

    /// The number of threads, which never changes a result. By default it is the current `rayon`
    /// pool's, or 1 without the `threads` feature.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Estimates the integral of each output of `integrand`.
    ///
    /// # Errors
    ///
    /// Before any evaluation: a size that is 0 or past its limit, an interval or tolerance
    /// that does not fit, or dimensions that differ. The limits are the sampler's capacity, 2^48 evaluations in all, 2^24
    /// replicates times outputs, and 1024 threads.
    ///
    /// During the run: the first NaN, infinite value, value out of bounds or failure, in order of replicate and index.
    pub fn run(&self, integrand: &dyn Integrand, sampler: &Sampler) -> Result<Estimate, Error> {
        self.execute(integrand, sampler, None)
    }

    /// [`run`](Self::run), telling `progress` after each block, from whichever thread did it.
    ///
    /// It can cancel the run by returning `Break`. A run with a tolerance then gives the estimate of
    /// its last complete n, if it has one.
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
        self.execute(integrand, sampler, Some(&progress))
    }

    fn execute(
        &self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        watcher: Option<Watcher<'_>>,
    ) -> Result<Estimate, Error> {
        let sizes =
            self.stopping.sizes(self.n, sampler, sampler.capacity().saturating_sub(self.start));
        self.check(integrand, sampler, sizes[sizes.len() - 1])?;
        let replicates = if sampler.is_randomized() { self.replicates } else { 1 };
        self.stopping.check(self.n, sampler, replicates, self.interval)?;
        // With one replicate, Student's t is only the default, and its absence a warning.
        self.interval.check(
            replicates.max(if self.interval == IntervalKind::Student { 2 } else { 0 }),
            self.level,
        )?;
        let (seed, bounds) = (self.seed.map_or_else(system_seed, Ok)?, self.interval.bounds());
        let evaluations = AtomicU64::new(0);
        let stage = |from: u64, n: u64, threads| {
            let after_block = |len| {
                let progress = || Progress {
                    done: evaluations.fetch_add(len, Ordering::Relaxed) + len,
                    planned: n * replicates as u64,
                };
                if watcher.is_some_and(|watcher| watcher(progress()).is_break()) {
                    Err(Error::Cancelled)
                } else {
                    Ok(())
                }
            };
            let (start, after_block) = (self.start + from, &after_block);
            Work { integrand, sampler, seed, start, n: n - from, replicates, bounds, after_block }
                .run(threads)
        };
        with_threads(self.threads, |threads| {
            let (mut n, mut moments) = (sizes[0], stage(0, sizes[0], threads)?);
            let mut later = sizes[1..].iter().peekable();
            loop {
                let mut estimate = self.report(&moments, integrand.outputs(), sampler, n, seed)?;
                let is_last = later.peek().is_none();
                if !self.stopping.is_set()
                    || estimate
                        .outputs
                        .iter()
                        .all(|output| self.stopping.is_met(output, n, is_last))
                {
                    return Ok(estimate);
                }
                match later.next().map(|&next| Ok((next, stage(n, next, threads)?))) {
                    Some(Ok((next, more))) => {
                        moments
                            .iter_mut()
                            .zip(more)
                            .for_each(|(sums, more)| *sums = sums.merge(more));
                        n = next;
                    }
                    None | Some(Err(Error::Cancelled)) => {
                        estimate.warnings.push(Warning::ToleranceNotMet { n, cancelled: !is_last });
                        return Ok(estimate);
                    }
                    Some(Err(error)) => return Err(error),
                }
            }
        })?
    }

    /// `moments` holds those of each output for replicate 0, then for replicate 1, and so on.
    fn report(
        &self,
        moments: &[Moments],
        count: usize,
        sampler: &Sampler,
        n: u64,
        seed: u64,
    ) -> Result<Estimate, Error> {
        let mut warnings = sampler.balance().check(self.start, n, sampler.capacity());
        if !sampler.is_randomized() {
            warnings.push(Warning::NotRandomized);
        } else if self.replicates == 1 {
            warnings.push(Warning::OneReplicate);
        }
        let mut outputs = Vec::new();
        for output in 0..count {
            let each = || moments[output..].iter().step_by(count).copied();
            let pooled = each().reduce(Moments::merge).filter(Moments::is_finite);
            let (pooled, means) =
                (pooled.ok_or(Error::Overflow { output })?, each().map(|sums| sums.mean()));
            let summary = Summary::new(pooled, means.collect(), self.interval, self.level, seed)?;
            if summary.std_error() == 0.0 {
                warnings.push(Warning::ReplicatesAgree { output });
            }
            outputs.push(summary);
        }
        Ok(Estimate { outputs, n, seed, warnings })
    }

    fn check(&self, integrand: &dyn Integrand, sampler: &Sampler, n: u64) -> Result<(), Error> {
        const MEANS: u64 = 1 << 24;
        const EVALUATIONS: u128 = 1 << 48;
        if integrand.dim() != sampler.dim() {
            let (wanted, given) = (integrand.dim(), sampler.dim());
            let reason =
                format!("the integrand takes {wanted} coordinates, and the points have {given}");
            return Err(Error::invalid("dimension", reason));
        }
        let (outputs, replicates) = (integrand.outputs() as u64, self.replicates as u64);
        Error::check_size("number of outputs", outputs, MEANS, "integrate them in groups")?;
        Error::check_size("number of replicates", replicates, MEANS / outputs, "raise n instead")?;
        Error::check_size("number of points", n, u64::MAX, "")?;
        check_range(self.start, n, sampler.capacity())?;
        let value = u128::from(n) * u128::from(replicates);
        if value > EVALUATIONS {
            let (what, remedy) = ("number of evaluations", "lower n or the number of replicates");
            return Err(Error::TooLarge { what, value, limit: EVALUATIONS, remedy });
        }
        let threads = self.threads.unwrap_or(1) as u64;
        Error::check_size("number of threads", threads, 1024, "use about one for each core")
    }
}

impl Default for Plan {
    fn default() -> Self {
        Self::new()
    }
}

/// A seed from the operating system. It is below 2^53, so it survives JSON and spreadsheets.
///
/// # Errors
///
/// [`Error::System`] if the system has no random bits to give.
pub fn system_seed() -> Result<u64, Error> {
    getrandom::u64().map(|bits| bits >> 11).map_err(|error| Error::System {
        reason: format!("cannot draw a seed from the system ({error}); give one instead"),
    })
}

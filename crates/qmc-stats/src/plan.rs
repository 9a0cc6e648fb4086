use qmc_core::{Error, Integrand, Sampler, Warning, check_range};

use crate::{
    Estimate, Summary, evaluation::Work, moments::Moments, student, threads::with_threads,
};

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
}

impl Plan {
    /// The defaults that each method below states.
    pub fn new() -> Self {
        Self { n: None, start: 0, replicates: 10, seed: None, level: 0.95, threads: None }
    }

    /// The number of points in each replicate. An unbalanced number gives a warning.
    ///
    /// The default is the largest balanced number up to 2^16, or all points of a set that is
    /// balanced only as a whole.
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

    /// The number of threads, which never changes a result. By default it is the current `rayon`
    /// pool's, or 1 without the `threads` feature.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Estimates the integral of each output of `integrand`.
    ///
    /// # Errors
    ///
    /// Before any evaluation: a size that is 0 or past its limit, a level outside (0, 1), or
    /// dimensions that differ. The limits are the sampler's capacity, 2^48 evaluations in all, 2^24
    /// replicates times outputs, and 1024 threads.
    ///
    /// During the run: the first NaN, infinite value or failure, in order of replicate and index.
    pub fn run(&self, integrand: &dyn Integrand, sampler: &Sampler) -> Result<Estimate, Error> {
        let (capacity, balance) = (sampler.capacity(), sampler.balance());
        let n = self.n.or(balance.round_down(1 << 16, capacity)).unwrap_or(capacity);
        self.check(integrand, sampler, n)?;
        let seed = self.seed.map_or_else(system_seed, Ok)?;
        let replicates = if sampler.is_randomized() { self.replicates } else { 1 };
        let work = Work { integrand, sampler, seed, start: self.start, n, replicates };
        let moments = with_threads(self.threads, |threads| work.run(threads))??;

        let mut warnings = balance.check(self.start, n, capacity);
        if !sampler.is_randomized() {
            warnings.push(Warning::NotRandomized);
        } else if replicates == 1 {
            warnings.push(Warning::OneReplicate);
        }
        let critical = (replicates > 1)
            .then(|| (self.level, student::critical_value(self.level, replicates as f64 - 1.0)));
        let mut outputs = Vec::new();
        for output in 0..integrand.outputs() {
            let each = || moments[output..].iter().step_by(integrand.outputs()).copied();
            let pooled = each().reduce(Moments::merge).filter(Moments::is_finite);
            let pooled = pooled.ok_or(Error::Overflow { output })?;
            let summary = Summary::new(pooled, each().map(|sums| sums.mean()).collect(), critical);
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
        if !(self.level > 0.0 && self.level < 1.0) {
            let reason =
                format!("it is {}, and must lie between 0 and 1, as 0.95 does", self.level);
            return Err(Error::invalid("confidence level", reason));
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

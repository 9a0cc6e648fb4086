//! The settings of a run. The engine reads them, and they know nothing of it.

mod combine;
mod restate;
mod stopping;

use std::sync::Arc;

use qmc_core::{Error, Role};

pub(crate) use self::{combine::Combine, restate::Restate, stopping::Stopping};
use crate::{Guards, Importance, IntervalKind, guards::BlindSpots};

/// How many points to evaluate, and how to report on them.
///
/// With the `serde` feature it can be saved, without its number of threads and any function
/// of the means.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Plan {
    pub(crate) label: String,
    pub(crate) n: Option<u64>,
    pub(crate) start: u64,
    pub(crate) replicates: usize,
    pub(crate) max_replicates: Option<usize>,
    pub(crate) seed: Option<u64>,
    pub(crate) level: f64,
    pub(crate) threads: Option<usize>,
    pub(crate) interval: IntervalKind,
    pub(crate) stopping: Stopping,
    pub(crate) controls: Vec<f64>,
    pub(crate) importance: Option<Importance>,
    pub(crate) guards: Guards,
    pub(crate) waits_for_hits: bool,
    pub(crate) keeps_values: bool,
    pub(crate) combine: Option<Combine>,
    /// What the pilots of an [`Adaptation`](crate::Adaptation) know. It is stored with that, and not here.
    pub(crate) blind_spots: Option<Arc<BlindSpots>>,
    /// Figures of the kept values to report in place of the means. They are not stored either.
    pub(crate) restate: Option<Restate>,
}

impl Plan {
    /// The defaults that each method below states.
    pub fn new() -> Self {
        Self {
            label: String::new(),
            n: None,
            start: 0,
            replicates: 10,
            max_replicates: None,
            seed: None,
            level: 0.95,
            threads: None,
            interval: IntervalKind::Student,
            stopping: Stopping::default(),
            controls: Vec::new(),
            importance: None,
            guards: Guards::default(),
            waits_for_hits: false,
            keeps_values: false,
            combine: None,
            blind_spots: None,
            restate: None,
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

    /// The seed. By default one is drawn from the system, and the estimate reports it.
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

    /// How hard to look for jumps, heavy tails and peaks, which the spread of the replicates can
    /// miss. By default the values are searched, and the integrand is [probed](Guards::Probe).
    ///
    /// What is found widens the interval, or gives a warning. It never changes the estimate for a
    /// given n, nor the standard error.
    pub fn guards(self, guards: Guards) -> Self {
        Self { guards, ..self }
    }

    /// Raises n until each output's interval lies within this distance of its estimate.
    ///
    /// Each step doubles n, or multiplies it by the base of a net, and reuses every evaluation. If
    /// the budget runs out first, the estimate says that it
    /// [missed the tolerance](crate::Estimate::missed_tolerance). Stopping when the interval happens to be
    /// narrow makes it cover a little less often than its level says.
    pub fn abs_tol(self, tolerance: f64) -> Self {
        Self { stopping: Stopping { abs_tol: Some(tolerance), ..self.stopping }, ..self }
    }

    /// Like [`abs_tol`](Self::abs_tol), as a share of the estimate. Given both, either is enough.
    pub fn rel_tol(self, tolerance: f64) -> Self {
        Self { stopping: Stopping { rel_tol: Some(tolerance), ..self.stopping }, ..self }
    }

    /// The largest n that a tolerance may take, 2^24 by default.
    pub fn max_n(self, max_n: u64) -> Self {
        Self { stopping: Stopping { max_n: Some(max_n), ..self.stopping }, ..self }
    }

    /// Lets a run that nearly meets its tolerance add replicates, up to this many in all, in place of
    /// doubling n. Twice the first number is a good limit. By default none is added.
    pub fn max_replicates(self, most: usize) -> Self {
        Self { max_replicates: Some(most), ..self }
    }

    /// Whether an output whose values are all equal keeps a run with a tolerance going, in case it
    /// is a rare event. By default it does only if every output is like that.
    pub fn wait_for_hits(self, waits_for_hits: bool) -> Self {
        Self { waits_for_hits, ..self }
    }

    /// Takes the last outputs as control variates with these known means, and reports the others.
    ///
    /// The coefficients come from regressing the means of the replicates, since those of single
    /// points are right only for Monte Carlo. That costs a degree of freedom for each control, and
    /// adds a bias that shrinks with the number of replicates, so use 20 or more.
    pub fn controls(self, means: &[f64]) -> Self {
        Self { controls: means.into(), ..self }
    }

    /// Takes the last output as the logarithm of an importance weight, the target's density over
    /// the proposal's, and reports the means of the others under the target.
    pub fn importance(self, importance: Importance) -> Self {
        Self { importance: Some(importance), ..self }
    }

    /// Whether to keep every value, for the estimate's [`outcomes`](crate::Estimate::outcomes).
    ///
    /// That takes 8 bytes for each value, and as much again once they are sorted. A run is refused
    /// at its start if the system will not give that much.
    pub fn keep(self, keeps_values: bool) -> Self {
        Self { keeps_values, ..self }
    }

    /// Reports functions of the outputs' means, such as a ratio, in place of the means. A tolerance
    /// then applies to those.
    ///
    /// `function` gets the means and returns one or more values. The interval is the jackknife's
    /// over replicates, with the guards. The estimate has a bias of the order of its variance.
    pub fn combine(self, function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        self.combine_after(0, function)
    }

    /// Like [`combine`](Self::combine), but the first `shown` means are reported too, before the
    /// values of `function`.
    pub fn combine_after(
        self,
        shown: usize,
        function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { combine: Some(Combine::new(shown, function)), ..self }
    }

    /// A name for the integrand, such as its version. Tallies with different labels do not merge.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// The number of threads, which never changes a result. By default it is the current `rayon`
    /// pool's, or 1 without the `threads` feature.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The [`n`](Self::n) that was given, if any was.
    pub fn given_n(&self) -> Option<u64> {
        self.n
    }

    /// The [`seed`](Self::seed) that was given, or else a new one from the operating system. That
    /// is below 2^53, so it survives JSON and spreadsheets.
    ///
    /// # Errors
    ///
    /// [`Error::System`] if the system has no random bits to give.
    pub fn seed_or_fresh(&self) -> Result<u64, Error> {
        if let Some(seed) = self.seed {
            return Ok(seed);
        }
        // Dropping 11 of the 64 bits leaves the 53 that a float holds exactly.
        #[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
        let fresh = || getrandom::u64().map(|bits| bits >> 11);
        #[cfg(all(target_family = "wasm", target_os = "unknown"))]
        let fresh = || Err("WebAssembly has no source of random bits");
        fresh().map_err(|error| Error::System {
            reason: format!("cannot draw a seed from the system ({error}); give one instead"),
        })
    }

    /// The role of each of an integrand's outputs: values, then controls, then any weight.
    pub(crate) fn roles(&self, outputs: usize) -> Vec<Role> {
        let mut roles = vec![Role::Value; outputs - self.auxiliary_outputs()];
        roles.extend(self.controls.iter().map(|_| Role::Control));
        roles.extend(self.importance.map(|_| Role::LogWeight));
        roles
    }

    /// The number of outputs that are controls or a weight, and so are not reported.
    pub(crate) fn auxiliary_outputs(&self) -> usize {
        self.controls.len() + usize::from(self.importance.is_some())
    }

    /// Checks that the level is valid, and that the kind of interval can do with these replicates.
    pub(crate) fn check_interval(&self, replicates: usize) -> Result<(), Error> {
        // Student's t is the default, so with one replicate its absence is a warning, not an error.
        let least = if self.interval == IntervalKind::Student { 2 } else { 0 };
        self.interval.check(replicates.max(least), self.level)
    }

    /// Refuses several replicates. The default number passes, because the user may not have set it.
    pub(crate) fn check_one_replicate(&self, reason: &str) -> Result<(), Error> {
        let asks_for_several = self.replicates != 1 && self.replicates != Self::new().replicates;
        if asks_for_several || self.max_replicates.is_some() {
            return Err(Error::not_applicable("a number of replicates", reason));
        }
        Ok(())
    }

    /// Refuses an interval, controls or weights, for an estimator that has no use for them.
    pub(crate) fn check_plain(&self, estimator: &str) -> Result<(), Error> {
        if self.interval != IntervalKind::Student || self.auxiliary_outputs() > 0 {
            let reason = format!("{estimator} has no use for one");
            return Err(Error::not_applicable("a control, a weight or a kind of interval", reason));
        }
        self.check_only_means(estimator)
    }

    /// Refuses kept values and functions of the means, for an estimator that reports only means.
    pub(crate) fn check_only_means(&self, estimator: &str) -> Result<(), Error> {
        if self.keeps_values || self.combine.is_some() {
            let reason = format!("{estimator} has no use for that");
            return Err(Error::not_applicable("keeping the values or combining the means", reason));
        }
        Ok(())
    }
}

impl Default for Plan {
    fn default() -> Self {
        Self::new()
    }
}

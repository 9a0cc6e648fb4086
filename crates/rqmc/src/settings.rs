//! What an integral and a simulation have in common: a plan, and a choice of points.

use qmc_core::{Error, Sampler};
use qmc_stats::{Estimate, Plan};

use crate::{Method, Randomize, Sampling, sampling::check_simd_level};

#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub(crate) plan: Plan,
    pub(crate) sampling: Option<Sampling>,
    pub(crate) randomize: Option<Randomize>,
    pub(crate) own_points: Option<Result<Sampler, Error>>,
}

impl Settings {
    /// The user's own points, if those were given.
    pub(crate) fn take_own(&mut self) -> Result<Option<Sampler>, Error> {
        if self.own_points.is_some() && (self.sampling.is_some() || self.randomize.is_some()) {
            let reason = "the points were given as well; keep one or the other";
            return Err(Error::not_applicable("a method or randomization by name", reason));
        }
        check_simd_level().and(self.own_points.take().transpose())
    }

    /// The points of the method that was named, or else of the `usual` method.
    pub(crate) fn named(&self, dim: usize, usual: Method) -> Result<Sampler, Error> {
        self.chosen(usual).sampler(dim, self.plan.given_n())
    }

    fn chosen(&self, usual: Method) -> Sampling {
        let sampling = self.sampling.clone().unwrap_or(usual.into());
        match self.randomize {
            Some(randomize) => sampling.randomize(randomize),
            None => sampling,
        }
    }

    /// Adds any warnings about a parameter file.
    pub(crate) fn finish(&self, estimate: Estimate) -> Estimate {
        let warnings = self.chosen(Method::Sobol).warnings(estimate.n());
        estimate.with_warnings(warnings)
    }

    pub(crate) fn sampler(&mut self, dim: usize, usual: Method) -> Result<Sampler, Error> {
        self.take_own()?.map_or_else(|| self.named(dim, usual), Ok)
    }
}

/// The methods of a builder with a field `settings`.
macro_rules! setters {
    () => {
        /// The number of points in each replicate:
        /// see [`Plan::n`](crate::stats::Plan::n).
        pub fn n(mut self, n: u64) -> Self {
            self.settings.plan = self.settings.plan.n(n);
            self
        }

        /// The index of the first point:
        /// see [`Plan::start`](crate::stats::Plan::start).
        pub fn start(mut self, start: u64) -> Self {
            self.settings.plan = self.settings.plan.start(start);
            self
        }

        /// The number of replicates:
        /// see [`Plan::replicates`](crate::stats::Plan::replicates).
        pub fn replicates(mut self, replicates: usize) -> Self {
            self.settings.plan = self.settings.plan.replicates(replicates);
            self
        }

        /// The seed:
        /// see [`Plan::seed`](crate::stats::Plan::seed).
        pub fn seed(mut self, seed: u64) -> Self {
            self.settings.plan = self.settings.plan.seed(seed);
            self
        }

        /// The confidence level:
        /// see [`Plan::level`](crate::stats::Plan::level).
        pub fn level(mut self, level: f64) -> Self {
            self.settings.plan = self.settings.plan.level(level);
            self
        }

        /// The kind of interval:
        /// see [`Plan::interval`](crate::stats::Plan::interval).
        pub fn interval(mut self, interval: $crate::IntervalKind) -> Self {
            self.settings.plan = self.settings.plan.interval(interval);
            self
        }

        /// How hard to look for jumps, tails and peaks:
        /// see [`Plan::guards`](crate::stats::Plan::guards).
        pub fn guards(mut self, guards: $crate::Guards) -> Self {
            self.settings.plan = self.settings.plan.guards(guards);
            self
        }

        /// An absolute tolerance to reach:
        /// see [`Plan::abs_tol`](crate::stats::Plan::abs_tol).
        pub fn abs_tol(mut self, tolerance: f64) -> Self {
            self.settings.plan = self.settings.plan.abs_tol(tolerance);
            self
        }

        /// A relative tolerance to reach:
        /// see [`Plan::rel_tol`](crate::stats::Plan::rel_tol).
        pub fn rel_tol(mut self, tolerance: f64) -> Self {
            self.settings.plan = self.settings.plan.rel_tol(tolerance);
            self
        }

        /// The budget for a tolerance:
        /// see [`Plan::max_n`](crate::stats::Plan::max_n).
        pub fn max_n(mut self, max_n: u64) -> Self {
            self.settings.plan = self.settings.plan.max_n(max_n);
            self
        }

        /// Lets a run that nearly meets its tolerance add replicates:
        /// see [`Plan::max_replicates`](crate::stats::Plan::max_replicates).
        pub fn max_replicates(mut self, most: usize) -> Self {
            self.settings.plan = self.settings.plan.max_replicates(most);
            self
        }

        /// Whether a constant output keeps the run going:
        /// see [`Plan::wait_for_hits`](crate::stats::Plan::wait_for_hits).
        pub fn wait_for_hits(mut self, wait: bool) -> Self {
            self.settings.plan = self.settings.plan.wait_for_hits(wait);
            self
        }

        /// Takes the last outputs as control variates:
        /// see [`Plan::controls`](crate::stats::Plan::controls).
        pub fn controls(mut self, means: &[f64]) -> Self {
            self.settings.plan = self.settings.plan.controls(means);
            self
        }

        /// Takes the last output as the logarithm of a weight:
        /// see [`Plan::importance`](crate::stats::Plan::importance).
        pub fn importance(mut self, importance: $crate::stats::Importance) -> Self {
            self.settings.plan = self.settings.plan.importance(importance);
            self
        }

        /// Whether to keep every value, for quantiles and the like:
        /// see [`Plan::keep`](crate::stats::Plan::keep).
        pub fn keep(mut self, keep: bool) -> Self {
            self.settings.plan = self.settings.plan.keep(keep);
            self
        }

        /// Reports functions of the means in their place:
        /// see [`Plan::combine`](crate::stats::Plan::combine).
        pub fn combine(
            mut self,
            function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
        ) -> Self {
            self.settings.plan = self.settings.plan.combine(function);
            self
        }

        /// The number of threads:
        /// see [`Plan::threads`](crate::stats::Plan::threads).
        pub fn threads(mut self, threads: usize) -> Self {
            self.settings.plan = self.settings.plan.threads(threads);
            self
        }

        /// The points: a [`Method`](crate::Method), or a [`Sampling`](crate::Sampling) with
        /// options.
        pub fn method(mut self, method: impl Into<$crate::Sampling>) -> Self {
            self.settings.sampling = Some(method.into());
            self
        }

        /// Replaces the randomization of the method.
        pub fn randomize(mut self, randomize: $crate::Randomize) -> Self {
            self.settings.randomize = Some(randomize);
            self
        }

        /// Your own points and randomization, in place of a method.
        pub fn points<P, R>(mut self, points: P, randomization: R) -> Self
        where
            P: $crate::PointSet + 'static,
            R: $crate::Randomization<std::sync::Arc<P>, Output: 'static> + Send + Sync + 'static,
        {
            self.settings.own_points = Some($crate::Sampler::new(points, randomization));
            self
        }

        /// Your own source of replicates, in place of a method.
        pub fn sampler(mut self, sampler: $crate::Sampler) -> Self {
            self.settings.own_points = Some(Ok(sampler));
            self
        }
    };
}
pub(crate) use setters;

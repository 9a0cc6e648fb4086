//! The typed setters that an integral and a simulation share. Each sets one option of their study.

use qmc_core::Error;

use crate::study::{Estimator, Options};

pub(crate) struct Settings {
    pub(crate) options: Options,
    /// Why the user's own points could not be made. A setter cannot fail, so the run reports it.
    pub(crate) bad_points: Option<Error>,
}

impl Settings {
    pub(crate) fn new() -> Self {
        Self { options: Options::new(Estimator::Mean), bad_points: None }
    }

    pub(crate) fn into_options(self, estimator: Estimator) -> Result<Options, Error> {
        let mut options = self.options;
        options.estimator = estimator;
        self.bad_points.map_or(Ok(options), Err)
    }

    /// The options for the quantile and the shortfall at each of some probabilities.
    pub(crate) fn into_tail_options(self, probabilities: &[f64]) -> Result<Options, Error> {
        let mut options = self.into_options(Estimator::Tail)?;
        options.quantiles = probabilities.into();
        options.shortfalls = probabilities.into();
        Ok(options)
    }
}

/// The methods of a builder with a field `settings`.
macro_rules! setters {
    () => {
        /// The number of points in each replicate:
        /// see [`Plan::n`](crate::stats::Plan::n).
        pub fn n(mut self, n: u64) -> Self {
            self.settings.options.n = Some(n);
            self
        }

        /// The index of the first point:
        /// see [`Plan::start`](crate::stats::Plan::start).
        pub fn start(mut self, start: u64) -> Self {
            self.settings.options.start = start;
            self
        }

        /// The number of replicates:
        /// see [`Plan::replicates`](crate::stats::Plan::replicates).
        pub fn replicates(mut self, replicates: usize) -> Self {
            self.settings.options.replicates = Some(replicates);
            self
        }

        /// The seed:
        /// see [`Plan::seed`](crate::stats::Plan::seed).
        pub fn seed(mut self, seed: u64) -> Self {
            self.settings.options.seed = Some(seed);
            self
        }

        /// The confidence level:
        /// see [`Plan::level`](crate::stats::Plan::level).
        pub fn level(mut self, level: f64) -> Self {
            self.settings.options.level = Some(level);
            self
        }

        /// The kind of interval:
        /// see [`Plan::interval`](crate::stats::Plan::interval).
        pub fn interval(mut self, interval: $crate::IntervalKind) -> Self {
            self.settings.options.interval = Some($crate::study::IntervalChoice::Kind(interval));
            self
        }

        /// How hard to look for jumps, tails and peaks:
        /// see [`Plan::guards`](crate::stats::Plan::guards).
        pub fn guards(mut self, guards: $crate::Guards) -> Self {
            self.settings.options.guards = guards;
            self
        }

        /// An absolute tolerance to reach:
        /// see [`Plan::abs_tol`](crate::stats::Plan::abs_tol).
        pub fn abs_tol(mut self, tolerance: f64) -> Self {
            self.settings.options.abs_tol = Some(tolerance);
            self
        }

        /// A relative tolerance to reach:
        /// see [`Plan::rel_tol`](crate::stats::Plan::rel_tol).
        pub fn rel_tol(mut self, tolerance: f64) -> Self {
            self.settings.options.rel_tol = Some(tolerance);
            self
        }

        /// The budget for a tolerance:
        /// see [`Plan::max_n`](crate::stats::Plan::max_n).
        pub fn max_n(mut self, max_n: u64) -> Self {
            self.settings.options.max_n = Some(max_n);
            self
        }

        /// Lets a run that nearly meets its tolerance add replicates:
        /// see [`Plan::max_replicates`](crate::stats::Plan::max_replicates).
        pub fn max_replicates(mut self, most: usize) -> Self {
            self.settings.options.max_replicates = Some(most);
            self
        }

        /// Whether a constant output keeps the run going:
        /// see [`Plan::wait_for_hits`](crate::stats::Plan::wait_for_hits).
        pub fn wait_for_hits(mut self, wait: bool) -> Self {
            self.settings.options.waits_for_hits = wait;
            self
        }

        /// Takes the last outputs as control variates:
        /// see [`Plan::controls`](crate::stats::Plan::controls).
        pub fn controls(mut self, means: &[f64]) -> Self {
            self.settings.options.controls = means.into();
            self
        }

        /// Takes the last output as the logarithm of a weight:
        /// see [`Plan::importance`](crate::stats::Plan::importance).
        pub fn importance(mut self, importance: $crate::stats::Importance) -> Self {
            self.settings.options.importance = Some(importance);
            self
        }

        /// Whether to average the values at each point and at its mirror image:
        /// see [`Antithetic`](crate::stats::Antithetic).
        pub fn antithetic(mut self, is_antithetic: bool) -> Self {
            self.settings.options.is_antithetic = is_antithetic;
            self
        }

        /// Whether pilots first learn a change of variables. For a model of many inputs, such as a path, that is
        /// a rotation, which puts the directions that matter on the best coordinates. For sharp peaks it is a
        /// [map towards them](crate::stats::Adaptation::find_peaks).
        /// [`Estimate::adaptation`](crate::Estimate::adaptation) says what they chose.
        pub fn adapt(mut self, adapts: bool) -> Self {
            self.settings.options.adapts = adapts;
            self
        }

        /// Whether to leave out the runs with a NaN or infinite value, which are otherwise an error.
        /// The estimate is then conditional on success, and a warning counts the failures.
        ///
        /// ```
        /// let root = rqmc::integrate(1, |x| (x[0] - 0.75).sqrt()).skip_failures(true).seed(7).run()?;
        /// assert!((root.mean() - 1.0 / 3.0).abs() < 1e-4);
        /// assert_eq!(root.warnings()[0].code(), "skipped_runs");
        /// # Ok::<(), rqmc::Error>(())
        /// ```
        pub fn skip_failures(mut self, skips: bool) -> Self {
            self.settings.options.skips_failures = skips;
            self
        }

        /// Whether to keep every value, for quantiles and the like:
        /// see [`Plan::keep`](crate::stats::Plan::keep).
        pub fn keep(mut self, keep: bool) -> Self {
            self.settings.options.keeps_values = keep;
            self
        }

        /// Reports functions of the means in their place:
        /// see [`Plan::combine`](crate::stats::Plan::combine).
        pub fn combine(
            mut self,
            function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
        ) -> Self {
            self.settings.options.combine =
                Some($crate::study::Combine { shown: 0, function: std::sync::Arc::new(function) });
            self
        }

        /// The number of threads:
        /// see [`Plan::threads`](crate::stats::Plan::threads).
        pub fn threads(mut self, threads: usize) -> Self {
            self.settings.options.threads = Some(threads);
            self
        }

        /// The points: a [`Method`](crate::Method), or a [`Sampling`](crate::Sampling) with
        /// options.
        pub fn method(mut self, method: impl Into<$crate::Sampling>) -> Self {
            self.settings.options.points_mut().sampling = Some(method.into());
            self
        }

        /// Replaces the randomization of the method.
        pub fn randomize(mut self, randomize: $crate::Randomize) -> Self {
            self.settings.options.points_mut().randomize = Some(randomize);
            self
        }

        /// Your own points and randomization, in place of a method.
        pub fn points<P, R>(mut self, points: P, randomization: R) -> Self
        where
            P: $crate::PointSet + 'static,
            R: $crate::Randomization<std::sync::Arc<P>, Output: 'static> + Send + Sync + 'static,
        {
            match $crate::Sampler::new(points, randomization) {
                Ok(sampler) => return self.sampler(sampler),
                Err(error) => self.settings.bad_points = Some(error),
            }
            self
        }

        /// Your own source of replicates, in place of a method.
        pub fn sampler(mut self, sampler: $crate::Sampler) -> Self {
            self.settings.options.own_points = Some(sampler);
            self.settings.bad_points = None;
            self
        }
    };
}
pub(crate) use setters;

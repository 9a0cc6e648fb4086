//! The one recipe behind every estimate, for callers that set options by name or own their loop.
//!
//! A [`Study`] checks its options, lets pilots learn what they can, chooses n, runs the model, and
//! finishes the estimate with its warnings. [`integrate`](crate::integrate), the program and the
//! Python package are thin calls to it, so a seed gives one answer in all of them.
//!
//! | To | Use |
//! |---|---|
//! | run an [`Integrand`] on this machine's threads | [`Study::run`] |
//! | evaluate the points in a loop of your own | [`Study::begin`] |
//! | watch the progress, spread the work, or save it | [`Study::run_with`] and a [`Host`] |

// From the bottom up: each of these uses only those that come before it.
mod estimator;
mod values;

mod point_choice;

mod options;

mod table;

mod tail;

mod findings;
mod label;
mod learnt;
mod pipeline;

mod host;

mod recipe;

mod exchange;

use std::{fmt, sync::Arc};

use qmc_core::{Block, Error, Integrand, Layout, Sampler};
use qmc_stats::{Plan, Sensitivity, Tally, Unit};

use self::pipeline::Pipeline;
pub use self::{
    estimator::Estimator,
    exchange::Exchange,
    findings::{Findings, SkippedRun},
    host::{Host, Work},
    learnt::{Learnt, Saved},
    tail::Tail,
};
pub(crate) use self::{
    findings::Answer,
    options::{Combine, IntervalChoice, Options},
    recipe::Caller,
};
use crate::Sampling;

/// An [`Estimator`] with its options, which can be run on any model.
///
/// Options have the names and the values of the program's flags, without the dashes.
/// [`Estimator::options`] lists them.
///
/// ```
/// use rqmc::{Estimator, Study};
///
/// let mut study = Study::new(Estimator::Mean);
/// study.set("n", "2^12")?.set("seed", "7")?;
///
/// // The study asks for points, and is told the values at them.
/// let mut exchange = study.begin(2, 1)?;
/// while let Some(points) = exchange.ask() {
///     let values = Vec::from_iter(points.chunks(2).map(|x| x[0] * x[1].exp()));
///     exchange.tell(&values)?;
/// }
/// let findings = exchange.finish()?;
///
/// let same = rqmc::integrate(2, |x| x[0] * x[1].exp()).n(1 << 12).seed(7).run()?;
/// assert_eq!(findings.estimate(), Some(&same));
/// # Ok::<(), rqmc::Error>(())
/// ```
#[derive(Clone)]
pub struct Study {
    options: Options,
}

impl Study {
    /// A study with every option at its default.
    pub fn new(estimator: Estimator) -> Self {
        Self { options: Options::new(estimator) }
    }

    /// Sets an option by its name, in which `_` may stand for `-`.
    ///
    /// A switch takes `true` or `false`, and a list has commas between its items. Inputs and outputs
    /// count from 1. `params` and `permutations` take the text of their file, and each `group` adds
    /// one to those before it.
    ///
    /// # Errors
    ///
    /// If there is no such option, or the value cannot be read. Options that do not go together are
    /// reported by [`check`](Self::check), and when the study is run.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self, Error> {
        table::set(&mut self.options, name, value)?;
        Ok(self)
    }

    /// Whether the option with this name has been [set](Self::set), even if only to its default.
    pub fn is_set(&self, name: &str) -> bool {
        table::find(name).is_ok_and(|row| self.options.named.contains(row.name))
    }

    /// Reports the first `shown` means, and then functions of all the means: see
    /// [`Plan::combine_after`].
    pub fn combine_after(
        &mut self,
        shown: usize,
        function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> &mut Self {
        self.options.combine = Some(Combine { shown, function: Arc::new(function) });
        self
    }

    /// Says that the model's inputs are correlated: see [`Sensitivity::correlated`]. Other estimators
    /// need not know.
    pub fn correlated(&mut self, factor: &[f64]) -> &mut Self {
        self.options.change_sensitivity(|sensitivity| sensitivity.correlated(factor));
        self
    }

    /// Names the function that is studied, so that its [saved](Host::keep) work is not taken for
    /// another's. The study adds to the name whatever else changes the values that it sums.
    pub fn label(&mut self, label: impl Into<String>) -> &mut Self {
        self.options.label = label.into();
        self
    }

    /// What the study estimates.
    pub fn estimator(&self) -> Estimator {
        self.options.estimator
    }

    /// The seed, if one was set. Otherwise each run draws its own.
    pub fn seed(&self) -> Option<u64> {
        self.options.seed
    }

    /// The most threads to use, which by default is one for each core.
    pub fn threads(&self) -> usize {
        self.options.thread_count()
    }

    /// Whether runs that fail are skipped.
    pub fn skips_failures(&self) -> bool {
        self.options.skips_failures
    }

    /// Whether it reports [functions of the means](Self::combine_after).
    pub fn combines(&self) -> bool {
        self.options.combine.is_some()
    }

    /// The number of the model's last outputs that are control variates or a weight.
    pub fn auxiliary_outputs(&self) -> usize {
        self.options.auxiliary_outputs()
    }

    /// The indices that the options `group`, `interactions` and `second-order` ask for.
    pub fn sensitivity(&self) -> &Sensitivity {
        &self.options.sensitivity
    }

    /// The points that the options choose.
    ///
    /// # Errors
    ///
    /// If a method was named that is not the parameter file's.
    pub fn sampling(&self) -> Result<Sampling, Error> {
        self.options.sampling()
    }

    /// The plan that the options ask for, for work that is not a study's, such as a Markov chain.
    ///
    /// # Errors
    ///
    /// If the kind of interval is not known, or does not fit its bounds.
    pub fn plan(&self) -> Result<Plan, Error> {
        self.options.plan()
    }

    /// Finds any mistake that can be found without evaluating a model of `dim` inputs.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] for options that do not go with the estimator or with each other,
    /// and those of [`Sampling::sampler`] and [`Plan::check`].
    pub fn check(&self, dim: usize) -> Result<(), Error> {
        recipe::check(&self.options, dim, self.auxiliary_outputs() + 1)
    }

    /// The points at which a model of `dim` inputs is run for the first `count` indices of the first
    /// replicate. A model that must run once before it knows its outputs can do so at these.
    ///
    /// Unless the study moves its points, as `adapt` does, it then asks for them again, so that run
    /// is not wasted. The seed must be set for that.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check).
    pub fn first_points(&self, dim: usize, count: u64) -> Result<Block, Error> {
        self.check(dim)?;
        let options = &self.options;
        let is_paired = options.estimator == Estimator::Sensitivity;
        let sampler =
            if is_paired { options.sampler_for(dim)? } else { options.sampler_of_dim(dim)? };
        let replicate = sampler.replicate(options.plan()?.seed_or_fresh()?, 0)?;
        let count = count.min(sampler.capacity().saturating_sub(options.start));
        let mut points = Block::new();
        points.fill(&replicate, options.start, count as usize, Layout::Rows)?;
        if is_paired {
            options.sensitivity.design(dim)?.expand(&mut points);
        }
        Ok(points)
    }

    /// The source of the replicates, for a model of `dim` inputs.
    ///
    /// # Errors
    ///
    /// Those of [`Sampling::sampler`].
    pub fn sampler(&self, dim: usize) -> Result<Sampler, Error> {
        self.options.sampler_for(dim)
    }

    /// Runs the study on this machine's threads.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check), and then those of [`Plan::run`].
    pub fn run(&self, model: &dyn Integrand) -> Result<Findings, Error> {
        recipe::run(&self.options, model, Caller::Silent)
    }

    /// Runs the study with a host, which may watch the work, carry it out, or save it. The findings
    /// are those of [`run`](Self::run), to the bit.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and of the host, and [`Error::Cancelled`].
    pub fn run_with(&self, model: &dyn Integrand, host: &dyn Host) -> Result<Findings, Error> {
        recipe::run(&self.options, model, Caller::Host(host))
    }

    /// Evaluates one unit of this study's [`Work`], in a process that has only the same options, what
    /// the pilots learnt, and the model. The result goes back to [`Work::merge`].
    ///
    /// # Errors
    ///
    /// Those of [`Unit::run`].
    pub fn run_unit(
        &self,
        unit: &Unit,
        learnt: &Learnt,
        model: &dyn Integrand,
    ) -> Result<Tally, Error> {
        let pipeline = Pipeline::new(&self.options, model.dim(), learnt)?;
        let sampler = self.sampler(model.dim())?;
        let tally = unit.run(&*pipeline.apply(model)?, &sampler);
        tally.map_err(|error| pipeline.locate(error, &sampler, self.seed()))
    }

    /// Begins a run for a caller that has no callback, and evaluates the points in its own loop. The
    /// model has `dim` inputs, and gives `outputs` values at each point.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check), and [`Error::System`] if no thread can be started.
    pub fn begin(&self, dim: usize, outputs: usize) -> Result<Exchange, Error> {
        recipe::check(&self.options, dim, outputs)?;
        Exchange::begin(self.options.clone(), dim, outputs)
    }
}

impl fmt::Debug for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Study")
            .field("estimator", &self.options.estimator)
            .field("set", &self.options.named)
            .finish_non_exhaustive()
    }
}

/// Runs a study whose options were set by a typed builder.
pub(crate) fn run(
    options: &Options,
    model: &dyn Integrand,
    caller: Caller<'_>,
) -> Result<Findings, Error> {
    recipe::run(options, model, caller).map_err(|error| match error {
        // The builders were released with this variant for a run in which nothing succeeds.
        Error::Other { code: recipe::ALL_RUNS_FAILED, .. }
            if options.estimator == Estimator::Mean =>
        {
            Error::ZeroWeights
        }
        other => other,
    })
}

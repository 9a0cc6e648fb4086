//! Sobol' indices and effective dimensions, by the pick-freeze method.

mod design;
mod hybrid;
mod indices;
mod matching;
mod rarity;
mod runs;
mod saltelli;
mod terms;

use std::ops::ControlFlow;

use qmc_core::{Error, Integrand, Progress, Sampler, Warning};

use self::{
    design::Design,
    rarity::Rarity,
    terms::{PilotReport, Terms},
};
pub use self::{
    indices::{EffectiveDimension, Indices},
    runs::SensitivityDesign,
};
use crate::{
    Guards, Plan, Tally,
    engine::{Evaluator, Job, Watcher, with_threads},
};

/// Each output has several averages for each input, so their number is limited to bound the memory.
const MOST_OUTPUTS: u64 = 1 << 16;

/// Which inputs the variance of an integrand comes from: Sobol' indices and effective dimensions.
///
/// Each point of 2s dimensions holds two points of the integrand, A and B. The integrand is
/// evaluated at both, and at A with some inputs taken from B. That is s + 2 evaluations for the
/// first-order indices (Saltelli's estimator), the total ones (Jansen's) and the mean dimension.
/// The indices are those of the coordinates, so say if the inputs are [correlated](Self::correlated).
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Sensitivity {
    groups: Vec<Vec<usize>>,
    interactions: usize,
    second_order: bool,
    factor: Option<Vec<f64>>,
}

/// The result of a [`Sensitivity`] analysis.
#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    outputs: Vec<Indices>,
    n: u64,
    evaluations: u64,
    pilot_evaluations: u64,
    seed: u64,
    warnings: Vec<Warning>,
}

impl Sensitivity {
    /// The first-order and total indices and the mean dimension.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a set of inputs, counted from 0, whose closed and total indices to estimate.
    pub fn group(mut self, inputs: &[usize]) -> Self {
        self.groups.push(inputs.into());
        self
    }

    /// Also estimates both effective dimensions, measuring interactions of up to `order` inputs.
    ///
    /// That takes s - 2 more evaluations for each point, and one for each set of 2 to `order`
    /// inputs. 0, the default, turns it off.
    pub fn interactions(self, order: usize) -> Self {
        Self { interactions: order, ..self }
    }

    /// Whether to estimate the index of each pair of inputs, at s more evaluations for each point.
    /// Those make the first-order and total indices more accurate too.
    pub fn second_order(self, second_order: bool) -> Self {
        Self { second_order, ..self }
    }

    /// Says that the inputs come from a Gaussian copula with this Cholesky factor, given by rows. That
    /// adds their [full](Indices::full_first_order) and [independent](Indices::independent_total)
    /// indices, at up to two more evaluations for each input that has a correlation.
    pub fn correlated(self, factor: &[f64]) -> Self {
        Self { factor: Some(factor.into()), ..self }
    }

    /// The runs for a model of `dim` inputs, to make them elsewhere.
    ///
    /// # Errors
    ///
    /// A set that names no input or one that is missing, too many sets, or a factor that does not fit.
    pub fn design(&self, dim: usize) -> Result<SensitivityDesign, Error> {
        Design::new(dim, self).map(SensitivityDesign)
    }

    /// Analyses each output. `sampler` must have twice the integrand's dimension.
    ///
    /// The plan gives n, the replicates, the seed, the level and the threads. Here the default n is
    /// 2^14, or less when the inputs are many.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::run`], a set that names no input or one that is missing, over 2^16 sets, or
    /// a plan with a tolerance, controls, weights or another interval.
    pub fn run(
        &self,
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Analysis, Error> {
        self.analyse(plan, integrand, sampler, None)
    }

    /// [`run`](Self::run), as in [`Plan::run_with_progress`]. Progress counts points.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        &self,
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Analysis, Error> {
        self.analyse(plan, integrand, sampler, Some(&progress))
    }

    fn analyse(
        &self,
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        watcher: Option<Watcher<'_>>,
    ) -> Result<Analysis, Error> {
        Self::check(plan, integrand, sampler)?;
        let design = Design::new(integrand.dim(), self)?;
        let n = plan.n.unwrap_or(design.usual_n(sampler));
        let seed = plan.seed_or_fresh()?;
        let mut terms = Terms { integrand, design: &design, scales: Vec::new() };
        // The engine's guards would judge the products, not the model. The indices have their own.
        let job = Job::new(&plan.clone().n(n).seed(seed).guards(Guards::Off), &terms, sampler)?;
        let pilot = terms.run_pilot(plan, sampler, seed)?;

        let mut tally = Tally::new(job);
        let filled = with_threads(plan.threads, |threads| {
            tally.fill(&Evaluator { integrand: &terms, sampler, threads, watcher })
        })?;
        filled.map_err(|error| terms.explain(error))?;
        Ok(Analysis::new(&terms, &tally, plan)?.with_pilot(&pilot))
    }

    fn check(plan: &Plan, integrand: &dyn Integrand, sampler: &Sampler) -> Result<(), Error> {
        let dim = integrand.dim();
        let given = sampler.dim();
        if Some(given) != dim.checked_mul(2) {
            let reason = format!(
                "the points need two coordinates for each of {dim} inputs, and have {given}"
            );
            return Err(Error::invalid("dimension", reason));
        }
        if plan.stopping.is_set() {
            return Err(Error::not_applicable(
                "a tolerance",
                "a sensitivity analysis takes a fixed n",
            ));
        }
        Error::check_size(
            "number of outputs",
            integrand.outputs() as u64,
            MOST_OUTPUTS,
            "analyse them in groups",
        )?;
        plan.check_plain("a sensitivity analysis")
    }
}

impl Analysis {
    /// The analysis that a complete tally of the terms gives.
    fn new(terms: &Terms<'_>, tally: &Tally, plan: &Plan) -> Result<Self, Error> {
        let design = terms.design;
        let sums = &tally.collection.completed(terms.outputs()).sums;
        let columns =
            (0..terms.outputs()).map(|term| sums.column(term)).collect::<Result<Vec<_>, _>>();
        let columns = columns.map_err(|error| terms.explain(error))?;
        let mut outputs = Vec::new();
        let mut rare = Vec::new();
        let mut warnings = tally.job.warnings(tally.n);
        for (output, (columns, &scale)) in
            columns.chunks(design.width).zip(&terms.scales).enumerate()
        {
            let rarity = (plan.guards != Guards::Off).then(|| Rarity::new(columns, plan.level));
            let indices = Indices::new(design, columns, scale, plan.level, rarity);
            // Every index is divided by the variance, so a constant output gives 0 / 0.
            if indices.mean_dimension().value().is_nan() {
                warnings.push(Warning::ZeroVariance { output });
            } else if rarity.is_some_and(Rarity::rests_on_few_points) {
                rare.push(output);
            }
            outputs.push(indices);
        }
        if !rare.is_empty() {
            warnings.push(Warning::FewPoints { outputs: rare });
        }
        let evaluations = tally.job.evaluations(&tally.collection, tally.n);
        Ok(Self {
            outputs,
            n: tally.n,
            evaluations,
            pilot_evaluations: 0,
            seed: tally.seed(),
            warnings,
        })
    }

    /// Counts the pilot's evaluations, and warns if it found that the model is not repeatable.
    fn with_pilot(mut self, pilot: &PilotReport) -> Self {
        self.pilot_evaluations = pilot.evaluations;
        if !pilot.is_repeatable {
            self.warnings.push(Warning::NotRepeatable);
        }
        self
    }

    /// The indices of each output of the integrand.
    pub fn outputs(&self) -> &[Indices] {
        &self.outputs
    }

    /// The number of points in each replicate.
    pub fn n(&self) -> u64 {
        self.n
    }

    /// The evaluations of the integrand, without [those of the pilot](Self::pilot_evaluations).
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The evaluations of a pilot, which finds the size of the values and tries some points twice.
    pub fn pilot_evaluations(&self) -> u64 {
        self.pilot_evaluations
    }

    /// The seed that repeats this run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What may make the indices worse than they could be, or undefined.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Adds warnings, for an analysis that is built on this one.
    #[must_use]
    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.warnings.extend(warnings);
        self
    }
}

mod design;
mod indices;
mod terms;

use std::ops::ControlFlow;

use qmc_core::{Error, Integrand, Progress, Sampler, Warning};

pub use self::indices::{EffectiveDimension, Indices};
use self::{design::Design, terms::Terms};
use crate::{
    Guards, Plan, Tally,
    engine::{Evaluator, Job, Pilot, Watcher, with_threads},
};

/// Which inputs the variance of an integrand comes from: Sobol' indices and effective dimensions.
///
/// Each point of 2s dimensions holds two points of the integrand, A and B. The integrand is
/// evaluated at both, and at A with some inputs taken from B. That is s + 2 evaluations for the
/// first-order indices (Saltelli's estimator), the total ones (Jansen's) and the mean dimension.
/// The inputs must be independent.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Sensitivity {
    groups: Vec<Vec<usize>>,
    interactions: usize,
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
        let design = Design::new(integrand.dim(), &self.groups, self.interactions)?;
        let each = design.hybrids.len() as u64 + 2;
        let usual = ((1 << 26) / (each * design.dim as u64)).clamp(1 << 6, 1 << 14);
        let n = plan
            .n
            .or(sampler.balance().round_down(usual, sampler.capacity()))
            .unwrap_or(sampler.capacity());
        let seed = plan.seed_or_fresh()?;
        let mut terms = Terms { integrand, design, scales: Vec::new() };
        let job = Job::new(&plan.clone().n(n).seed(seed).guards(Guards::Off), &terms, sampler)?;
        let mut pilot = Pilot::new(integrand, &[]);
        let is_guarded = plan.guards != Guards::Off;
        let mut pairs = Pilot::points(sampler, seed)?;
        let trial = terms.find_scales(&mut pilot, &mut pairs);
        let is_repeatable = !is_guarded || terms.repeats(&mut pilot, &mut pairs, &trial);

        let mut tally = Tally::new(job);
        let columns = with_threads(plan.threads, |threads| {
            tally.fill(&Evaluator { integrand: &terms, sampler, threads, watcher })?;
            let sums = &tally.collection.collectors.sums;
            (0..terms.outputs()).map(|term| sums.column(term)).collect::<Result<Vec<_>, _>>()
        })?
        .map_err(|error| terms.explain(error))?;
        let outputs = columns.chunks(terms.design.width).zip(&terms.scales);
        let mut outputs = Vec::from_iter(
            outputs
                .map(|(columns, &scale)| Indices::new(&terms.design, columns, scale, plan.level)),
        );
        let mut warnings = tally.job.warnings(n);
        let constants =
            (0..outputs.len()).filter(|&output| outputs[output].mean_dimension().value().is_nan());
        warnings.extend(constants.map(|output| Warning::ZeroVariance { output }));
        if is_guarded {
            let mut rare = Vec::new();
            for (output, columns) in columns.chunks(terms.design.width).enumerate() {
                if outputs[output].allow_for_rare_values(columns, plan.level) {
                    rare.push(output);
                }
            }
            warnings.extend((!rare.is_empty()).then_some(Warning::FewPoints { outputs: rare }));
        }
        warnings.extend((!is_repeatable).then_some(Warning::NotRepeatable));
        Ok(Analysis {
            outputs,
            n,
            evaluations: tally.job.evaluations(&tally.collection, n),
            pilot_evaluations: pilot.evaluations(),
            seed,
            warnings,
        })
    }

    fn check(plan: &Plan, integrand: &dyn Integrand, sampler: &Sampler) -> Result<(), Error> {
        let (dim, given) = (integrand.dim(), sampler.dim());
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
            1 << 16,
            "analyse them in groups",
        )?;
        plan.check_plain("a sensitivity analysis")
    }
}

impl Analysis {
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
}

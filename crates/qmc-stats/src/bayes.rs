//! Bayesian cubature: a credible interval from one lattice or net, by a Gaussian process.

mod check;
mod kernel;
mod periodization;
mod surrogate;

use std::ops::RangeInclusive;

use qmc_core::{Error, Integrand, PointSet, Sampler, Warning};

use self::{kernel::Kernel, periodization::Periodized};
pub use self::{periodization::Periodization, surrogate::Surrogate};
use crate::{
    Estimate, Plan, Summary, Tally,
    arithmetic::Moments,
    collect::Column,
    engine::Job,
    results::{Adapting, Standing},
    spectrum::Group,
};

const NAME: &str = "Bayesian cubature";
/// The numbers of points that it takes. It keeps all values, and several vectors as long.
const SIZES: RangeInclusive<u64> = 4..=1 << 24;
/// The weights η that a user may fix. They lie far inside the range of a float.
const WEIGHTS: RangeInclusive<f64> = 1e-100..=1e100;
/// A misfit gives a warning only if it multiplies the standard error by more than this. A smaller one just
/// widens the interval. It is a judgement that `cargo xtask study honesty --only bayes` checks.
const SERIOUS_MISFIT: f64 = 2.0;

/// Fast Bayesian cubature (Jagadeeswaran and Hickernell, 2019): a credible interval from one
/// shifted lattice, or one net in base 2, with no replicates.
///
/// The integrand is modelled as a Gaussian process whose covariance suits the points, so
/// the fit takes a few Fourier or Walsh transforms. The estimate is the plain average. The posterior is only
/// as good as the model, so the [guards](Plan::guards) check the model against the values, and
/// widen the interval or warn where it does not fit. It keeps all n values, and fits them on one thread.
#[derive(Clone, Debug)]
#[must_use]
pub struct BayesianCubature {
    smoothness: u32,
    periodization: Periodization,
    weight: Option<f64>,
    full: bool,
}

impl BayesianCubature {
    /// The defaults that each method below states.
    pub fn new() -> Self {
        Self { smoothness: 2, periodization: Periodization::Baker, weight: None, full: false }
    }

    /// The order of the kernel, 2 by default. Take 1 for an integrand with jumps.
    pub fn smoothness(self, smoothness: u32) -> Self {
        Self { smoothness, ..self }
    }

    /// The change of variable, the baker's by default. Do not fold the points themselves as well.
    /// A net needs none, and a [`Surrogate`] on one has none.
    pub fn periodization(self, periodization: Periodization) -> Self {
        Self { periodization, ..self }
    }

    /// Fixes the weight η of each coordinate in the kernel. By default it is the most likely one.
    pub fn weight(self, weight: f64) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// Whether to integrate over the process's mean and scale, in place of taking the most likely.
    pub fn full_bayes(self, full: bool) -> Self {
        Self { full, ..self }
    }

    /// Estimates each output from replicate 0 of `sampler`. The standard error is the posterior's.
    /// The plan gives n, the seed, the level and any tolerance.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::run`], and [`Error::NotApplicable`] unless the first n points are a shifted
    /// rank-1 lattice in any order, or a net in base 2 with a linear scramble or a digital shift, with n from 4 to 2^24.
    pub fn run(
        &self,
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Estimate, Error> {
        let integrand = Periodized { integrand, periodization: self.periodization };
        let mut job = Job::new(plan, &integrand, sampler)?;
        self.check(&job)?;
        job.plan.replicates = 1;
        job.is_bayesian = true;
        let set = sampler.replicate(job.seed, 0)?;
        // Points that are neither a lattice nor a net are refused before any is evaluated.
        Group::of(&set, plan.start, job.sizes()[0] as usize, NAME)?;
        let estimate =
            Tally::new(job).run(&integrand, sampler, None, &|tally| self.report(tally, &set));
        estimate.map_err(|error| integrand.explain(error))
    }

    /// The estimate from a complete tally, which has kept its values.
    fn report(&self, tally: &Tally, set: &dyn PointSet) -> Result<Estimate, Error> {
        let Tally { job, n, collection, .. } = tally;
        let group = Group::of(set, job.plan.start, *n as usize, NAME)?;
        let kernel = Kernel { group: &group, smoothness: self.smoothness };
        let collectors = collection.completed(job.setup.outputs);
        let kept = collection.kept.as_ref().expect("the job keeps its values");
        let mut outputs = Vec::new();
        let mut columns = Vec::new();
        let mut misfits = Vec::new();
        for output in 0..job.setup.outputs {
            let values = kept.column(0, output, job.setup.outputs);
            let moments = Moments::of(&values);
            if !moments.is_finite() {
                return Err(Error::Overflow { output });
            }
            let monte_carlo = collection.cost.monte_carlo_std_error(output, &moments);
            let (summary, is_misfit) =
                self.summarize(&kernel, &group.arrange(&values), moments, job);
            outputs.push(summary.with_monte_carlo(Some(monte_carlo)));
            columns.push(Column { pooled: moments, means: vec![moments.mean()] });
            if is_misfit {
                misfits.push(output);
            }
        }
        let mut estimate = Estimate {
            outputs,
            n: *n,
            seed: job.seed,
            evaluations: job.evaluations(collection, *n),
            effective_size: None,
            warnings: Vec::new(),
            kept: None,
            adapting: Adapting::NotTried,
        };
        if !misfits.is_empty() {
            estimate.warnings.push(Warning::KernelMisfit { outputs: misfits });
        }
        if job.is_guarded() {
            job.guard(&mut estimate, &collectors, &columns, collection.scale)?;
        }
        Ok(estimate)
    }

    fn check(&self, job: &Job) -> Result<(), Error> {
        if !(1..=2).contains(&self.smoothness) {
            return Err(Error::invalid(
                "smoothness",
                format!("it is {}, and must be 1 or 2", self.smoothness),
            ));
        }
        if let Some(bad) = self.weight.filter(|weight| !WEIGHTS.contains(weight)) {
            return Err(Error::invalid(
                "weight",
                format!("it is {bad:?}, and must be from 1e-100 to 1e100"),
            ));
        }
        job.plan.check_plain("Bayesian cubature")?;
        job.plan.check_one_replicate("Bayesian cubature takes one")?;
        if !job.sizes().iter().all(|n| SIZES.contains(n)) {
            return Err(Error::not_applicable(
                "Bayesian cubature",
                "it takes from 4 to 2^24 points",
            ));
        }
        Ok(())
    }

    /// The estimate of one output, and whether to warn that its values do not fit the kernel.
    fn summarize(
        &self,
        kernel: &Kernel<'_>,
        values: &[f64],
        moments: Moments,
        job: &Job,
    ) -> (Summary, bool) {
        let mean = moments.mean();
        let unit = moments.deviation();
        let n = moments.count();
        // The posterior is Student's t under full Bayes, and otherwise normal.
        let degrees_of_freedom = if self.full { values.len() - 1 } else { usize::MAX };
        let with_error = |std_error| {
            Summary::fitted(mean, vec![mean], std_error, degrees_of_freedom, job.plan.level)
        };
        if unit == 0.0 {
            let mut summary = with_error(0.0);
            summary.standing = Standing::Constant;
            return (summary, false);
        }
        // Standardized values keep their squares from overflowing.
        let powers = kernel.powers(values.iter().map(|value| (value - mean) / unit));
        let weight = self.weight.unwrap_or_else(|| kernel.likeliest(&powers));
        let fit = kernel.fit(&powers, &vec![weight; kernel.group.dim()]);
        // The posterior variance is S (λ_0 - n) / (n² λ_0), for the residual S. Full Bayes has n - 1 in
        // place of the last λ_0.
        let denominator = if self.full { n - 1.0 } else { n + fit.excess };
        let mut summary = with_error(unit * (fit.residual * fit.excess / denominator).sqrt() / n);
        let mut is_misfit = false;
        if job.is_guarded()
            && let Some(misfit) =
                check::misfit(&powers, &fit.eigenvalues, matches!(kernel.group, Group::Net(_)))
        {
            let std_error = unit * misfit.std_error;
            is_misfit = misfit.is_too_rough && std_error > SERIOUS_MISFIT * summary.std_error();
            summary.widen(with_error(std_error).reaches());
        }
        (summary, is_misfit)
    }
}

impl Default for BayesianCubature {
    fn default() -> Self {
        Self::new()
    }
}

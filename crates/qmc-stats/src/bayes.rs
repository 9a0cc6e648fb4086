mod kernel;
mod lattice;

use std::f64::consts::TAU;

use qmc_core::{Block, Error, Integrand, Layout, PointSet, Sampler, Warning};

use self::{kernel::Kernel, lattice::Order};
use crate::{Estimate, Plan, Summary, job::Job, moments::Moments, probe::Place};

/// A change of variable that makes an integrand periodic and keeps its integral.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Periodization {
    /// For an integrand that is periodic already.
    None,
    /// The baker's transform, 1 - |2x - 1|. The result is continuous.
    #[default]
    Baker,
    /// Sidi's x - sin(2πx) / 2π. The result is smoother, but its weights grow with the dimension,
    /// so keep it for a few.
    Sine,
}

impl Periodization {
    /// The new coordinate, and its derivative.
    fn map(self, x: f64) -> (f64, f64) {
        let (moved, slope) = match self {
            Self::None => return (x, 1.0),
            Self::Baker => (1.0 - (2.0 * x - 1.0).abs(), 1.0),
            Self::Sine => (x - libm::sin(TAU * x) / TAU, 1.0 - libm::cos(TAU * x)),
        };
        (moved.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0), slope)
    }
}

/// Fast Bayesian cubature (Jagadeeswaran and Hickernell, 2019): a credible interval from one
/// shifted lattice, with no replicates.
///
/// The integrand is modelled as a Gaussian process whose covariance a lattice makes circulant, so
/// the fit takes a few Fourier transforms. The estimate is the plain average. The interval is only
/// as good as the model. It runs on one thread, and keeps all n values.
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
    /// rank-1 lattice, in any order, with n from 4 to 2^24.
    pub fn run(
        &self,
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Estimate, Error> {
        let job = Job::new(plan, integrand, sampler)?;
        self.check(&job)?;
        let (set, sizes) = (sampler.replicate(job.seed, 0)?, job.sizes());
        let (mut columns, mut stage) = (vec![Vec::new(); job.shape.outputs], 0);
        loop {
            let (n, is_last) = (sizes[stage], stage + 1 == sizes.len());
            let order = Order::of(&set, job.plan.start, n as usize)?;
            self.evaluate(&job, integrand, &set, n, &mut columns)?;
            let kernel = Kernel::new(&order.vector, n as usize, self.smoothness);
            let summarize = |(output, values): (usize, &Vec<f64>)| {
                let moments = Some(Moments::of(values))
                    .filter(Moments::is_finite)
                    .ok_or(Error::Overflow { output })?;
                Ok(self.summarize(&kernel, &order.arrange(values), moments, plan.level))
            };
            let outputs =
                columns.iter().enumerate().map(summarize).collect::<Result<Vec<_>, Error>>()?;
            let stopping = job.plan.stopping;
            let is_met = !stopping.is_set()
                || outputs.iter().all(|output| stopping.is_met(output, n, is_last));
            if is_met || is_last {
                let warnings = Vec::from_iter(
                    (!is_met).then_some(Warning::ToleranceNotMet { n, cancelled: false }),
                );
                return Ok(Estimate { outputs, n, seed: job.seed, effective_size: None, warnings });
            }
            stage += 1;
        }
    }

    fn check(&self, job: &Job) -> Result<(), Error> {
        if !(1..=2).contains(&self.smoothness) {
            return Err(Error::invalid(
                "smoothness",
                format!("it is {}, and must be 1 or 2", self.smoothness),
            ));
        }
        if let Some(bad) = self.weight.filter(|weight| !(1e-100..=1e100).contains(weight)) {
            return Err(Error::invalid(
                "weight",
                format!("it is {bad:?}, and must be from 1e-100 to 1e100"),
            ));
        }
        job.plan.check_plain("Bayesian cubature")?;
        if job.plan.replicates != 1 && job.plan.replicates != Plan::new().replicates {
            return Err(Error::not_applicable(
                "a number of replicates",
                "Bayesian cubature takes one",
            ));
        }
        if !job.sizes().iter().all(|n| (4..=1 << 24).contains(n)) {
            return Err(Error::not_applicable(
                "Bayesian cubature",
                "it takes from 4 to 2^24 points",
            ));
        }
        Ok(())
    }

    /// Extends the values of each output to `n`.
    fn evaluate(
        &self,
        job: &Job,
        integrand: &dyn Integrand,
        set: &dyn PointSet,
        n: u64,
        columns: &mut [Vec<f64>],
    ) -> Result<(), Error> {
        let (mut points, mut values) = (Block::new(), Block::new());
        for indices in job.leaf().split(columns[0].len() as u64..n) {
            let (place, len) = (
                Place { set, replicate: 0, first: job.plan.start + indices.start },
                indices.end - indices.start,
            );
            points.fill(set, place.first, len as usize, Layout::Columns)?;
            let mut weights = vec![1.0; points.len()];
            for column in points.columns() {
                for (x, weight) in column.iter_mut().zip(&mut weights) {
                    let (moved, slope) = self.periodization.map(*x);
                    (*x, *weight) = (moved, *weight * slope);
                }
            }
            values.evaluate(integrand, &mut points).map_err(|source| place.failed(len, source))?;
            place.check_finite(&mut values).map_err(|mut error| {
                if let Error::NonFinite { point, .. } = &mut error {
                    point.iter_mut().for_each(|x| *x = self.periodization.map(*x).0);
                }
                error
            })?;
            for (all, new) in columns.iter_mut().zip(values.columns()) {
                all.extend(new.iter().zip(&weights).map(|(value, weight)| value * weight));
            }
        }
        Ok(())
    }

    fn summarize(&self, kernel: &Kernel, values: &[f64], moments: Moments, level: f64) -> Summary {
        let (mean, unit, n) = (moments.mean(), moments.deviation(), moments.count());
        let mut std_error = 0.0;
        if unit > 0.0 {
            let powers = kernel.powers(values.iter().map(|value| (value - mean) / unit));
            let fit = kernel.fit(&powers, self.weight.unwrap_or_else(|| kernel.likeliest(&powers)));
            let below = if self.full { n - 1.0 } else { n + fit.excess };
            std_error = unit * (fit.residual * fit.excess / below).sqrt() / n;
        }
        let freedom = if self.full { values.len() - 1 } else { usize::MAX };
        Summary::fitted(mean, vec![mean], (std_error, freedom), level, Vec::new())
            .beside(Some(moments.std_error()))
    }
}

impl Default for BayesianCubature {
    fn default() -> Self {
        Self::new()
    }
}

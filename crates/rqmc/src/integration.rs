use std::{fmt, ops::ControlFlow, sync::Arc};

use qmc_core::{Error, Integrand, PointSet, Randomization, Sampler};
use qmc_stats::{
    Analysis, BayesianCubature, Estimate, IntervalKind, Plan, Progress, Sensitivity, Weights,
};
use qmc_transform::{Transform, Transformed};

use crate::{Method, Randomize, Sampling, integrand_outputs, sampling::check_simd_level};

/// Sets up the integral of `f` over the unit cube of `dim` dimensions.
///
/// Unless told otherwise, it takes 10 replicates of 2^16 Sobol' points under the linear matrix
/// scramble, on all cores, with a fresh seed, and gives Student's t interval at 95%.
///
/// ```
/// use rqmc::Method;
///
/// let f = |x: &[f64]| x.iter().sum::<f64>().sin();
/// let quasi = rqmc::integrate(3, f).n(1 << 12).seed(1).run()?;
/// let plain = rqmc::integrate(3, f).n(1 << 12).seed(1).method(Method::MonteCarlo).run()?;
/// assert!(quasi.std_error() < plain.std_error() / 20.0);
/// # Ok::<(), rqmc::Error>(())
/// ```
pub fn integrate<'a>(dim: usize, f: impl Fn(&[f64]) -> f64 + Sync + 'a) -> Integration<'a> {
    integrate_outputs(dim, 1, move |x, y| y[0] = f(x))
}

/// Like [`integrate`], for a function that writes several values at each point.
///
/// ```
/// let moments = rqmc::integrate_outputs(1, 2, |x, y| y.copy_from_slice(&[x[0], x[0] * x[0]]));
/// let estimate = moments.seed(1).run()?;
/// assert!((estimate.outputs()[1].mean() - 1.0 / 3.0).abs() < 1e-6);
/// # Ok::<(), rqmc::Error>(())
/// ```
pub fn integrate_outputs<'a>(
    dim: usize,
    outputs: usize,
    f: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
) -> Integration<'a> {
    Integration::new(integrand_outputs(dim, outputs, f))
}

/// Sets up the expected value of `f` at a random vector, such as a Gaussian or a Brownian path.
///
/// ```
/// use rqmc::transform::{Distribution, Marginals};
///
/// let inputs = Marginals::new([Distribution::gamma(2.0, 3.0)?, Distribution::beta(1.0, 2.0)?]);
/// let estimate = rqmc::expectation(inputs, |x| x[0] * x[1]).seed(1).run()?;
/// assert!((estimate.mean() - 2.0).abs() < 1e-4);
/// # Ok::<(), rqmc::Error>(())
/// ```
pub fn expectation<'a>(
    inputs: impl Transform + 'a,
    f: impl Fn(&[f64]) -> f64 + Sync + 'a,
) -> Integration<'a> {
    expectation_outputs(inputs, 1, move |x, y| y[0] = f(x))
}

/// Like [`expectation`], for a function that writes several values at each vector.
pub fn expectation_outputs<'a>(
    inputs: impl Transform + 'a,
    outputs: usize,
    f: impl Fn(&[f64], &mut [f64]) + Sync + 'a,
) -> Integration<'a> {
    let function = integrand_outputs(inputs.width(), outputs, f);
    Integration::new(Transformed::new(inputs, function))
}

/// An integral that is ready to [`run`](Self::run). Mistakes in the settings are reported then.
#[must_use = "nothing is computed until `run` is called"]
pub struct Integration<'a> {
    integrand: Box<dyn Integrand + 'a>,
    plan: Plan,
    /// Also in the plan. Some points are built for one size.
    n: Option<u64>,
    sampling: Option<Sampling>,
    randomize: Option<Randomize>,
    own_points: Option<Result<Sampler, Error>>,
}

impl<'a> Integration<'a> {
    /// Like [`integrate`], for any [`Integrand`].
    pub fn new(integrand: impl Integrand + 'a) -> Self {
        let (integrand, plan) = (Box::new(integrand), Plan::new());
        Self { integrand, plan, n: None, sampling: None, randomize: None, own_points: None }
    }

    /// The number of points in each replicate: see [`Plan::n`].
    pub fn n(self, n: u64) -> Self {
        Self { plan: self.plan.n(n), n: Some(n), ..self }
    }

    /// The index of the first point: see [`Plan::start`].
    pub fn start(self, start: u64) -> Self {
        Self { plan: self.plan.start(start), ..self }
    }

    /// The number of replicates: see [`Plan::replicates`].
    pub fn replicates(self, replicates: usize) -> Self {
        Self { plan: self.plan.replicates(replicates), ..self }
    }

    /// The seed: see [`Plan::seed`].
    pub fn seed(self, seed: u64) -> Self {
        Self { plan: self.plan.seed(seed), ..self }
    }

    /// The confidence level: see [`Plan::level`].
    pub fn level(self, level: f64) -> Self {
        Self { plan: self.plan.level(level), ..self }
    }

    /// The kind of interval: see [`Plan::interval`].
    pub fn interval(self, interval: IntervalKind) -> Self {
        Self { plan: self.plan.interval(interval), ..self }
    }

    /// An absolute tolerance to reach: see [`Plan::abs_tol`].
    pub fn abs_tol(self, tolerance: f64) -> Self {
        Self { plan: self.plan.abs_tol(tolerance), ..self }
    }

    /// A relative tolerance to reach: see [`Plan::rel_tol`].
    pub fn rel_tol(self, tolerance: f64) -> Self {
        Self { plan: self.plan.rel_tol(tolerance), ..self }
    }

    /// The budget for a tolerance: see [`Plan::max_n`].
    pub fn max_n(self, max_n: u64) -> Self {
        Self { plan: self.plan.max_n(max_n), ..self }
    }

    /// Takes the last outputs as control variates: see [`Plan::controls`].
    pub fn controls(self, means: &[f64]) -> Self {
        Self { plan: self.plan.controls(means), ..self }
    }

    /// Takes the last output as the logarithm of a weight: see [`Plan::importance`].
    pub fn importance(self, weights: Weights) -> Self {
        Self { plan: self.plan.importance(weights), ..self }
    }

    /// The number of threads: see [`Plan::threads`].
    pub fn threads(self, threads: usize) -> Self {
        Self { plan: self.plan.threads(threads), ..self }
    }

    /// The points: a [`Method`], or a [`Sampling`] to give it options.
    pub fn method(self, method: impl Into<Sampling>) -> Self {
        Self { sampling: Some(method.into()), ..self }
    }

    /// Replaces the randomization of the method.
    pub fn randomize(self, randomize: Randomize) -> Self {
        Self { randomize: Some(randomize), ..self }
    }

    /// Your own points and randomization, in place of a method.
    pub fn points<P, R>(self, points: P, randomization: R) -> Self
    where
        P: PointSet + 'static,
        R: Randomization<Arc<P>, Output: 'static> + Send + Sync + 'static,
    {
        Self { own_points: Some(Sampler::new(points, randomization)), ..self }
    }

    /// Your own source of replicates, in place of a method.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { own_points: Some(Ok(sampler)), ..self }
    }

    /// Computes the estimate. Look at its [warnings](Estimate::warnings) too.
    ///
    /// # Errors
    ///
    /// Those of [`Sampling::sampler`] and [`Plan::run`], and [`Error::NotApplicable`] if a method
    /// or a randomization was named beside points of your own.
    pub fn run(mut self) -> Result<Estimate, Error> {
        let sampler = self.take_sampler(self.integrand.dim(), Method::Sobol)?;
        self.plan.run(&self.integrand, &sampler)
    }

    /// [`run`](Self::run), with progress and cancellation: see [`Plan::run_with_progress`].
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        mut self,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Estimate, Error> {
        let sampler = self.take_sampler(self.integrand.dim(), Method::Sobol)?;
        self.plan.run_with_progress(&self.integrand, &sampler, progress)
    }

    /// Computes the estimate from one shifted lattice, the built-in one unless told otherwise.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`BayesianCubature::run`].
    pub fn run_bayesian(mut self, cubature: &BayesianCubature) -> Result<Estimate, Error> {
        let sampler = self.take_sampler(self.integrand.dim(), Method::Lattice)?;
        cubature.run(&self.plan, &self.integrand, &sampler)
    }

    /// Finds the inputs that the variance comes from. Points of your own must have twice the
    /// integrand's dimension.
    ///
    /// ```
    /// let job = rqmc::integrate(2, |x| x[0] + 2.0 * x[1]).seed(1);
    /// let analysis = job.run_sensitivity(&rqmc::stats::Sensitivity::new())?;
    /// assert!((analysis.outputs()[0].first_order()[1].value() - 0.8).abs() < 1e-4);
    /// # Ok::<(), rqmc::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`Sensitivity::run`].
    pub fn run_sensitivity(mut self, sensitivity: &Sensitivity) -> Result<Analysis, Error> {
        let sampler = self.take_sampler(self.integrand.dim().saturating_mul(2), Method::Sobol)?;
        sensitivity.run(&self.plan, &self.integrand, &sampler)
    }

    fn take_sampler(&mut self, dim: usize, usual: Method) -> Result<Sampler, Error> {
        match (self.own_points.take(), self.sampling.take(), self.randomize) {
            (Some(sampler), None, None) => check_simd_level().and(sampler),
            (Some(_), ..) => Err(Error::NotApplicable {
                option: "a method or randomization by name".into(),
                reason: "the points were given as well; keep one or the other".into(),
            }),
            (None, sampling, randomize) => randomize
                .into_iter()
                .fold(sampling.unwrap_or(usual.into()), Sampling::randomize)
                .sampler(dim, self.n),
        }
    }
}

impl fmt::Debug for Integration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integration")
            .field("dim", &self.integrand.dim())
            .field("plan", &self.plan)
            .finish_non_exhaustive()
    }
}

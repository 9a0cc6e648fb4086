use std::{fmt, ops::ControlFlow};

use qmc_core::{Error, Integrand, Progress, Sampler};
use qmc_stats::{
    Adaptation, Analysis, BayesianCubature, Estimate, Plan, Sensitivity, Skipping, Surrogate,
};
use qmc_transform::{Transform, Transformed};

use crate::{
    Method, Sampling, integrand_outputs,
    settings::{Settings, setters},
};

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
    settings: Settings,
    limits: Option<Vec<[f64; 2]>>,
    adapts: bool,
    skips: bool,
}

impl<'a> Integration<'a> {
    /// Like [`integrate`], for any [`Integrand`].
    pub fn new(integrand: impl Integrand + 'a) -> Self {
        Self {
            integrand: Box::new(integrand),
            settings: Settings::default(),
            limits: None,
            adapts: false,
            skips: false,
        }
    }

    setters!();

    /// Integrates over a box in place of the unit cube, volume included. Each variable has two limits,
    /// which may be infinite: see [`Adaptation::over`].
    ///
    /// ```
    /// let bell = rqmc::integrate(1, |x| (-x[0] * x[0]).exp()).domain(&[[0.0, f64::INFINITY]]);
    /// assert!((bell.seed(7).run()?.mean() - 0.886226925).abs() < 1e-6);
    /// # Ok::<(), rqmc::Error>(())
    /// ```
    pub fn domain(self, limits: &[[f64; 2]]) -> Self {
        Self { limits: Some(limits.into()), ..self }
    }

    /// Whether to learn first where the integrand lies, for one with sharp peaks: see
    /// [`Adaptation::find_peaks`].
    pub fn adapt(self, adapts: bool) -> Self {
        Self { adapts, ..self }
    }

    /// Whether to leave out the runs with a NaN or infinite value, which are otherwise an error. The
    /// estimate is then conditional on success, and a warning counts the failures.
    ///
    /// ```
    /// let root = rqmc::integrate(1, |x| (x[0] - 0.75).sqrt()).skip_failures(true).seed(7).run()?;
    /// assert!((root.mean() - 1.0 / 3.0).abs() < 1e-4);
    /// assert_eq!(root.warnings()[0].code(), "skipped_runs");
    /// # Ok::<(), rqmc::Error>(())
    /// ```
    pub fn skip_failures(self, skips: bool) -> Self {
        Self { skips, ..self }
    }

    /// Learns any change of variables, and calls `run` on the integrand that results.
    fn run_by(
        mut self,
        run: impl FnOnce(&Plan, &dyn Integrand, &Sampler) -> Result<Estimate, Error>,
    ) -> Result<Estimate, Error> {
        let sampler = self.settings.sampler(self.integrand.dim(), Method::Sobol)?;
        let (plan, function) = (&self.settings.plan, &*self.integrand);
        if self.skips {
            self.check_no_map("a run that skips failures")?;
            let estimate = run(&plan.clone().skip_failures()?, &Skipping::new(function), &sampler)?;
            return Ok(self.settings.finish(estimate.with_skipped()));
        }
        if self.limits.is_none() && !self.adapts {
            return Ok(self.settings.finish(run(plan, function, &sampler)?));
        }
        let plan = plan.clone().seed(plan.seed_or_fresh()?);
        let mut adaptation = match &self.limits {
            Some(limits) => Adaptation::over(function, limits)?,
            None => Adaptation::new(),
        };
        if self.adapts {
            adaptation = adaptation.find_peaks(function, &plan, &sampler)?;
        }
        adaptation.check(&plan)?;
        let estimate = run(&plan, &adaptation.apply(function), &sampler)?;
        Ok(self.settings.finish(adaptation.finish(estimate)))
    }

    /// Refuses the settings that only [`run`](Self::run) takes.
    fn check_unchanged(&self, estimator: &str) -> Result<(), Error> {
        if self.skips {
            let reason = format!("{estimator} needs every run");
            return Err(Error::not_applicable("skipping failed runs", reason));
        }
        self.check_no_map(estimator)
    }

    fn check_no_map(&self, estimator: &str) -> Result<(), Error> {
        if self.limits.is_some() || self.adapts {
            return Err(Error::not_applicable(
                "a domain or adapting",
                format!("{estimator} takes neither"),
            ));
        }
        Ok(())
    }

    /// Estimates the probability that the function is below 0, however small that is. The function
    /// should be a margin that falls steadily towards that event: see [`Adaptation::for_event`], which
    /// also gives the event's likeliest points.
    ///
    /// ```
    /// let margin = rqmc::integrate(2, |x| x[0] * x[1] - 1e-9);
    /// assert!((margin.seed(7).run_probability()?.mean() / 2.17233e-8 - 1.0).abs() < 0.05);
    /// # Ok::<(), rqmc::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`Adaptation::for_event`].
    pub fn run_probability(mut self) -> Result<Estimate, Error> {
        self.check_unchanged("a probability")?;
        let sampler = self.settings.sampler(self.integrand.dim(), Method::Sobol)?;
        let plan = self.settings.plan.clone().seed(self.settings.plan.seed_or_fresh()?);
        let adaptation = Adaptation::for_event(&self.integrand, &plan, &sampler)?;
        adaptation.check(&plan)?;
        let estimate =
            adaptation.sized(plan, &sampler).run(&adaptation.apply(&self.integrand), &sampler)?;
        Ok(adaptation.finish(estimate))
    }

    /// Computes the estimate. Look at its [warnings](Estimate::warnings) too.
    ///
    /// # Errors
    ///
    /// Those of [`Sampling::sampler`](crate::Sampling::sampler) and
    /// [`Plan::run`](crate::stats::Plan::run), and [`Error::NotApplicable`] if a method
    /// or a randomization was named beside points of your own.
    pub fn run(self) -> Result<Estimate, Error> {
        self.run_by(Plan::run)
    }

    /// [`run`](Self::run), with progress and cancellation:
    /// see [`Plan::run_with_progress`](crate::stats::Plan::run_with_progress).
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        self,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Estimate, Error> {
        self.run_by(|plan, integrand, sampler| plan.run_with_progress(integrand, sampler, progress))
    }

    /// Computes the estimate from one lattice or net, the built-in lattice unless told otherwise.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`BayesianCubature::run`].
    pub fn run_bayesian(mut self, cubature: &BayesianCubature) -> Result<Estimate, Error> {
        self.check_unchanged("Bayesian cubature")?;
        let sampler = self.settings.sampler(self.integrand.dim(), Method::Lattice)?;
        cubature.run(&self.settings.plan, &self.integrand, &sampler)
    }

    /// Fits a surrogate of the function to one lattice or net. Unless told otherwise, it searches for a
    /// lattice of the right size.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`BayesianCubature::surrogate`].
    pub fn run_surrogate(mut self, kernel: &BayesianCubature) -> Result<Surrogate, Error> {
        self.check_unchanged("a surrogate")?;
        let dim = self.integrand.dim();
        if self.settings.sampling.is_none()
            && self.settings.own_points.is_none()
            && let Some(params) = Sampling::surrogate_params(dim, self.settings.plan.given_n())
        {
            self.settings.sampling = Some(Sampling::from_params(&params)?);
        }
        let sampler = self.settings.sampler(dim, Method::Lattice)?;
        kernel.surrogate(&self.settings.plan, &self.integrand, &sampler)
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
        self.check_unchanged("a sensitivity analysis")?;
        let sampler =
            self.settings.sampler(self.integrand.dim().saturating_mul(2), Method::Sobol)?;
        sensitivity.run(&self.settings.plan, &self.integrand, &sampler)
    }
}

impl fmt::Debug for Integration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integration")
            .field("dim", &self.integrand.dim())
            .field("plan", &self.settings.plan)
            .finish_non_exhaustive()
    }
}

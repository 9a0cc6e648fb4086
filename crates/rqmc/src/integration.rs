use std::{fmt, ops::ControlFlow};

use qmc_core::{Error, Integrand, Progress};
use qmc_stats::{Analysis, BayesianCubature, Estimate, Sensitivity, Surrogate};
use qmc_transform::{Transform, Transformed};

use crate::{
    integrand_outputs,
    settings::{Settings, setters},
    study::{self, Answer, Caller, Estimator, Tail},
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
}

impl<'a> Integration<'a> {
    /// Like [`integrate`], for any [`Integrand`].
    pub fn new(integrand: impl Integrand + 'a) -> Self {
        Self { integrand: Box::new(integrand), settings: Settings::new() }
    }

    setters!();

    /// Integrates over a box in place of the unit cube, volume included. Each variable has two limits,
    /// which may be infinite: see [`Adaptation::over`](crate::stats::Adaptation::over).
    ///
    /// ```
    /// let bell = rqmc::integrate(1, |x| (-x[0] * x[0]).exp()).domain(&[[0.0, f64::INFINITY]]);
    /// assert!((bell.seed(7).run()?.mean() - 0.886226925).abs() < 1e-6);
    /// # Ok::<(), rqmc::Error>(())
    /// ```
    pub fn domain(mut self, limits: &[[f64; 2]]) -> Self {
        self.settings.options.limits = Some(limits.into());
        self
    }

    /// Integrates out one input, counted from 0. That smooths a kink or a jump across it:
    /// see [`Preintegrated`](crate::stats::Preintegrated). The default n is then 2^10.
    pub fn preintegrate(mut self, input: usize) -> Self {
        self.settings.options.preintegrate = Some(input);
        self
    }

    fn study(self, estimator: Estimator, caller: Caller<'_>) -> Result<Answer, Error> {
        let options = self.settings.into_options(estimator)?;
        Ok(study::run(&options, &*self.integrand, caller)?.answer)
    }

    /// Estimates the probability that the function is below 0, however small that is. The function
    /// should be a margin that falls steadily towards that event: see [`Adaptation::for_event`](crate::stats::Adaptation::for_event), which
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
    /// Those of [`run`](Self::run) and [`Adaptation::for_event`](crate::stats::Adaptation::for_event).
    pub fn run_probability(self) -> Result<Estimate, Error> {
        self.study(Estimator::Probability, Caller::Silent).map(Answer::into_estimate)
    }

    /// Estimates the quantile and the expected shortfall of each output at each of some probabilities,
    /// by importance sampling that is aimed at them. A probability under 1/2 stands for a lower tail.
    ///
    /// Pilots learn where the tail lies, as for [`run_probability`](Self::run_probability). By default,
    /// 2^14 evaluations in each replicate are then shared among its parts. A tolerance applies to every
    /// quantile and shortfall.
    ///
    /// ```
    /// // The sum of two exponential losses.
    /// let loss = rqmc::integrate(2, |x| -(x[0] * x[1]).ln());
    /// let far = loss.seed(7).run_tail(&[0.999])?;
    /// assert!((far.quantile().value() - 9.23341).abs() < 0.005);
    /// assert!((far.shortfall().value() - 10.33113).abs() < 0.001);
    /// # Ok::<(), rqmc::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run). Also if there are no probabilities, if one is within 1e-12 of 0 or
    /// 1, or if the points are not randomized.
    pub fn run_tail(self, probabilities: &[f64]) -> Result<Tail, Error> {
        let options = self.settings.into_tail_options(probabilities)?;
        Ok(study::run(&options, &*self.integrand, Caller::Silent)?.answer.into_tail())
    }

    /// Computes the estimate. Look at its [warnings](Estimate::warnings) too.
    ///
    /// # Errors
    ///
    /// Those of [`Sampling::sampler`](crate::Sampling::sampler) and
    /// [`Plan::run`](crate::stats::Plan::run), and [`Error::NotApplicable`] if a method
    /// or a randomization was named beside points of your own.
    pub fn run(self) -> Result<Estimate, Error> {
        self.study(Estimator::Mean, Caller::Silent).map(Answer::into_estimate)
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
        self.study(Estimator::Mean, Caller::Watching(&progress)).map(Answer::into_estimate)
    }

    /// Computes the estimate from one lattice or net, the built-in lattice unless told otherwise.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`BayesianCubature::run`].
    pub fn run_bayesian(mut self, cubature: &BayesianCubature) -> Result<Estimate, Error> {
        self.settings.options.cubature = cubature.clone();
        self.study(Estimator::Bayesian, Caller::Silent).map(Answer::into_estimate)
    }

    /// Fits a surrogate of the function to one lattice or net. Unless told otherwise, it searches for a
    /// lattice of the right size.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run) and [`BayesianCubature::surrogate`].
    pub fn run_surrogate(mut self, kernel: &BayesianCubature) -> Result<Surrogate, Error> {
        self.settings.options.cubature = kernel.clone();
        match self.study(Estimator::Surrogate, Caller::Silent)? {
            Answer::Surrogate(surrogate) => Ok(*surrogate),
            _ => unreachable!("this estimator fits a surrogate"),
        }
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
        self.settings.options.sensitivity = sensitivity.clone();
        match self.study(Estimator::Sensitivity, Caller::Silent)? {
            Answer::Analysis(analysis) => Ok(analysis),
            _ => unreachable!("this estimator gives an analysis"),
        }
    }
}

impl fmt::Debug for Integration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integration")
            .field("dim", &self.integrand.dim())
            .field("plan", &self.settings.options.plan().ok())
            .finish_non_exhaustive()
    }
}

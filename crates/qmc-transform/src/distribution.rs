mod by_name;
mod closed_form;
mod counts;
mod derived;
mod elementary;
mod finite;
mod listed;
mod log_odds;
mod parameters;
mod pieces;
mod shaped;
mod stirling;
mod student_cdf;
mod truncated_normal;
mod wald;

use std::{fmt, sync::Arc};

use qmc_core::Error;

pub use self::by_name::{distribution, invert_each, parameter_names};
use self::{
    closed_form::ClosedForm,
    counts::Counted,
    derived::{Affine, Truncated},
    finite::{Categorical, Hypergeometric},
    pieces::Tabulated,
    wald::Wald,
};
pub(crate) use self::{
    counts::Counts,
    shaped::Shaped,
    student_cdf::StudentCdf,
    truncated_normal::{FAR, TruncatedNormal, mills},
};

/// A quantile function of your own, for [`Distribution::new`]. Any `Fn(f64) -> f64` is one.
pub trait Quantile: Send + Sync {
    /// The least value whose distribution function reaches `p`.
    fn quantile(&self, p: f64) -> f64;

    /// The quantile, for a caller that wants no other. Override it if [`quantile`](Self::quantile)
    /// builds tables.
    fn quantile_once(&self, p: f64) -> f64 {
        self.quantile(p)
    }

    /// Replaces each probability with its quantile. Override it when there is a faster way.
    fn invert(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|p| *p = self.quantile(*p));
    }

    /// Replaces each normal score z with the quantile of Φ(z).
    #[doc(hidden)]
    fn invert_scores(&self, values: &mut [f64]) {
        crate::transform::from_scores(values);
        self.invert(values);
    }
}

impl<F: Fn(f64) -> f64 + Send + Sync> Quantile for F {
    fn quantile(&self, p: f64) -> f64 {
        self(p)
    }
}

/// The distribution of one number, sampled by inversion. Cloning is cheap.
///
/// Inversion takes one coordinate for each draw and keeps their order, so it keeps the uniformity
/// of the points too. Each built-in quantile takes a bounded number of steps, and has a relative
/// error below 1e-12 for p from 2^-53 to 1 - 2^-53, unless a location cancels its digits. 0 and 1
/// give the ends of the support, and any p outside them gives NaN.
///
/// The gamma, beta, t, Poisson and binomial quantiles build tables as they are used, so make such a
/// distribution once and keep it.
///
/// ```
/// use qmc_transform::Distribution;
///
/// let load = Distribution::gamma(2.5, 4.0)?;
/// let mut values = [0.025, 0.5, 0.975];
/// load.invert(&mut values);
/// assert!((values[1] - 8.702920382191).abs() < 1e-11);
/// assert_eq!(values[1], load.quantile(0.5));
///
/// let pareto = Distribution::new(|p: f64| (1.0 - p).powf(-0.5));
/// assert_eq!(pareto.quantile(0.75), 2.0);
/// # Ok::<(), qmc_core::Error>(())
/// ```
///
/// # Errors
///
/// Each constructor gives [`Error::Invalid`] for a parameter outside its range. Unless it says
/// otherwise, parameters must be finite, scales positive, and shapes from 1e-50 to 1e50.
#[derive(Clone)]
pub struct Distribution {
    name: &'static str,
    law: Arc<dyn Quantile>,
    is_whole: bool,
    /// Whether the user has listed its outcomes, each with a probability.
    is_listed: bool,
}

impl Distribution {
    /// The distribution with your own quantile function.
    pub fn new(quantile: impl Quantile + 'static) -> Self {
        Self::named("custom", quantile)
    }

    fn named(name: &'static str, law: impl Quantile + 'static) -> Self {
        Self { name, law: Arc::new(law), is_whole: false, is_listed: false }
    }

    fn whole(name: &'static str, law: impl Quantile + 'static) -> Self {
        Self { is_whole: true, ..Self::named(name, law) }
    }

    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.law, &other.law)
    }

    /// Uniform between two ends.
    pub fn uniform(low: f64, high: f64) -> Result<Self, Error> {
        Ok(Self::named("uniform", ClosedForm::uniform(low, high)?))
    }

    /// Normal, with this mean and standard deviation.
    pub fn normal(mean: f64, deviation: f64) -> Result<Self, Error> {
        Ok(Self::named("normal", ClosedForm::normal(mean, deviation)?))
    }

    /// A [`normal`](Self::normal), given that it lies between two ends, which may be infinite.
    pub fn truncated_normal(mean: f64, deviation: f64, low: f64, high: f64) -> Result<Self, Error> {
        Ok(Self::named("truncated normal", TruncatedNormal::new(mean, deviation, low, high)?))
    }

    /// A number whose logarithm is normal, with this mean and standard deviation.
    pub fn lognormal(mean: f64, deviation: f64) -> Result<Self, Error> {
        Ok(Self::named("lognormal", ClosedForm::lognormal(mean, deviation)?))
    }

    /// A number between two positive ends, whose logarithm is uniform.
    pub fn log_uniform(low: f64, high: f64) -> Result<Self, Error> {
        Ok(Self::named("log-uniform", ClosedForm::log_uniform(low, high)?))
    }

    /// Exponential, with this mean: 1 over its rate.
    pub fn exponential(scale: f64) -> Result<Self, Error> {
        Ok(Self::named("exponential", ClosedForm::exponential(scale)?))
    }

    /// Gamma, whose mean is the shape times the scale.
    pub fn gamma(shape: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("gamma", Tabulated::new(Shaped::gamma(shape, scale)?)))
    }

    /// Chi-squared, with any positive degrees of freedom.
    pub fn chi_squared(freedom: f64) -> Result<Self, Error> {
        Ok(Self::named("chi-squared", Tabulated::new(Shaped::chi_squared(freedom)?)))
    }

    /// Beta, whose mean is a / (a + b).
    ///
    /// When a + b is below 0.001, almost all of the mass is at the two ends, and the error of the
    /// few values between them is about 1e-15 / (a + b).
    pub fn beta(a: f64, b: f64) -> Result<Self, Error> {
        Ok(Self::named("beta", Tabulated::new(Shaped::beta(a, b)?)))
    }

    /// Student's t, with any positive degrees of freedom. Infinitely many give the standard normal.
    pub fn student_t(freedom: f64) -> Result<Self, Error> {
        Ok(Self::named("Student's t", Tabulated::new(Shaped::student_t(freedom)?)))
    }

    /// Weibull: the probability of exceeding x is exp(-(x / scale)^shape).
    pub fn weibull(shape: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("Weibull", ClosedForm::weibull(shape, scale)?))
    }

    /// Gumbel's distribution of maxima, whose mode is the location.
    pub fn gumbel(location: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("Gumbel", ClosedForm::gumbel(location, scale)?))
    }

    /// Triangular. The mode may be at either end.
    pub fn triangular(low: f64, mode: f64, high: f64) -> Result<Self, Error> {
        Ok(Self::named("triangular", ClosedForm::triangular(low, mode, high)?))
    }

    /// The PERT distribution of project planning: a beta between two ends, whose mean is
    /// (low + 4 mode + high) / 6.
    pub fn pert(low: f64, mode: f64, high: f64) -> Result<Self, Error> {
        let width = parameters::width(low, high)?;
        let rise = (parameters::within("mode", mode, low..=high)? - low) / width;
        Self::beta(1.0 + 4.0 * rise, 5.0 - 4.0 * rise)?.affine(low, width)
    }

    /// Laplace's distribution, whose density falls by a factor e with each scale from the location.
    pub fn laplace(location: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("Laplace", elementary::laplace(location, scale)?))
    }

    /// The logistic distribution.
    pub fn logistic(location: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("logistic", elementary::logistic(location, scale)?))
    }

    /// Cauchy's distribution, whose quartiles are one scale from the location.
    pub fn cauchy(location: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("Cauchy", elementary::cauchy(location, scale)?))
    }

    /// Pareto's distribution: the probability of exceeding x is (scale / x)^shape, from the scale on.
    pub fn pareto(shape: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::named("Pareto", elementary::pareto(shape, scale)?))
    }

    /// Rayleigh's distribution, whose mode is the scale.
    pub fn rayleigh(scale: f64) -> Result<Self, Error> {
        Ok(Self::named("Rayleigh", elementary::rayleigh(scale)?))
    }

    /// Fisher's F, with the degrees of freedom of its numerator and of its denominator.
    pub fn fisher_f(numerator: f64, denominator: f64) -> Result<Self, Error> {
        Ok(Self::named("F", Tabulated::new(Shaped::fisher_f(numerator, denominator)?)))
    }

    /// Wald's distribution, or the inverse Gaussian, whose variance is mean³ / shape.
    ///
    /// The shape must be at least 1e-8 of the mean. The relative error in the upper tail is about
    /// 1e-15 mean / shape, where that is above 1e-12.
    pub fn wald(mean: f64, shape: f64) -> Result<Self, Error> {
        Ok(Self::named("Wald", Wald::new(mean, shape)?))
    }

    /// The whole numbers from `low` to `high`, both included and all equally likely. There can be
    /// 2^32 of them.
    pub fn integer(low: i64, high: i64) -> Result<Self, Error> {
        Ok(Self::whole("integer", finite::integer(low, high)?))
    }

    /// One of these values, all equally likely. They may be a table of observations, or one constant.
    pub fn choice(values: &[f64]) -> Result<Self, Error> {
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        Ok(Self { is_whole, ..Self::named("choice", finite::choice(values)?) })
    }

    /// The number of trials up to and including the first success.
    pub fn geometric(probability: f64) -> Result<Self, Error> {
        Ok(Self::whole("geometric", elementary::geometric(probability)?))
    }

    /// The number of failures before so many successes, which need not be a whole number.
    /// (successes + 40) / probability can be up to 1e14.
    pub fn negative_binomial(successes: f64, probability: f64) -> Result<Self, Error> {
        let counts = Counts::negative_binomial(successes, probability)?;
        Ok(Self::whole("negative binomial", Counted::new(counts)))
    }

    /// The number of good items among those `taken` without replacement. There can be 1e9 of each kind.
    pub fn hypergeometric(good: u64, bad: u64, taken: u64) -> Result<Self, Error> {
        Ok(Self::whole("hypergeometric", Hypergeometric::new(good, bad, taken)?))
    }

    /// Poisson, with a mean from 0 to 1e12.
    pub fn poisson(mean: f64) -> Result<Self, Error> {
        Ok(Self::whole("Poisson", Counted::new(Counts::poisson(mean)?)))
    }

    /// The number of successes in up to 1e12 trials.
    pub fn binomial(trials: u64, probability: f64) -> Result<Self, Error> {
        let law = Counted::new(Counts::binomial(trials, probability)?);
        Ok(Self { is_listed: trials == 1, ..Self::whole("binomial", law) })
    }

    /// An index from 0, with probabilities in proportion to the weights. Some of them may be 0.
    pub fn categorical(weights: &[f64]) -> Result<Self, Error> {
        Ok(Self { is_listed: true, ..Self::whole("categorical", Categorical::new(weights)?) })
    }

    /// The distribution of `shift + scale * X`, where X has this one. The scale may have any sign.
    pub fn affine(self, shift: f64, scale: f64) -> Result<Self, Error> {
        let (shift, scale) =
            (parameters::finite("shift", shift)?, parameters::finite("scale", scale)?);
        if scale == 0.0 {
            return Self::choice(&[shift]);
        }
        let is_whole = self.is_whole && shift.fract() == 0.0 && scale.fract() == 0.0;
        let is_listed = self.is_listed;
        Ok(Self {
            is_whole,
            is_listed,
            ..Self::named(self.name, Affine { inner: self, shift, scale })
        })
    }

    /// This distribution, given that it lies between two ends, which are included and may be infinite.
    ///
    /// Probabilities near 1 have an absolute error of 1e-16, so the part that is kept must be at
    /// least 2e-10 of that below `high`. [`truncated_normal`](Self::truncated_normal) has no such limit.
    pub fn truncate(self, low: f64, high: f64) -> Result<Self, Error> {
        let Self { is_whole, is_listed, .. } = self;
        Ok(Self { is_whole, is_listed, ..Self::named(self.name, Truncated::new(self, low, high)?) })
    }

    /// Whether all of its values are known to be whole numbers.
    #[doc(hidden)]
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// The least value whose distribution function reaches `p`.
    #[inline]
    pub fn quantile(&self, p: f64) -> f64 {
        self.law.quantile(p)
    }

    /// Replaces each probability with its [`quantile`](Self::quantile), faster than one at a time.
    #[inline]
    pub fn invert(&self, values: &mut [f64]) {
        self.law.invert(values);
    }

    pub(crate) fn invert_scores(&self, values: &mut [f64]) {
        self.law.invert_scores(values);
    }
}

impl fmt::Debug for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} distribution", self.name)
    }
}

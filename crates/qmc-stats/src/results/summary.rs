//! The estimate of one output, with its interval.

use std::{f64::consts::LN_2, fmt};

use qmc_core::Error;

use crate::{
    Interval, IntervalKind,
    arithmetic::{Moments, digits, times_power_of_two},
    interval::{median, student},
};

/// An interval prints with ± if its two sides differ by under this share, which two digits hardly show.
const NEARLY_SYMMETRIC: f64 = 0.01;

/// The estimate of one output of an integrand.
///
/// It prints with as many digits as its interval justifies: `73.738936 ± 0.000010 (95%)`, or
/// `0.503 [0.427, 0.579] (95%)` for an interval that need not be symmetric.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    mean: f64,
    value: f64,
    replicate_means: Vec<f64>,
    error: Option<ErrorBar>,
    coefficients: Vec<f64>,
    pub(crate) standing: Standing,
    /// The largest size of any value that the guards have seen, or 0 if they have not looked.
    pub(crate) largest: f64,
    pub(crate) tiny: Option<Tiny>,
}

/// A mean that is too small for `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tiny {
    log_size: f64,
    is_negative: bool,
    /// How far its interval reaches, as a share of its size.
    pub(crate) relative_reach: f64,
}

/// Whether an interval may meet a tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    Sound,
    /// All values were equal, so the interval rests on an assumed size.
    Constant,
    /// The interval may be far too narrow.
    Doubtful,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct ErrorBar {
    std_error: f64,
    monte_carlo_std_error: Option<f64>,
    interval: Interval,
    /// The half-width of a symmetric interval. The ends would round it away when it is tiny.
    half_width: Option<f64>,
    is_widened: bool,
}

impl Summary {
    /// A summary with an interval of any kind, from the `means` of the replicates.
    pub(crate) fn new(
        mean: f64,
        means: Vec<f64>,
        kind: IntervalKind,
        level: f64,
        seed: u64,
    ) -> Result<Self, Error> {
        let mut summary = Self::student(mean, means, level);
        if kind != IntervalKind::Student
            && let Some(error) = &mut summary.error
        {
            error.interval = kind.interval(&summary.replicate_means, level, seed)?;
            error.half_width = None;
        }
        if kind == IntervalKind::Median {
            summary.value = median::of(&summary.replicate_means);
        }
        Ok(summary)
    }

    /// A summary with Student's interval, from replicates that scatter around `mean`.
    pub(crate) fn student(mean: f64, replicates: Vec<f64>, level: f64) -> Self {
        let std_error = Moments::of(&replicates).std_error();
        let degrees_of_freedom = replicates.len() - 1;
        Self::fitted(mean, replicates, std_error, degrees_of_freedom, level)
    }

    /// A summary with Student's interval, from a fitted standard error and its degrees of freedom.
    pub(crate) fn fitted(
        mean: f64,
        replicate_means: Vec<f64>,
        std_error: f64,
        degrees_of_freedom: usize,
        level: f64,
    ) -> Self {
        let error = (degrees_of_freedom > 0).then(|| {
            let reach = student::critical_value(level, degrees_of_freedom as f64) * std_error;
            let interval = Interval { lower: mean - reach, upper: mean + reach, level };
            let half_width = Some(reach);
            ErrorBar {
                std_error,
                monte_carlo_std_error: None,
                interval,
                half_width,
                is_widened: false,
            }
        });
        Self {
            mean,
            value: mean,
            replicate_means,
            error,
            coefficients: Vec::new(),
            standing: Standing::Sound,
            largest: 0.0,
            tiny: None,
        }
    }

    /// A figure of the pooled values, whose interval has these `ends`. The standard error comes from
    /// how far the replicates' `own` figures are from it.
    pub(crate) fn pooled(value: f64, own: Vec<f64>, ends: [f64; 2], level: f64) -> Self {
        let moments = Moments::of(&own);
        let std_error = libm::hypot(moments.deviation(), moments.mean() - value)
            / (moments.count() - 1.0).sqrt();
        let degrees_of_freedom = own.len() - 1;
        let mut summary = Self::fitted(value, own, std_error, degrees_of_freedom, level);
        if let Some(error) = &mut summary.error {
            [error.interval.lower, error.interval.upper] = ends;
            error.half_width = None;
        }
        summary
    }

    /// A figure that has no value.
    pub(crate) fn undefined(replicates: usize) -> Self {
        Self::fitted(f64::NAN, vec![f64::NAN; replicates], f64::NAN, 0, f64::NAN)
    }

    /// The estimate of a function of this one, which only rises or only falls, with this `slope` at
    /// the value.
    pub(crate) fn mapped(&self, function: impl Fn(f64) -> f64, slope: f64) -> Self {
        let value = function(self.value);
        let error = self.error.map(|error| {
            let ends = [error.interval.lower, error.interval.upper].map(&function);
            let interval = Interval {
                lower: ends[0].min(ends[1]),
                upper: ends[0].max(ends[1]),
                ..error.interval
            };
            let below = value - interval.lower;
            let above = interval.upper - value;
            let is_symmetric = (above - below).abs() < NEARLY_SYMMETRIC * above;
            ErrorBar {
                std_error: error.std_error * slope.abs(),
                monte_carlo_std_error: error.monte_carlo_std_error.map(|each| each * slope.abs()),
                half_width: is_symmetric.then_some(above.max(below)),
                interval,
                ..error
            }
        });
        let replicate_means = self.replicate_means.iter().map(|&mean| function(mean)).collect();
        Self { mean: value, value, replicate_means, error, coefficients: Vec::new(), ..*self }
    }

    /// This estimate times 2 to a power. If the mean then underflows, its logarithm is kept.
    pub(crate) fn times_power_of_two(&self, power: f64) -> Self {
        let scale = |value| times_power_of_two(value, power);
        let mut scaled = Self { mean: scale(self.mean), ..self.mapped(scale, 1.0) };
        if let Some(error) = &mut scaled.error {
            error.std_error = scale(error.std_error);
            error.monte_carlo_std_error = error.monte_carlo_std_error.map(scale);
        }
        if self.mean != 0.0 && !scaled.mean.is_normal() {
            scaled.tiny = Some(Tiny {
                log_size: libm::log(self.mean.abs()) + power * LN_2,
                is_negative: self.mean < 0.0,
                relative_reach: self.reach() / self.mean.abs(),
            });
            // The interval must still hold a mean that has rounded to 0.
            scaled.widen([0f64.next_up(); 2]);
        }
        scaled
    }

    pub(crate) fn with_coefficients(self, coefficients: Vec<f64>) -> Self {
        Self { coefficients, ..self }
    }

    /// The ratio of two means over the same replicates, with its error by the delta method.
    pub(crate) fn ratio(above: &[f64], below: &[f64], level: f64) -> Self {
        let unit = Moments::of(below).mean();
        let ratio = Moments::of(above).mean() / unit;
        let replicates = above.iter().zip(below).map(|(a, b)| ratio + (a - ratio * b) / unit);
        Self::student(ratio, replicates.collect(), level)
    }

    pub(crate) fn with_monte_carlo(mut self, monte_carlo_std_error: Option<f64>) -> Self {
        self.error = self.error.map(|error| ErrorBar { monte_carlo_std_error, ..error });
        self
    }

    /// The estimate of the integral: the [`mean`](Self::mean), or the median of the replicates if
    /// [that was asked for](IntervalKind::Median).
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The mean over all points of all replicates.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The logarithm of the size of a mean that is too small for `f64`, as one with tiny
    /// [exact weights](crate::Importance::Exact) can be. It is `None` for any other mean.
    pub fn log_mean(&self) -> Option<f64> {
        self.tiny.map(|tiny| tiny.log_size)
    }

    /// The standard error of the mean, from the spread of the replicates. It is NaN when there is
    /// no [`interval`](Self::interval). Quote the interval, which also allows for what that spread
    /// does not show.
    pub fn std_error(&self) -> f64 {
        self.error.map_or(f64::NAN, |error| error.std_error)
    }

    /// The confidence interval, or `None` for one replicate or unrandomized points.
    pub fn interval(&self) -> Option<Interval> {
        self.error.map(|error| error.interval)
    }

    /// Whether the [guards](crate::Plan::guards) have widened the interval. The standard error and
    /// the variance ratio then say too little.
    pub fn is_widened(&self) -> bool {
        self.error.is_some_and(|error| error.is_widened)
    }

    /// The mean of each replicate, in order. For a ratio or with controls, they are adjusted to
    /// scatter around the estimate as its errors do.
    pub fn replicate_means(&self) -> &[f64] {
        &self.replicate_means
    }

    /// With [controls](crate::Plan::controls), the fitted coefficient of each control variate.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The standard error that plain Monte Carlo would have with as many evaluations, from the
    /// spread of the values at these points. It is NaN for a ratio or a chain, or when there is no
    /// interval.
    pub fn monte_carlo_std_error(&self) -> f64 {
        self.error.and_then(|error| error.monte_carlo_std_error).unwrap_or(f64::NAN)
    }

    /// Monte Carlo's variance over the mean's: how many times more evaluations it would need.
    /// `None` unless the standard error is positive.
    ///
    /// From ten replicates this is a rough figure, and under the linear matrix scramble it is more
    /// often too large than too small.
    pub fn variance_ratio(&self) -> Option<f64> {
        let root = self.monte_carlo_std_error() / self.std_error();
        Some(root * root).filter(|ratio| ratio.is_finite())
    }

    /// The skewness of the replicates' means, with no correction for their number. `None` unless
    /// they differ.
    pub fn skewness(&self) -> Option<f64> {
        self.standardized_moment(|z| z * z * z)
    }

    /// Their excess kurtosis, likewise: 0 for normal errors. A large one means that rare replicates
    /// carry the variance, and that the median may do better.
    pub fn excess_kurtosis(&self) -> Option<f64> {
        self.standardized_moment(|z| z * z * z * z - 3.0)
    }

    fn standardized_moment(&self, power: impl Fn(f64) -> f64) -> Option<f64> {
        let means = &self.replicate_means;
        let moments = Moments::of(means);
        let center = moments.mean();
        let deviation = moments.deviation();
        let count = moments.count();
        (deviation > 0.0).then(|| {
            means.iter().map(|mean| power((mean - center) / deviation)).sum::<f64>() / count
        })
    }

    /// How far the interval reaches below the value, and above it.
    pub(crate) fn reaches(&self) -> [f64; 2] {
        match self.error {
            None => [f64::INFINITY; 2],
            Some(ErrorBar { half_width: Some(half_width), .. }) => [half_width; 2],
            Some(ErrorBar { interval, .. }) => {
                [self.value - interval.lower, interval.upper - self.value].map(|x| x.max(0.0))
            }
        }
    }

    /// The farther of the [`reaches`](Self::reaches).
    pub(crate) fn reach(&self) -> f64 {
        let [below, above] = self.reaches();
        below.max(above)
    }

    /// Makes the interval reach at least this far below the value, and above it.
    pub(crate) fn widen(&mut self, least: [f64; 2]) {
        let old = self.reaches();
        let Some(error) = &mut self.error else { return };
        // The ends stay finite, as JSON needs them to.
        let [below, above] = [0, 1].map(|side| old[side].max(least[side].min(f64::MAX / 2.0)));
        if below > old[0] {
            error.interval.lower = (self.value - below).max(f64::MIN);
        }
        if above > old[1] {
            error.interval.upper = (self.value + above).min(f64::MAX);
        }
        error.is_widened |= below > old[0] || above > old[1];
        let is_symmetric = error.half_width.is_some() && below == above;
        error.half_width = is_symmetric.then_some(above);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.value.is_nan() {
            return f.write_str("undefined");
        }
        if let Some(Tiny { log_size, is_negative, relative_reach }) = self.tiny {
            let sign = if is_negative { "-" } else { "" };
            return match self.interval().filter(|_| relative_reach.is_normal()) {
                Some(Interval { level, .. }) => {
                    let exponent = digits::with_error(log_size, relative_reach);
                    write!(f, "{sign}exp({exponent}) ({}%)", in_percent(level))
                }
                None => write!(f, "{sign}exp({})", digits::in_full(log_size)),
            };
        }
        let Some(ErrorBar { interval: Interval { lower, upper, level }, half_width, .. }) =
            self.error
        else {
            return write!(f, "{} (no interval)", digits::in_full(self.value));
        };
        if self.reach() == 0.0 {
            let which = if self.std_error() == 0.0 { "all" } else { "most" };
            return write!(f, "{} ({which} replicates agree)", digits::in_full(self.value));
        }
        let text = match half_width {
            Some(half_width) => digits::with_error(self.value, half_width),
            None => digits::with_interval(self.value, lower, upper),
        };
        write!(f, "{text} ({}%)", in_percent(level))
    }
}

/// Rounding hides the noise in products such as 0.57 × 100.
fn in_percent(level: f64) -> f64 {
    (level * 1e14).round() / 1e12
}

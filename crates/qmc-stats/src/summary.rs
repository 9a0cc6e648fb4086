use std::fmt;

use qmc_core::Error;

use crate::{
    Interval, IntervalKind, digits,
    interval::{median, student_half_width},
    moments::Moments,
};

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
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct ErrorBar {
    std_error: f64,
    monte_carlo_std_error: f64,
    interval: Interval,
    /// For Student's t.
    half_width: Option<f64>,
}

impl Summary {
    /// `pooled` covers the values of all replicates.
    pub(crate) fn new(
        pooled: Moments,
        means: Vec<f64>,
        kind: IntervalKind,
        level: f64,
        seed: u64,
    ) -> Result<Self, Error> {
        let error_bar = || {
            let moments = Moments::of(&means);
            Ok(ErrorBar {
                std_error: moments.std_error(),
                monte_carlo_std_error: pooled.std_error(),
                interval: kind.interval(&means, level, seed)?,
                half_width: (kind == IntervalKind::Student)
                    .then(|| student_half_width(&moments, means.len(), level)),
            })
        };
        let error = (means.len() > 1).then(error_bar).transpose()?;
        let value = if kind == IntervalKind::Median { median::of(&means) } else { pooled.mean() };
        Ok(Self { mean: pooled.mean(), value, replicate_means: means, error })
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

    /// The standard error of the mean. It is NaN when there is no [`interval`](Self::interval).
    pub fn std_error(&self) -> f64 {
        self.error.map_or(f64::NAN, |error| error.std_error)
    }

    /// The confidence interval, or `None` for one replicate or unrandomized points.
    pub fn interval(&self) -> Option<Interval> {
        self.error.map(|error| error.interval)
    }

    /// The mean of each replicate, in order.
    pub fn replicate_means(&self) -> &[f64] {
        &self.replicate_means
    }

    /// The standard error that plain Monte Carlo would have with as many evaluations, from the
    /// spread of the values at these points. It is NaN when there is no interval.
    pub fn monte_carlo_std_error(&self) -> f64 {
        self.error.map_or(f64::NAN, |error| error.monte_carlo_std_error)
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
        let (means, count) = (&self.replicate_means, self.replicate_means.len() as f64);
        let (center, deviation) =
            (Moments::of(means).mean(), self.std_error() * (count - 1.0).sqrt());
        (deviation > 0.0).then(|| {
            means.iter().map(|mean| power((mean - center) / deviation)).sum::<f64>() / count
        })
    }

    /// How far the interval reaches from the value.
    pub(crate) fn reach(&self) -> f64 {
        let farther = |Interval { lower, upper, .. }| (upper - self.value).max(self.value - lower);
        self.error.map_or(f64::INFINITY, |error| {
            error.half_width.unwrap_or_else(|| farther(error.interval))
        })
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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
        // Rounding hides the noise in products such as 0.57 × 100.
        write!(f, "{text} ({}%)", (level * 1e14).round() / 1e12)
    }
}

use std::fmt;

use qmc_core::Warning;

use crate::{digits, moments::Moments};

/// A confidence interval for an integral.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
    /// The chance that an interval made this way holds the integral, such as 0.95.
    pub level: f64,
}

impl Interval {
    /// Whether `value` lies between the ends, or on one.
    pub fn contains(&self, value: f64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }
}

/// The estimate of one output of an integrand.
///
/// It prints as the mean and the half-width of its interval, with as many digits as that
/// justifies: `73.738936 ± 0.000010 (95%)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    mean: f64,
    replicate_means: Vec<f64>,
    error: Option<ErrorBar>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct ErrorBar {
    std_error: f64,
    monte_carlo_std_error: f64,
    half_width: f64,
    level: f64,
}

impl Summary {
    /// `pooled` covers the values of all replicates. `critical` holds the level and its t value,
    /// when there are at least two replicates.
    pub(crate) fn new(
        pooled: Moments,
        replicate_means: Vec<f64>,
        critical: Option<(f64, f64)>,
    ) -> Self {
        let error = critical.map(|(level, t)| {
            let std_error = Moments::of(&replicate_means).std_error();
            let monte_carlo_std_error = pooled.std_error();
            ErrorBar { std_error, monte_carlo_std_error, half_width: t * std_error, level }
        });
        Self { mean: pooled.mean(), replicate_means, error }
    }

    /// The estimate of the integral: the mean over all points of all replicates.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The standard error of the mean. It is NaN when there is no [`interval`](Self::interval).
    pub fn std_error(&self) -> f64 {
        self.error.map_or(f64::NAN, |error| error.std_error)
    }

    /// Student's t interval, or `None` for one replicate or unrandomized points.
    pub fn interval(&self) -> Option<Interval> {
        self.error.map(|ErrorBar { half_width, level, .. }| Interval {
            lower: self.mean - half_width,
            upper: self.mean + half_width,
            level,
        })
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

    /// Monte Carlo's variance over this estimate's: how many times more evaluations it would need.
    /// `None` unless the standard error is positive.
    ///
    /// From ten replicates this is a rough figure, and under the linear matrix scramble it is more
    /// often too large than too small.
    pub fn variance_ratio(&self) -> Option<f64> {
        let root = self.monte_carlo_std_error() / self.std_error();
        Some(root * root).filter(|ratio| ratio.is_finite())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.error {
            None => format!("{} (no interval)", digits::in_full(self.mean)),
            Some(error) if error.half_width == 0.0 => {
                format!("{} (all replicates agree)", digits::in_full(self.mean))
            }
            Some(ErrorBar { half_width, level, .. }) => {
                // Rounding hides the noise in products such as 0.57 × 100.
                let percent = (level * 1e14).round() / 1e12;
                format!("{} ({percent}%)", digits::with_error(self.mean, half_width))
            }
        };
        f.write_str(&text)
    }
}

/// The result of a run: a [`Summary`] of each output, and how to repeat it.
///
/// [`mean`](Self::mean) and its neighbours are those of the first output, which is usually the only
/// one. Printing shows every output, but not the [`warnings`](Self::warnings).
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub(crate) outputs: Vec<Summary>,
    pub(crate) n: u64,
    pub(crate) seed: u64,
    pub(crate) warnings: Vec<Warning>,
}

impl Estimate {
    /// One summary for each output of the integrand.
    pub fn outputs(&self) -> &[Summary] {
        &self.outputs
    }

    /// [`Summary::mean`] of the first output.
    pub fn mean(&self) -> f64 {
        self.outputs[0].mean()
    }

    /// [`Summary::std_error`] of the first output.
    pub fn std_error(&self) -> f64 {
        self.outputs[0].std_error()
    }

    /// [`Summary::interval`] of the first output.
    pub fn interval(&self) -> Option<Interval> {
        self.outputs[0].interval()
    }

    /// [`Summary::variance_ratio`] of the first output.
    pub fn variance_ratio(&self) -> Option<f64> {
        self.outputs[0].variance_ratio()
    }

    /// The number of points in each replicate.
    pub fn n(&self) -> u64 {
        self.n
    }

    /// The number of replicates that were computed.
    pub fn replicates(&self) -> usize {
        self.outputs[0].replicate_means.len()
    }

    /// The seed that repeats this run, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What may make this estimate worse than it could be, or its interval missing.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (k, output) in self.outputs.iter().enumerate() {
            write!(f, "{}{output}", if k == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

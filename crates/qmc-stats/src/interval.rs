//! Confidence intervals from the means of replicates, or from the values of one.

mod bootstrap;
mod bounded;
pub(crate) mod decay;
pub(crate) mod median;
pub(crate) mod student;

use qmc_core::{Error, Seed};

use crate::arithmetic::Moments;

/// A confidence interval for an integral.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
    /// The probability that an interval made this way holds the integral, such as 0.95.
    pub level: f64,
}

impl Interval {
    /// Whether `value` lies between the ends, or on one.
    pub fn contains(&self, value: f64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }
}

/// A way to make a confidence interval from the means of independent replicates.
///
/// ```
/// use qmc_stats::IntervalKind;
///
/// let means = [0.52, 0.47, 0.50, 0.49, 0.51, 0.53];
/// let interval = IntervalKind::Median.interval(&means, 0.95, 0)?;
/// assert_eq!((interval.lower, interval.upper), (0.47, 0.53));
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum IntervalKind {
    /// Student's t. In published trials it covers the most reliably, from ten replicates on.
    #[default]
    Student,
    /// The percentile bootstrap. It is too narrow unless there are many replicates.
    Percentile,
    /// The bootstrap t. With under five replicates, or many equal ones, an end can be infinite.
    BootstrapT,
    /// The empirical Bernstein interval of Waudby-Smith and Ramdas, for an integrand that always
    /// lies between these two numbers. It is guaranteed to cover, but narrows only with more
    /// replicates, so use many small ones.
    Bernstein(f64, f64),
    /// Their hedged betting interval, which has the same guarantee and is usually narrower.
    Betting(f64, f64),
    /// Estimates by the median of the replicates, with two others of them as the ends.
    ///
    /// For a smooth integrand, under the linear matrix scramble or on random lattices, the median
    /// discards the rare bad replicates that dominate the mean's variance. It is not unbiased, and
    /// its interval holds for the integral only as n grows.
    Median,
    /// An interval from one replicate, by the decay of its Walsh or Fourier coefficients. It takes a net or an
    /// extensible lattice in base 2, and keeps the values.
    ///
    /// It meets a tolerance with a third of the evaluations or fewer. But it cannot see a part of the
    /// integrand that all the points miss alike, as replicates can, so it covers less reliably.
    Decay,
}

impl IntervalKind {
    /// The kind with this name: `student`, `percentile`, `bootstrap-t`, `median` or `decay` with no bounds,
    /// and `bernstein` or `betting` with them.
    ///
    /// # Errors
    ///
    /// If the name is unknown, or the bounds are missing or of no use.
    pub fn from_name(name: &str, bounds: Option<(f64, f64)>) -> Result<Self, Error> {
        let (low, high) = bounds.unwrap_or_default();
        let kinds = [
            ("student", Self::Student),
            ("percentile", Self::Percentile),
            ("bootstrap-t", Self::BootstrapT),
            ("bernstein", Self::Bernstein(low, high)),
            ("betting", Self::Betting(low, high)),
            ("median", Self::Median),
            ("decay", Self::Decay),
        ];
        let (name, kind) = qmc_core::find_by_name("interval", name, kinds, |(name, _)| name)?;
        match (kind.bounds(), bounds) {
            (Some(_), None) => Err(Error::invalid(
                "bounds",
                format!("the interval {name} needs two that the values lie between"),
            )),
            (None, Some(_)) => Err(Error::not_applicable(
                "a pair of bounds",
                "only the intervals bernstein and betting use one",
            )),
            _ => Ok(kind),
        }
    }

    /// The interval from `means`, which must be in the order that they were drawn. Only the
    /// bootstraps use the `seed`.
    ///
    /// # Errors
    ///
    /// If the level is outside (0, 1), if there are too few means for it or too many to resample,
    /// or if a mean is not finite or lies outside the bounds.
    pub fn interval(self, means: &[f64], level: f64, seed: u64) -> Result<Interval, Error> {
        self.check(means.len(), level)?;
        let (low, high) = self.bounds().unwrap_or((f64::MIN, f64::MAX));
        if let Some((r, mean)) =
            means.iter().enumerate().find(|(_, mean)| !(low..=high).contains(*mean))
        {
            let fault = if mean.is_finite() {
                format!("outside the bounds [{low}, {high}]")
            } else {
                "not finite".into()
            };
            return Err(Error::invalid(
                "replicate means",
                format!("that of replicate {r} is {mean}, which is {fault}"),
            ));
        }
        let moments = Moments::of(means);
        if !moments.is_finite() {
            return Err(Error::Overflow { output: 0 });
        }
        let alpha = 1.0 - level;
        let seed = Seed::new(seed).named("bootstrap");
        // The methods for bounded values work on [0, 1].
        let within_bounds = |method: fn(&[f64], f64) -> [f64; 2]| {
            let scaled: Vec<f64> = means.iter().map(|mean| (mean - low) / (high - low)).collect();
            method(&scaled, alpha).map(|end| (low + end * (high - low)).clamp(low, high))
        };
        let [lower, upper] = match self {
            Self::Student => {
                let reach =
                    student::critical_value(level, moments.count() - 1.0) * moments.std_error();
                [moments.mean() - reach, moments.mean() + reach]
            }
            Self::Percentile => bootstrap::percentile(means, alpha, seed),
            Self::BootstrapT => bootstrap::studentized(means, alpha, seed),
            Self::Bernstein(..) => within_bounds(bounded::bernstein),
            Self::Betting(..) => within_bounds(bounded::betting),
            Self::Median => median::interval(means, alpha),
            Self::Decay => unreachable!("the check refuses it"),
        };
        Ok(Interval { lower, upper, level })
    }

    /// The bounds that the values must lie between, for the kinds that have them.
    pub(crate) fn bounds(self) -> Option<(f64, f64)> {
        if let Self::Bernstein(low, high) | Self::Betting(low, high) = self {
            Some((low, high))
        } else {
            None
        }
    }

    /// Checks all that can be checked before any replicate is computed.
    pub(crate) fn check(self, replicates: usize, level: f64) -> Result<(), Error> {
        if !(level > 0.0 && level < 1.0) {
            let reason = format!("it is {level}, and must lie between 0 and 1, as 0.95 does");
            return Err(Error::invalid("confidence level", reason));
        }
        if let Some((low, high)) =
            self.bounds().filter(|(low, high)| !(low < high && (high - low).is_finite()))
        {
            return Err(Error::invalid(
                "bounds",
                format!("they are {low} and {high}, and must be finite and in order"),
            ));
        }
        if self == Self::Decay {
            let reason = "it is for the mean over one net or lattice that rqmc evaluates";
            return Err(Error::not_applicable("the interval decay", reason));
        }
        let least = if self == Self::Median { median::least_replicates(1.0 - level) } else { 2 };
        if replicates < least {
            let reason = format!(
                "this interval needs at least {least} at the level {level}, and there are {replicates}"
            );
            return Err(Error::invalid("number of replicates", reason));
        }
        if matches!(self, Self::Percentile | Self::BootstrapT) {
            bootstrap::check(replicates, 1.0 - level)?;
        }
        Ok(())
    }
}

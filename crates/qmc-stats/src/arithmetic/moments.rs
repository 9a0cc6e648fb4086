//! Sums and spreads whose rounding stays far below any sampling error.

use super::sum::{LANES, Sum, by_lanes};

/// Below this, a sum of squares may have lost terms to underflow, which begins at about 1e-308.
const LEAST_SAFE_SQUARES: f64 = 1e-280;

/// The count, sum and spread of some values. Two of these merge into one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Moments {
    count: f64,
    /// The sum is `high + low`, good to about 30 digits.
    high: f64,
    low: f64,
    /// The root of the sum of squared deviations from the mean. Keeping the root lets values near
    /// 1e-200 or 1e200, as likelihoods are, have a spread though their squares do not exist.
    spread: f64,
}

/// Kept out of line: merged with the code that folds its lanes, it loses its vector instructions.
#[inline(never)]
fn lane_squares(values: &[f64], center: f64) -> [f64; LANES] {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let mut squares = [0.0; LANES];
            by_lanes(values, center, |lane, x| squares[lane] += (x - center) * (x - center));
            squares
        },
    )
}

/// The root of the sum of (x - center)². It avoids `hypot`, which rounds differently by platform.
fn distance(values: &[f64], center: f64) -> f64 {
    let total: f64 = lane_squares(values, center).iter().sum();
    if (LEAST_SAFE_SQUARES..f64::MAX).contains(&total) {
        return total.sqrt();
    }
    // The squares have underflowed or overflowed, so they are taken again in units of the largest.
    let scale = values.iter().fold(0.0, |most, x| (x - center).abs().max(most));
    if scale == 0.0 {
        return 0.0;
    }
    let scaled = values.iter().map(|x| (x - center) / scale);
    scale * scaled.map(|x| x * x).sum::<f64>().sqrt()
}

impl Moments {
    /// The moments of at least one value.
    pub(crate) fn of(values: &[f64]) -> Self {
        let Sum(high, low) = Sum::of(values);
        let moments = Self { count: values.len() as f64, high, low, spread: 0.0 };
        Self { spread: distance(values, moments.mean()), ..moments }
    }

    pub(crate) fn sum(&self) -> Sum {
        Sum(self.high, self.low)
    }

    /// The moments of the values after `scale`, which multiplies by a positive constant.
    pub(crate) fn scaled(self, scale: impl Fn(f64) -> f64) -> Self {
        Self { high: scale(self.high), low: scale(self.low), spread: scale(self.spread), ..self }
    }

    /// The moments of both sets of values together, by the rule of Chan, Golub and LeVeque.
    pub(crate) fn merge(self, other: Self) -> Self {
        let count = self.count + other.count;
        let between = (self.mean() - other.mean()) * (self.count * other.count / count).sqrt();
        let mut sum = self.sum();
        sum.add(other.sum());
        let spread = distance(&[self.spread, other.spread, between], 0.0);
        Self { count, high: sum.0, low: sum.1, spread }
    }

    /// The mean, rounded once in effect: that of a constant is the constant, for any count.
    pub(crate) fn mean(&self) -> f64 {
        let rough = self.high / self.count;
        // The fused multiply-add gives the exact remainder of that division.
        rough + ((-rough).mul_add(self.count, self.high) + self.low) / self.count
    }

    /// The standard error of the mean, were the values independent. It needs two of them.
    pub(crate) fn std_error(&self) -> f64 {
        self.spread / (self.count * (self.count - 1.0)).sqrt()
    }

    pub(crate) fn count(&self) -> f64 {
        self.count
    }

    /// The standard deviation of the values, with no correction for their number.
    pub(crate) fn deviation(&self) -> f64 {
        self.spread / self.count.sqrt()
    }

    /// Whether all values were finite, and nothing overflowed.
    pub(crate) fn is_finite(&self) -> bool {
        self.mean().is_finite() && self.spread.is_finite()
    }
}

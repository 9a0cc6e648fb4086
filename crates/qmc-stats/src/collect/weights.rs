//! Importance weights of any size.
//!
//! Weights come as logarithms, which may be far outside the range of `exp`. All values of a run are
//! kept in one unit, a power of 2, which is raised as larger weights turn up. Changing it rounds
//! nothing, so the order in which the weights came does not show in the result.

use std::f64::consts::LN_2;

use qmc_core::{Block, Role};

use crate::arithmetic::times_power_of_two;

/// What is known of the weights in [importance sampling](crate::Plan::importance).
///
/// A weight's logarithm may have any size. It may be -∞, and the other outputs at that point are
/// then ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Importance {
    /// They are the ratio of two true densities. The estimate is unbiased.
    Exact,
    /// They lack a constant factor, as a posterior density does, so the estimate is divided by
    /// their mean. Its bias is of the order of its variance.
    SelfNormalized,
}

/// Whether the last column of a block of values is the logarithm of a weight.
pub(crate) fn has_log_weight(values: &Block) -> bool {
    values.roles().last() == Some(&Role::LogWeight)
}

/// The unit moves by this many powers of 2 at a time, so that it seldom moves.
const STEP: f64 = 64.0;
const LOG_STEP: f64 = STEP * LN_2;
/// Up to this size, the exponential of a logarithm is far from the ends of `f64`.
const MODERATE: f64 = 600.0;

/// The unit of weighted values is 2 to this power.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct WeightScale(f64);

impl WeightScale {
    /// The scale before any weight is seen.
    pub(crate) const LEAST: Self = Self(f64::MIN);
    pub(crate) const ONE: Self = Self(0.0);

    /// The multiple of the step that a logarithm holds, and the rest of the logarithm.
    fn split(log: f64) -> (Self, f64) {
        // A remainder is exact, however large the logarithm is.
        let rest = log % LOG_STEP;
        let power = ((log - rest) / LOG_STEP).round() * STEP;
        (Self(power.clamp(f64::MIN, f64::MAX)), rest)
    }

    /// The scale that suits the largest weight of a block of values.
    pub(crate) fn of(values: &mut Block, importance: Importance) -> Self {
        let logs = values.columns().next_back().unwrap_or_default();
        match logs.iter().copied().filter(|log| log.is_finite()).reduce(f64::max) {
            None => Self::LEAST,
            // The values' own size may make up for small exact weights, so those stay as they are.
            Some(log) if importance == Importance::Exact && log.abs() <= MODERATE => Self::ONE,
            Some(log) => Self::split(log).0,
        }
    }

    /// The scale nearest to the weight with this logarithm, and that weight in it.
    pub(crate) fn near(log: f64) -> (Self, f64) {
        let (scale, rest) = Self::split(log);
        (scale, libm::exp(rest))
    }

    /// The weight with this logarithm, in this scale.
    fn weight(self, log: f64) -> f64 {
        let is_moderate = log.abs() <= MODERATE || !log.is_finite();
        let (scale, weight) =
            if is_moderate { (Self::ONE, libm::exp(log)) } else { Self::near(log) };
        scale.convert(weight, self)
    }

    /// The power of 2 that is its unit.
    pub(crate) fn power(self) -> f64 {
        self.0
    }

    /// A value in this scale, written in another.
    pub(crate) fn convert(self, value: f64, to: Self) -> f64 {
        if self == to { value } else { times_power_of_two(value, self.0 - to.0) }
    }

    /// Replaces each logarithm with its weight in this scale, and multiplies the other outputs by
    /// that weight.
    pub(crate) fn weigh(self, values: &mut Block) {
        let mut columns = values.columns();
        let Some(weights) = columns.next_back() else { return };
        let mut columns = Vec::from_iter(columns);
        for (row, weight) in weights.iter_mut().enumerate() {
            let is_impossible = *weight == f64::NEG_INFINITY;
            *weight = self.weight(*weight);
            // A weight that is not finite is reported as it is, and not through the other outputs.
            if weight.is_finite() {
                for column in &mut columns {
                    column[row] = if is_impossible { 0.0 } else { column[row] * *weight };
                }
            }
        }
    }
}

//! The true cost of values that are averages, for a fair comparison with Monte Carlo.

use qmc_core::Block;

use crate::arithmetic::{Moments, Sum};

/// What an integrand reports when its values are [averages](Block::set_averaged).
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Cost {
    /// The evaluations beyond one for each point.
    pub(crate) extra_evaluations: u64,
    /// For each output, the sum over the points of the variance that was averaged away.
    variances: Vec<Sum>,
}

impl Cost {
    pub(super) fn add(&mut self, values: &Block) {
        self.merge(Self {
            extra_evaluations: values.evaluations().saturating_sub(values.len() as u64),
            variances: values.variances().chunks(values.len()).map(Sum::of).collect(),
        });
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.extra_evaluations = self.extra_evaluations.saturating_add(other.extra_evaluations);
        if self.variances.len() < other.variances.len() {
            self.variances.resize(other.variances.len(), Sum::default());
        }
        for (sum, other) in self.variances.iter_mut().zip(other.variances) {
            sum.add(other);
            // A variance past the range of `f64` cannot be stored, and spoils only a comparison.
            if !sum.value().is_finite() {
                *sum = Sum::default();
            }
        }
    }

    /// The standard error of plain Monte Carlo with as many evaluations, for an output whose values
    /// have these moments.
    pub(crate) fn monte_carlo_std_error(&self, output: usize, pooled: &Moments) -> f64 {
        if self.extra_evaluations == 0 {
            return pooled.std_error();
        }
        // The law of total variance: that of the averages, and that within them.
        let points = pooled.count();
        let within = self.variances.get(output).map_or(0.0, |sum| sum.value() / points);
        let deviation = libm::hypot(pooled.std_error() * points.sqrt(), within.sqrt());
        deviation / (points + self.extra_evaluations as f64).sqrt()
    }
}

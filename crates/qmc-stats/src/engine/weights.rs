//! What a report must know of importance weights: how even they are, and their true size.

use std::borrow::Cow;

use qmc_core::{Error, Warning};

use super::Job;
use crate::{
    Importance,
    arithmetic::Moments,
    collect::{Collector, Collectors, Column, WeightScale},
};

/// Weights are called uneven if their effective sample size is under this. It is a judgement of how many
/// points a normal approximation needs, and `cargo xtask study honesty --only weights` checks the outcome.
const FEW_EFFECTIVE_POINTS: f64 = 50.0;
/// In a small run, that size must also be under one in this many of the points, or even weights would warn.
const UNEVEN_ONE_IN: f64 = 10.0;

impl Job {
    /// Whether exact weights make some mean too small for `f64`. Controls and functions of the means need
    /// the true sizes, so with those the means simply underflow.
    pub(super) fn is_below_range(&self, columns: &[Column], scale: WeightScale) -> bool {
        let underflows = |column: &Column| {
            let mean = column.pooled.mean();
            mean != 0.0 && scale.convert(mean, WeightScale::ONE).abs() < f64::MIN_POSITIVE
        };
        self.plan.importance == Some(Importance::Exact)
            && scale < WeightScale::ONE
            && self.plan.controls.is_empty()
            && self.plan.combine.is_none()
            && columns[..columns.len() - 1].iter().any(underflows)
    }
}

/// Kish's effective sample size, with a warning if it is small.
pub(super) fn effective_size(weights: &Moments, warnings: &mut Vec<Warning>) -> Result<f64, Error> {
    if weights.mean() == 0.0 {
        return Err(Error::ZeroWeights);
    }
    // (Σw)² / Σw² is N / (1 + c²), where c is the coefficient of variation.
    let variation = weights.deviation() / weights.mean();
    let size = weights.count() / (1.0 + variation * variation);
    if size < FEW_EFFECTIVE_POINTS.min(weights.count() / UNEVEN_ONE_IN) {
        warnings.push(Warning::UnevenWeights { effective_size: size.round() as u64 });
    }
    Ok(size)
}

/// Writes weighted columns in their true size. The weights, which come last, may overflow or
/// underflow so long as the other outputs make up for them.
pub(super) fn remove_scale(
    columns: &mut [Column],
    collectors: &mut Cow<'_, Collectors>,
    scale: WeightScale,
) -> Result<(), Error> {
    let unscaled = |value| scale.convert(value, WeightScale::ONE);
    if scale != WeightScale::ONE {
        collectors.to_mut().rescale(&unscaled);
    }
    for column in &mut *columns {
        column.pooled = column.pooled.scaled(unscaled);
        column.means.iter_mut().for_each(|mean| *mean = unscaled(*mean));
    }
    let outputs = &columns[..columns.len() - 1];
    if let Some(output) = outputs.iter().position(|column| !column.pooled.is_finite()) {
        return Err(Error::Overflow { output });
    }
    if columns.iter().all(|column| column.pooled.mean() == 0.0) {
        let reason =
            "they are too small for floating-point numbers; add a constant to their logarithms";
        return Err(Error::invalid("weights", reason));
    }
    Ok(())
}

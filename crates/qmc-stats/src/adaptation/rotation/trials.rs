//! Short runs that measure what a rotation gains.

use qmc_core::{Block, Error};

use super::{Rotation, gradients::watched_outputs};
use crate::{adaptation::explorer::Explorer, arithmetic::Moments, interval::median};

/// The error of half a replicate over that of a whole one. It is √2 for Monte Carlo, and about 2 for RQMC.
const HALF_OVER_WHOLE: f64 = 1.6;
/// The errors of whole replicates, of their halves and of their quarters are averaged with these weights. The
/// parts are balanced too, and there are more of them, which makes up for their being less like the run.
const LEVEL_WEIGHTS: [f64; 3] = [0.25, 0.375, 0.375];
/// Replicates may agree by accident where they cross a jump. So the variance of the mean of n points is taken
/// to be at least this share of the values' own, over n². It is about what one jump gives.
const LEAST_VARIANCE: f64 = 0.1;
/// No output's gain counts for more than this, or for less than its reciprocal. So one that is integrated
/// almost exactly either way does not decide for all the others.
const LARGEST_SAY: f64 = 1e4;
/// The output that is known least well may lose at most this factor, whatever the others gain.
const LARGEST_LOSS: f64 = 2.0;

/// The size of a trial.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) n: usize,
    pub(super) replicates: usize,
}

/// What a trial has shown of each output that varied in it.
pub(super) struct Trial {
    /// The standard deviation of a replicate's mean, or 0 for an output that did not vary.
    errors: Vec<f64>,
    /// What that would be for Monte Carlo with as many evaluations.
    monte_carlo_errors: Vec<f64>,
}

impl Trial {
    /// For a caller that sees only the means of its replicates, and one row of them for each.
    pub(super) fn of_means(rows: &[Vec<f64>]) -> Self {
        let error = |output: usize| {
            Moments::of(&Vec::from_iter(rows.iter().map(|row| row[output]))).deviation()
        };
        let errors = Vec::from_iter(watched_outputs(rows[0].len()).into_iter().map(error));
        Self { monte_carlo_errors: Vec::new(), errors }
    }

    /// Runs the model under a rotation or none. If it `has_quantiles`, then whether an output is above its
    /// median counts as one more output.
    pub(super) fn run(
        explorer: &mut Explorer<'_>,
        rotation: Option<&Rotation>,
        size: Size,
        has_quantiles: bool,
    ) -> Result<Self, Error> {
        Self::of_replicates(explorer, size, LEAST_VARIANCE, has_quantiles, |explorer, points| {
            if let Some(rotation) = rotation {
                rotation.apply(points);
            }
            explorer.values(points)
        })
    }

    /// A trial of the rows of outputs that `values_at` gives at some points. They must have no jumps, so that
    /// replicates do not agree by accident.
    pub(super) fn of_smooth_values(
        explorer: &mut Explorer<'_>,
        size: Size,
        values_at: impl Fn(&mut Explorer<'_>, &mut Block) -> Vec<f64>,
    ) -> Result<Self, Error> {
        Self::of_replicates(explorer, size, 0.0, false, values_at)
    }

    /// `least_variance` is as [`LEAST_VARIANCE`] is.
    fn of_replicates(
        explorer: &mut Explorer<'_>,
        Size { n, replicates }: Size,
        least_variance: f64,
        has_quantiles: bool,
        values_at: impl Fn(&mut Explorer<'_>, &mut Block) -> Vec<f64>,
    ) -> Result<Self, Error> {
        let outputs = explorer.integrand.outputs();
        let watched = watched_outputs(outputs);
        let mut columns = vec![Vec::new(); watched.len()];
        for _ in 0..replicates {
            let mut points = explorer.points(n)?;
            for row in values_at(explorer, &mut points).chunks(outputs) {
                // A run that fails in any output is left out, as it is from an estimate that skips it.
                let has_failed = row.iter().any(|value| !value.is_finite());
                for (column, &output) in columns.iter_mut().zip(&watched) {
                    column.push((!has_failed).then_some(row[output]));
                }
            }
        }
        if has_quantiles {
            columns.extend(Vec::from_iter(columns.iter().map(|column| above_the_median(column))));
        }
        let mut trial = Self { errors: Vec::new(), monte_carlo_errors: Vec::new() };
        for column in columns {
            let spread = moments(&column).map_or(0.0, |moments| moments.deviation());
            let mut error = 1.0;
            for (level, weight) in (0..).zip(LEVEL_WEIGHTS) {
                let as_if_whole = error_of_means(&column, n >> level)
                    / libm::pow(HALF_OVER_WHOLE, f64::from(level));
                error *= libm::pow(as_if_whole, weight);
            }
            trial.errors.push(error.max(least_variance.sqrt() * spread / n as f64));
            trial.monte_carlo_errors.push(spread / (n as f64).sqrt());
        }
        Ok(trial)
    }

    /// The variance of an `other` trial of the same cost over this one's, as a geometric mean over the outputs.
    pub(super) fn gain_over(&self, other: &Self) -> f64 {
        variance_ratio(&other.errors, &self.errors)
    }

    /// Monte Carlo's variance over this one's, likewise.
    pub(super) fn gain_over_monte_carlo(&self) -> f64 {
        variance_ratio(&self.monte_carlo_errors, &self.errors)
    }

    /// Whether its worst output is much worse than that of the `plain` trial, each beside Monte Carlo.
    pub(super) fn sacrifices_an_output(&self, plain: &Self) -> bool {
        let worst = |trial: &Self| {
            let pairs = trial.errors.iter().zip(&plain.monte_carlo_errors);
            pairs.map(|(error, unit)| error / unit).filter(|x| x.is_finite()).fold(0.0, f64::max)
        };
        worst(self) > LARGEST_LOSS.sqrt() * worst(plain)
    }
}

/// 1 for each value that is above the median, and 0 for the others.
fn above_the_median(values: &[Option<f64>]) -> Vec<Option<f64>> {
    let found = Vec::from_iter(values.iter().flatten().copied());
    let middle = if found.is_empty() { 0.0 } else { median::of(&found) };
    values.iter().map(|value| value.map(|value| f64::from(value > middle))).collect()
}

fn moments(values: &[Option<f64>]) -> Option<Moments> {
    let values = Vec::from_iter(values.iter().flatten().copied());
    (!values.is_empty()).then(|| Moments::of(&values))
}

/// The standard deviation of the means of each `len` values.
fn error_of_means(values: &[Option<f64>], len: usize) -> f64 {
    let means =
        Vec::from_iter(values.chunks(len).map(|part| moments(part).map(|part| part.mean())));
    moments(&means).map_or(0.0, |means| means.deviation())
}

/// The geometric mean of the squared ratios of two errors, over the outputs that varied in the trial `above`.
pub(in crate::adaptation) fn variance_ratio(above: &[f64], below: &[f64]) -> f64 {
    let ratios = above.iter().zip(below).filter(|(above, _)| above.is_normal()).map(|(a, b)| a / b);
    let log = |ratio: f64| libm::log((ratio * ratio).clamp(1.0 / LARGEST_SAY, LARGEST_SAY));
    let logs = Vec::from_iter(ratios.map(log));
    if logs.is_empty() { 1.0 } else { libm::exp(Moments::of(&logs).mean()) }
}

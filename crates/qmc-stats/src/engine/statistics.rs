//! Functions of the means, with intervals by the jackknife over replicates.
//!
//! The thresholds for a pole are judgements, set wide so that a smooth function never warns.
//! `cargo xtask study honesty --only outcomes` checks the intervals of ratios.

use std::ops::Range;

use qmc_core::Error;

use crate::{Summary, arithmetic::Moments, plan::Combine, results::Standing};

/// The step of a central difference, as a share of the half-width of the mean's interval. The function
/// should be nearly linear over that interval, and so is all the more over this step.
const STEP_PER_REACH: f64 = 1e-3;
/// The least step, as a share of the mean. It is about √ε, so the difference keeps half of its digits.
const LEAST_RELATIVE_STEP: f64 = 1e-8;
/// To look for a pole, a mean is put this share of its half-width from 0.
const NEAR_ZERO: f64 = 1e-9;
/// A function has a pole if it is this many times larger there than a whole half-width from 0. A
/// reciprocal grows by 1e9 and a reciprocal square root by 3e4, so both count.
const POLE_GROWTH: f64 = 1e4;
/// But it has only a peak if its value at 0 itself is under this many times that near 0.
const PEAK_GROWTH: f64 = 2.0;
/// An interval narrower than this share of its value is not tested for a bend, which rounding would fake.
const LEAST_RELATIVE_REACH: f64 = 1e-10;
/// Moving the means to an end of a statistic's interval changes a linear statistic by one half-width. A
/// change outside this range, in half-widths, says that a pole is near.
const NEARLY_LINEAR: Range<f64> = -1.0..10.0;

/// One function of the means.
pub(super) struct Statistic {
    pub(super) summary: Summary,
    /// Each mean that the statistic depends on, with the derivative in it. Most depend on few.
    pub(super) slopes: Vec<(usize, f64)>,
    /// Whether it may be infinite or undefined within the intervals of the means.
    pub(super) has_pole: bool,
    /// A mean that it divides by, and whose interval holds 0.
    pub(super) denominator: Option<usize>,
}

/// The function, and the means that it is applied to.
struct Problem<'a> {
    combine: &'a Combine,
    centers: Vec<f64>,
    values: Vec<f64>,
}

impl Problem<'_> {
    /// The function's values where each mean is moved by `step(mean)`.
    fn moved(&self, step: impl Fn(usize) -> f64) -> Result<Vec<f64>, Error> {
        let means = self.centers.iter().enumerate().map(|(k, center)| center + step(k));
        let values = self.combine.of(&Vec::from_iter(means));
        if values.len() != self.values.len() {
            return Err(Error::invalid(
                "function of the means",
                "it must always give the same number of values",
            ));
        }
        Ok(values)
    }

    fn moved_along(&self, mean: usize, step: f64) -> Result<Vec<f64>, Error> {
        self.moved(|k| if k == mean { step } else { 0.0 })
    }
}

/// Estimates each function of the means. `means` are the outputs' own estimates, with their guarded intervals.
pub(super) fn statistics(
    combine: &Combine,
    means: &[Summary],
    level: f64,
) -> Result<Vec<Statistic>, Error> {
    let centers = Vec::from_iter(means.iter().map(Summary::mean));
    let problem = Problem { combine, values: combine.of(&centers), centers };
    if problem.values.is_empty() {
        return Err(Error::invalid("function of the means", "it must give at least one value"));
    }
    let replicates = means[0].replicate_means().len();
    let deviation =
        |mean: usize, r: usize| means[mean].replicate_means()[r] - problem.centers[mean];
    let others = (replicates - 1).max(1) as f64;
    // Leaving a replicate out moves each mean against that replicate's deviation.
    let left_out = (0..replicates).map(|r| problem.moved(|mean| -deviation(mean, r) / others));
    let left_out = left_out.collect::<Result<Vec<_>, _>>()?;

    let mut statistics = Vec::new();
    for (k, &value) in problem.values.iter().enumerate() {
        // Tukey's pseudo-values, moved to scatter around the estimate.
        let center = Moments::of(&Vec::from_iter(left_out.iter().map(|values| values[k]))).mean();
        let pseudo =
            Vec::from_iter(left_out.iter().map(|values| value + others * (center - values[k])));
        let is_defined = pseudo.iter().all(|each| each.is_finite());
        let summary = if is_defined {
            Summary::student(value, pseudo, level)
        } else {
            Summary::undefined(replicates)
        };
        let slopes = Vec::new();
        statistics.push(Statistic { summary, slopes, has_pole: !is_defined, denominator: None });
    }
    if replicates > 1 {
        for (number, mean) in means.iter().enumerate() {
            try_mean(&problem, number, mean, &mut statistics)?;
        }
        for (k, statistic) in statistics.iter_mut().enumerate().filter(|(_, each)| !each.has_pole) {
            statistic.has_pole = is_bent(&problem, k, &statistic.summary, &deviation)?;
        }
    }
    for statistic in statistics.iter_mut().filter(|statistic| statistic.has_pole) {
        statistic.summary.standing = Standing::Doubtful;
    }
    Ok(statistics)
}

/// Finds the slopes in one mean, and the statistics that divide by it though it may be 0.
fn try_mean(
    problem: &Problem<'_>,
    number: usize,
    mean: &Summary,
    statistics: &mut [Statistic],
) -> Result<(), Error> {
    let center = mean.mean();
    let reach = mean.reach();
    let step = (STEP_PER_REACH * reach).max(LEAST_RELATIVE_STEP * center.abs());
    let above = problem.moved_along(number, step)?;
    let below = problem.moved_along(number, -step)?;
    for (k, statistic) in statistics.iter_mut().enumerate() {
        let slope = (above[k] - below[k]) / (2.0 * step);
        if slope.is_finite() && slope != 0.0 {
            if statistic.slopes.try_reserve(1).is_err() {
                let message = "the slopes of these statistics need more memory than there is";
                return Err(Error::other("out_of_memory", message));
            }
            statistic.slopes.push((number, slope));
        }
    }
    if mean.interval().is_some_and(|interval| interval.contains(0.0)) {
        let near = problem.moved_along(number, NEAR_ZERO * reach - center)?;
        let far = problem.moved_along(number, reach - center)?;
        let at_zero = problem.moved_along(number, -center)?;
        for (k, statistic) in statistics.iter_mut().enumerate() {
            let levels_off = at_zero[k].abs() < PEAK_GROWTH * near[k].abs();
            let is_steep = near[k].abs() > POLE_GROWTH * far[k].abs() && !levels_off;
            // This catches a logarithm, which grows too slowly to be steep.
            let fails_at_zero = far[k].is_finite() && !at_zero[k].is_finite();
            if is_steep || fails_at_zero {
                statistic.has_pole = true;
                statistic.denominator = Some(number);
            }
        }
    }
    Ok(())
}

/// Whether statistic `k` is far from linear between the ends of its interval, as it is when a
/// difference of means that it divides by may be 0.
fn is_bent(
    problem: &Problem<'_>,
    k: usize,
    summary: &Summary,
    deviation: &dyn Fn(usize, usize) -> f64,
) -> Result<bool, Error> {
    let value = summary.value();
    let reach = summary.reach();
    if reach <= LEAST_RELATIVE_REACH * value.abs() {
        return Ok(false);
    }
    // The regression of each mean on the statistic says how the means move when it does.
    let errors =
        Vec::from_iter(summary.replicate_means().iter().map(|each| (each - value) / reach));
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    let step = |mean: usize| {
        (0..errors.len()).map(|r| errors[r] * deviation(mean, r)).sum::<f64>() / squares
    };
    for sign in [-1.0, 1.0] {
        let change = sign * (problem.moved(|mean| sign * step(mean))?[k] - value) / reach;
        if !NEARLY_LINEAR.contains(&change) {
            return Ok(true);
        }
    }
    Ok(false)
}

//! Heavy tails in the runs of a script, which shows only what it makes of all of them.
//!
//! A heavy tail skews the replicates. Usually none of them has seen its far end, and both their mean
//! and their spread are then too small. Two looks find such a tail by moving the draws towards it.
//!
//! - The extremes of each coordinate go deeper in two equal steps. In a generalized Pareto tail of shape
//!   k, the second step changes the result `TAIL_STEP`^k times as much as the first.
//! - A tail that many inputs make together, as a product's is, shows in no single coordinate. So all of
//!   them are made narrower, and then wider. A heavy tail grows far more than it shrinks.
//!
//! Neither finds a pole that lies elsewhere among the inputs, such as that of an inverse distance.

use super::{
    Variation,
    jumps::unseen_probability,
    passes::Passes,
    variation::{MOVED_EXTREMES, TAIL_STEP},
};
use crate::Summary;

/// Below this shape the values are nearing a bound. A normal tail fits a slightly negative one.
const BOUNDED: f64 = -0.2;
/// The size of a tail is worked out for at most this shape, since it is infinite at 1. Above it, the
/// mean is reported as doubtful.
const MOST_SHAPE: f64 = 0.9;
/// The variance is reported as infinite above this shape, which is just over the 1/2 of theory.
const INFINITE_VARIANCE_SHAPE: f64 = 0.55;
/// A tail gives no warning unless the first step moves the result by this many standard deviations of a
/// replicate. A smaller change may be a few runs that cross a jump, or noise.
const LEAST_TELLING_STEP: f64 = 3.0;
/// The safety factor on the mean excess past the largest value. The guards of a plan have the same.
const MARGIN: f64 = 2.3;
/// The changes of many coordinates add up, which overstates the tail of their sum. So an exponential
/// tail moves an end of the interval out by at most this factor, which is enough for 97% of samples of ten.
const MOST_WIDENING: f64 = 1.7;
/// The logarithm of that limit grows with this slope in the shape, as the need does for Pareto's law.
const WIDENING_SLOPE: f64 = 2.0;

/// Wider inputs raise a square 1.4 times as far as narrower ones lower it, exp(Z) 2 times, and exp(2 Z)
/// 7 times. Above this ratio, the interval is widened by the square of the excess. It rises that fast
/// because a pole in a corner, whose ratio is near 2, needs twice Student's half-width.
const LIGHT_GROWTH: f64 = 1.5;
/// That factor is at most this, which was enough for 95% of the scripts of each family with such a tail.
const MOST_GROWTH_WIDENING: f64 = 2.5;

/// Which moments a tail seems to lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Heaviness {
    Light,
    InfiniteVariance,
    MeanMayNotExist,
}

/// Widens the interval of one output on the side of any heavy tail.
pub(super) fn allow_for_tails(summary: &mut Summary, passes: &Passes, output: usize) -> Heaviness {
    let reaches = summary.reaches();
    let replicates = summary.replicate_means().len() as f64;
    let deviation = summary.std_error() * replicates.sqrt();

    if let Some(rise) = passes.change(Variation::Unchanged, Variation::Wider, output)
        && let Some(fall) = passes.change(Variation::Narrower, Variation::Unchanged, output)
        && rise.abs() > LEAST_TELLING_STEP * deviation
    {
        let growth = rise.abs() / fall.abs().max(deviation);
        let excess = growth / LIGHT_GROWTH;
        let factor = (excess * excess).min(MOST_GROWTH_WIDENING);
        let side = side_of(rise);
        widen_side(summary, side, factor * reaches[side]);
    }

    let Some(tail) = Tail::fit(passes, output) else { return Heaviness::Light };
    let side = side_of(tail.first_step);
    let shape = tail.shape.min(MOST_SHAPE);
    let limit = MOST_WIDENING * libm::exp(WIDENING_SLOPE * shape) * reaches[side];
    let unseen = MARGIN * tail.mean_excess(replicates) * unseen_probability(summary);
    widen_side(summary, side, unseen.min(limit));

    if tail.first_step.abs() <= LEAST_TELLING_STEP * deviation {
        Heaviness::Light
    } else if tail.shape > MOST_SHAPE {
        Heaviness::MeanMayNotExist
    } else if tail.shape > INFINITE_VARIANCE_SHAPE {
        Heaviness::InfiniteVariance
    } else {
        Heaviness::Light
    }
}

/// The net effect of the tails of all coordinates. Tails on both sides offset each other, and then
/// Student's t is right as it is.
struct Tail {
    first_step: f64,
    shape: f64,
}

impl Tail {
    /// `None` if the steps failed, or show no tail that goes on.
    fn fit(passes: &Passes, output: usize) -> Option<Self> {
        let first_step = passes.change(Variation::Unchanged, Variation::Deeper, output)?;
        let second_step = passes.change(Variation::Deeper, Variation::Deepest, output)?;
        let shape = libm::log(second_step / first_step) / libm::log(TAIL_STEP);
        (shape.is_finite() && shape > BOUNDED).then_some(Self { first_step, shape })
    }

    /// By how much a value past the largest of all replicates is expected to raise its own replicate.
    fn mean_excess(&self, replicates: f64) -> f64 {
        let shape = self.shape.min(MOST_SHAPE);
        // A step moves a value by its scale times (step^k - 1) / k, which at k = 0 is ln(step).
        let log_step = libm::log(TAIL_STEP);
        let scales = if shape == 0.0 { log_step } else { libm::expm1(shape * log_step) / shape };
        let scale = self.first_step.abs() / (MOVED_EXTREMES * scales);
        // The largest value of all is R times rarer, and the law's mean excess is σ / (1 - k).
        scale * libm::pow(replicates, shape) / (1.0 - shape)
    }
}

/// The end of the interval that lies in the direction of a change: 0 for the lower, and 1 for the upper.
pub(super) fn side_of(change: f64) -> usize {
    usize::from(change > 0.0)
}

pub(super) fn widen_side(summary: &mut Summary, side: usize, reach: f64) {
    let mut least = [0.0; 2];
    least[side] = reach;
    summary.widen(least);
}

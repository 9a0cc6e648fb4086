//! A smooth map of each axis, learnt as in Lepage's VEGAS (arXiv:2009.05112).
//!
//! Its constants are judgements, and `cargo xtask study peaks` checks the errors that they give.

use qmc_core::{Block, Layout};

/// More bins follow a peak more closely, but leave fewer points to fit each. Saved maps have this many.
const BINS: usize = 32;
/// The passes of a (1, 2, 1) filter over the bins. More give a smoother map, which follows less detail.
const SMOOTHING_PASSES: usize = 3;
/// The share of the points that is spread evenly, over all axes together. It bounds the weights where
/// the integrand looked small, and is what the map wastes if it is small there.
const DEFENSIVE_SHARE: f64 = 0.16;
/// That share is divided among at least this many axes, so none gives up more than 2%.
const LEAST_SHARING_AXES: usize = 8;
/// The cubic of a bin is so near to a line that this many steps invert it to several digits.
const NEWTON_STEPS: usize = 3;

/// For each coordinate, the places that the ends of equal bins are moved to. A monotone cubic joins
/// them, so the weights are continuous, which keeps more of RQMC's rate.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Axes(Vec<Vec<f64>>);

/// A coordinate after a map of one axis.
pub(super) struct Moved {
    pub(super) x: f64,
    /// The size of the map's derivative there, by which the point's weight is multiplied.
    pub(super) slope: f64,
}

fn bin(u: f64) -> usize {
    ((u * BINS as f64) as usize).min(BINS - 1)
}

/// Moves one coordinate, by the cubic Hermite interpolant of the edges.
fn moved(edges: &[f64], u: f64) -> Moved {
    let width = |k: usize| edges[k + 1] - edges[k];
    // The harmonic mean of two neighbouring slopes keeps the cubic monotone.
    let joint =
        |left: usize, right: usize| 2.0 * width(left) * width(right) / (width(left) + width(right));
    let k = bin(u);
    let t = u * BINS as f64 - k as f64;
    // The cubic in t rises by the bin's width, and has the slopes `first` and `last` at its ends.
    let own = width(k);
    let first = joint(k.saturating_sub(1), k);
    let last = joint(k, (k + 1).min(BINS - 1));
    let square = 3.0 * own - 2.0 * first - last;
    let cube = first + last - 2.0 * own;
    let x = edges[k] + t * (first + t * (square + t * cube));
    Moved {
        x: x.clamp(f64::MIN_POSITIVE, 1f64.next_down()),
        slope: BINS as f64 * (first + t * (2.0 * square + 3.0 * t * cube)),
    }
}

impl Axes {
    pub(super) fn uniform(dim: usize) -> Self {
        Self(vec![(0..=BINS).map(|k| k as f64 / BINS as f64).collect(); dim])
    }

    /// Moves points within the cube, and writes the weight of each.
    pub(super) fn apply(&self, points: &mut Block, weights: &mut [f64]) {
        weights.fill(1.0);
        for (column, edges) in points.columns().zip(&self.0) {
            for (x, weight) in column.iter_mut().zip(&mut *weights) {
                let moved = moved(edges, *x);
                *x = moved.x;
                *weight *= moved.slope;
            }
        }
    }

    /// The logarithm of the density of the moved points, with the map taken as linear in each bin.
    pub(super) fn log_density(&self, point: &[f64]) -> f64 {
        let log = |(x, edges): (&f64, &Vec<f64>)| {
            let end = edges.partition_point(|edge| edge <= x).clamp(1, BINS);
            -libm::log(BINS as f64 * (edges[end] - edges[end - 1]))
        };
        point.iter().zip(&self.0).map(log).sum()
    }

    /// Like [`log_density`](Self::log_density), for the cubic map itself.
    pub(super) fn exact_log_density(&self, point: &[f64]) -> f64 {
        let log = |(&x, edges): (&f64, &Vec<f64>)| {
            let k = edges.partition_point(|&edge| edge <= x).clamp(1, BINS) - 1;
            let ends = [k, k + 1].map(|edge| edge as f64 / BINS as f64);
            let share = (x - edges[k]) / (edges[k + 1] - edges[k]);
            // Newton's method finds the coordinate that is moved to x, from where a linear map has it.
            let mut u = ends[0] + share / BINS as f64;
            for _ in 0..NEWTON_STEPS {
                let at = moved(edges, u);
                u = (u - (at.x - x) / at.slope).max(ends[0]).min(ends[1]);
            }
            -libm::log(moved(edges, u).slope)
        };
        point.iter().zip(&self.0).map(log).sum()
    }

    /// Moves the edges towards equal shares of the weighted `sizes` at these points, before they were
    /// moved. A `pace` below 1 damps that.
    pub(super) fn refine(&mut self, points: &mut Block, sizes: &[f64], pace: f64) {
        let len = points.len();
        let least_share = DEFENSIVE_SHARE / self.0.len().max(LEAST_SHARING_AXES) as f64;
        for (column, edges) in points.values(Layout::Columns).chunks(len).zip(&mut self.0) {
            let mut sums = [0.0; BINS];
            column.iter().zip(sizes).for_each(|(&u, size)| sums[bin(u)] += size);
            for _ in 0..SMOOTHING_PASSES {
                sums = std::array::from_fn(|k| {
                    (sums[k.saturating_sub(1)] + 2.0 * sums[k] + sums[(k + 1).min(BINS - 1)]) / 4.0
                });
            }
            // Every bin keeps some share, so that no weight is huge.
            let floor = least_share * sums.iter().sum::<f64>() / BINS as f64;
            let shares = sums.map(|sum| libm::pow(sum + floor, pace));
            let each = shares.iter().sum::<f64>() / BINS as f64;
            if !each.is_normal() {
                continue;
            }
            // Each inner edge goes where the running sum of the shares reaches its multiple of `each`.
            let old = edges.clone();
            let mut k = 0;
            let mut before = 0.0;
            for (number, edge) in edges.iter_mut().enumerate().take(BINS).skip(1) {
                while before + shares[k] < number as f64 * each {
                    before += shares[k];
                    k += 1;
                }
                *edge =
                    old[k] + (old[k + 1] - old[k]) * (number as f64 * each - before) / shares[k];
            }
        }
    }
}

//! A smooth map of each axis, learnt as in Lepage's VEGAS (arXiv:2009.05112).

use qmc_core::{Block, Layout};

const BINS: usize = 32;

/// For each coordinate, the places that the ends of equal bins are moved to. A monotone cubic joins
/// them, so the weights are continuous, which keeps more of RQMC's rate.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Axes(Vec<Vec<f64>>);

fn bin(u: f64) -> usize {
    ((u * BINS as f64) as usize).min(BINS - 1)
}

/// The moved coordinate, and the slope of the map there.
fn moved(edges: &[f64], u: f64) -> (f64, f64) {
    let (k, width) = (bin(u), |k: usize| edges[k + 1] - edges[k]);
    // The harmonic mean of two neighbouring slopes keeps the cubic monotone.
    let joint =
        |left: usize, right: usize| 2.0 * width(left) * width(right) / (width(left) + width(right));
    let (t, own) = (u * BINS as f64 - k as f64, width(k));
    let (first, last) = (joint(k.saturating_sub(1), k), joint(k, (k + 1).min(BINS - 1)));
    let (square, cube) = (3.0 * own - 2.0 * first - last, first + last - 2.0 * own);
    let x = edges[k] + t * (first + t * (square + t * cube));
    (
        x.clamp(f64::MIN_POSITIVE, 1f64.next_down()),
        BINS as f64 * (first + t * (2.0 * square + 3.0 * t * cube)),
    )
}

impl Axes {
    pub(super) fn uniform(dim: usize) -> Self {
        Self(vec![(0..=BINS).map(|k| k as f64 / BINS as f64).collect(); dim])
    }

    pub(super) fn apply(&self, points: &mut Block, weights: &mut [f64]) {
        weights.fill(1.0);
        for (column, edges) in points.columns().zip(&self.0) {
            for (x, weight) in column.iter_mut().zip(&mut *weights) {
                let slope;
                (*x, slope) = moved(edges, *x);
                *weight *= slope;
            }
        }
    }

    /// About the logarithm of the density of the moved points.
    pub(super) fn log_density(&self, point: &[f64]) -> f64 {
        let log = |(x, edges): (&f64, &Vec<f64>)| {
            let end = edges.partition_point(|edge| edge <= x).clamp(1, BINS);
            -libm::log(BINS as f64 * (edges[end] - edges[end - 1]))
        };
        point.iter().zip(&self.0).map(log).sum()
    }

    /// Moves the edges towards equal shares of the weighted `sizes` at these points, before they were
    /// moved. A `pace` below 1 damps that.
    pub(super) fn refine(&mut self, points: &mut Block, sizes: &[f64], pace: f64) {
        let (len, least_share) = (points.len(), 0.16 / self.0.len().max(8) as f64);
        for (column, edges) in points.values(Layout::Columns).chunks(len).zip(&mut self.0) {
            let mut sums = [0.0; BINS];
            column.iter().zip(sizes).for_each(|(&u, size)| sums[bin(u)] += size);
            for _ in 0..3 {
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
            let (old, mut k, mut before) = (edges.clone(), 0, 0.0);
            for (number, edge) in edges.iter_mut().enumerate().take(BINS).skip(1) {
                while before + shares[k] < number as f64 * each {
                    (before, k) = (before + shares[k], k + 1);
                }
                *edge =
                    old[k] + (old[k + 1] - old[k]) * (number as f64 * each - before) / shares[k];
            }
        }
    }
}

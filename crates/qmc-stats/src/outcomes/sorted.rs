//! One output's values in order, replicate by replicate. Pooled figures come from binary searches.

use super::sort::{ordered, sort};
use crate::{engine::join, results::KeptRun};

/// The relative error that rounding may leave in a probability times a count: a few units in the last place.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The end from which a share of the values is counted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    /// The values at or below a threshold.
    Lower,
    /// The values above it.
    Upper,
}

#[derive(Debug)]
pub(super) struct Sorted {
    pub(super) replicates: Vec<Replicate>,
}

#[derive(Debug, Default)]
pub(super) struct Replicate {
    /// The values in rising order, without those of no weight.
    values: Vec<f64>,
    /// With weights, the sum of the first k of them, and of the others. Keeping both lets either tail
    /// be tiny.
    sums: Option<[Vec<f64>; 2]>,
    /// The denominator of its shares: n, or the sum of self-normalized weights.
    pub(super) total: f64,
}

impl Replicate {
    fn new(run: &KeptRun, replicate: usize, output: usize, log_unit: f64) -> Self {
        let mut values = run.values.column(replicate, output, run.width);
        let n = values.len() as f64;
        if !run.is_weighted {
            sort(&mut values);
            return Self { values, sums: None, total: n };
        }
        let logs = run.values.column(replicate, run.width - 1, run.width);
        let pairs =
            values.into_iter().zip(logs).map(|(value, log)| (value, libm::exp(log - log_unit)));
        Self::weighted(pairs.collect(), run.has_exact_weights.then_some(n))
    }

    /// Takes pairs of a value and its weight. Exact weights have a `total`, and others are divided by
    /// their sum.
    fn weighted(mut pairs: Vec<(f64, f64)>, total: Option<f64>) -> Self {
        pairs.retain(|&(_, weight)| weight > 0.0);
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (values, weights): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        let mut lower = vec![0.0; weights.len() + 1];
        let mut upper = vec![0.0; weights.len() + 1];
        for k in 0..weights.len() {
            let back = weights.len() - 1 - k;
            lower[k + 1] = lower[k] + weights[k];
            upper[back] = upper[back + 1] + weights[back];
        }
        Self { values, total: total.unwrap_or(upper[0]), sums: Some([lower, upper]) }
    }

    /// The number of values at or below `y`.
    fn rank(&self, y: f64) -> usize {
        self.values.partition_point(|&value| value <= y)
    }

    /// The weight, or the number, of the values on one side of `y`.
    pub(super) fn mass(&self, side: Side, y: f64) -> f64 {
        let rank = self.rank(y);
        match (&self.sums, side) {
            (Some([lower, _]), Side::Lower) => lower[rank],
            (Some([_, upper]), Side::Upper) => upper[rank],
            (None, Side::Lower) => rank as f64,
            (None, Side::Upper) => (self.values.len() - rank) as f64,
        }
    }
}

/// Makes the replicates from number `first` on, in parallel if there are threads.
fn fill(
    slots: &mut [Replicate],
    first: usize,
    threads: usize,
    make: &(dyn Fn(usize) -> Replicate + Sync),
) {
    if threads > 1 && slots.len() > 1 {
        let (left, right) = slots.split_at_mut(slots.len() / 2);
        let middle = first + left.len();
        join(|| fill(left, first, threads, make), || fill(right, middle, threads, make));
    } else {
        slots.iter_mut().zip(first..).for_each(|(slot, replicate)| *slot = make(replicate));
    }
}

impl Sorted {
    pub(super) fn new(run: &KeptRun, output: usize, threads: usize) -> Self {
        let count = run.means.replicates();
        // Self-normalized weights are taken relative to the largest, so that none overflows.
        let mut log_unit = 0.0;
        if run.is_weighted && !run.has_exact_weights {
            let pieces = (0..count).flat_map(|r| run.values.pieces(r, run.width - 1, run.width));
            log_unit = pieces.flat_map(|(_, logs)| logs).copied().fold(f64::MIN, f64::max);
        }
        let mut replicates = Vec::from_iter((0..count).map(|_| Replicate::default()));
        fill(&mut replicates, 0, threads, &|r| Replicate::new(run, r, output, log_unit));
        Self { replicates }
    }

    /// Takes each replicate's pairs of a value and its exact weight, which came from `n` points.
    pub(super) fn of_exact_weights(
        replicates: impl Iterator<Item = Vec<(f64, f64)>>,
        n: usize,
    ) -> Self {
        let replicates = replicates.map(|pairs| Replicate::weighted(pairs, Some(n as f64)));
        Self { replicates: replicates.collect() }
    }

    /// The largest value once `count` are left out, or the least if there are no more.
    pub(super) fn largest_but(&self, count: usize) -> f64 {
        let ends = self.replicates.iter().flat_map(|each| each.values.iter().rev().take(count + 1));
        let mut ends = Vec::from_iter(ends.copied());
        ends.sort_by(|a, b| b.total_cmp(a));
        ends.get(count).or(ends.last()).copied().unwrap_or(f64::NAN)
    }

    /// The share of all values on one side of `y`.
    pub(super) fn share(&self, side: Side, y: f64) -> f64 {
        let mass: f64 = self.replicates.iter().map(|each| each.mass(side, y)).sum();
        mass / self.replicates.iter().map(|each| each.total).sum::<f64>()
    }

    /// The number of values on one side of `y`, whatever their weights.
    pub(super) fn count(&self, side: Side, y: f64) -> usize {
        let count = |each: &Replicate| match side {
            Side::Lower => each.rank(y),
            Side::Upper => each.values.len() - each.rank(y),
        };
        self.replicates.iter().map(count).sum()
    }

    pub(super) fn quantile(&self, side: Side, share: f64) -> f64 {
        quantile(&self.replicates, side, share)
    }
}

/// The least of the pooled values with at least this share at or below it, or at most this share
/// above it.
pub(super) fn quantile(replicates: &[Replicate], side: Side, share: f64) -> f64 {
    let total: f64 = replicates.iter().map(|each| each.total).sum();
    // A probability such as 0.07 is not exact, and its rounding must not move the rank.
    let slack = if replicates[0].sums.is_none() { ROUNDING * total } else { 0.0 };
    let is_enough = |y: f64| {
        let mass: f64 = replicates.iter().map(|each| each.mass(side, y)).sum();
        match side {
            Side::Lower => mass >= share * total - slack,
            Side::Upper => mass <= share * total + slack,
        }
    };
    let key = |x: &f64| ordered(x.to_bits() as i64);
    let value = |key: i64| f64::from_bits(ordered(key) as u64);
    let least = replicates.iter().filter_map(|each| each.values.first()).map(key).min();
    let most = replicates.iter().filter_map(|each| each.values.last()).map(key).max();
    let (Some(least), Some(mut enough)) = (least, most) else { return f64::NAN };
    // The share changes only at a value, so this ends on one, in at most 64 steps.
    let mut short = least - 1;
    while enough.abs_diff(short) > 1 {
        let middle = short.midpoint(enough);
        if is_enough(value(middle)) {
            enough = middle;
        } else {
            short = middle;
        }
    }
    // Adding 0 turns -0 into 0.
    value(enough) + 0.0
}

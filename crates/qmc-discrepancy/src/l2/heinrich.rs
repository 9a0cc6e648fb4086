//! Heinrich's recursion (1996) for the sum over pairs in the L2-star discrepancy.
//!
//! Split the points at the median of one coordinate. For a pair from different halves, the minimum
//! in that coordinate is known, so it moves into a weight and the coordinate drops out.

use twofloat::TwoFloat;

use crate::Sample;

/// By dimension, the number of points from which the recursion beats the sum over pairs.
const BREAK_EVEN: [usize; 4] = [1 << 10, 1 << 13, 1 << 16, 400_000];

pub(super) fn is_faster(sample: &Sample) -> bool {
    BREAK_EVEN.get(sample.dim - 1).is_some_and(|&n| sample.n >= n)
}

#[derive(Clone, Copy)]
struct Entry {
    /// One less each coordinate.
    point: [f64; BREAK_EVEN.len()],
    /// The point's weight in each of two sets. The sum is over pairs with one point from each.
    weights: [f64; 2],
}

pub(super) fn sum(sample: &Sample) -> TwoFloat {
    let point =
        |i| std::array::from_fn(|j| if j < sample.dim { 1.0 - sample.at(i, j) } else { 1.0 });
    let mut entries: Vec<Entry> =
        (0..sample.n).map(|i| Entry { point: point(i), weights: [1.0; 2] }).collect();
    recurse(&mut entries, sample.dim, true)
}

/// The sum for the first `dim` coordinates. In a `symmetric` one, both sets are the same.
fn recurse(entries: &mut [Entry], dim: usize, symmetric: bool) -> TwoFloat {
    let j = dim - 1;
    let order = |a: &Entry, b: &Entry| a.point[j].total_cmp(&b.point[j]);
    if dim == 1 {
        entries.sort_unstable_by(order);
        let (mut total, mut later) = (TwoFloat::from(0.0), [TwoFloat::from(0.0); 2]);
        for &Entry { point, weights: [a, b] } in entries.iter().rev() {
            total += (a * f64::from(later[1]) + b * f64::from(later[0]) + a * b) * point[0];
            later = [later[0] + a, later[1] + b];
        }
        return total;
    }
    if entries.len() <= 24 {
        let row = |a: &Entry| {
            entries
                .iter()
                .map(|b| {
                    (0..dim).fold(b.weights[1], |product, j| product * a.point[j].min(b.point[j]))
                })
                .sum::<f64>()
        };
        return entries
            .iter()
            .filter(|a| a.weights[0] != 0.0)
            .fold(TwoFloat::from(0.0), |total, a| total + a.weights[0] * row(a));
    }
    if entries.len() > 4096 && qmc_core::interrupt::is_requested() {
        return TwoFloat::from(f64::NAN);
    }
    // Splitting by rank, and not by value, keeps ties from stalling the recursion.
    let middle = entries.len() / 2;
    entries.select_nth_unstable_by(middle, order);
    let (low, high) = entries.split_at_mut(middle);
    let across = |side: usize| {
        let from_low = low
            .iter()
            .map(|entry| Entry { weights: [entry.weights[side] * entry.point[j], 0.0], ..*entry });
        let from_high =
            high.iter().map(|entry| Entry { weights: [0.0, entry.weights[1 - side]], ..*entry });
        let mut entries: Vec<Entry> =
            from_low.chain(from_high).filter(|entry| entry.weights != [0.0; 2]).collect();
        recurse(&mut entries, dim - 1, false)
    };
    let across = if symmetric { across(0) * 2.0 } else { across(0) + across(1) };
    across + recurse(low, dim, symmetric) + recurse(high, dim, symmetric)
}

#[cfg(test)]
mod tests {
    use qmc_core::Seed;

    use super::*;

    #[test]
    fn it_equals_the_sum_over_pairs_with_and_without_ties() {
        for (dim, values) in (1..=4).flat_map(|dim| [(dim, 1), (dim, 5), (dim, 1 << 40)]) {
            let rows: Vec<f64> = (0..700 * dim)
                .map(|k| Seed::new(values).below(k, values) as f64 / values as f64)
                .collect();
            let sample = Sample::from_rows(&rows, dim as usize).unwrap();
            let direct = super::super::pairs::star(&sample).unwrap();
            assert!(
                f64::from(sum(&sample) - direct).abs() < 1e-15 * direct.hi(),
                "{dim}, {values}"
            );
        }
    }
}

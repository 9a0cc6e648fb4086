//! The median of the replicates, and its interval from order statistics.

use statrs::function::beta::beta_reg;

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

pub(crate) fn of(values: &[f64]) -> f64 {
    let sorted = sorted(values);
    sorted[(values.len() - 1) / 2].midpoint(sorted[values.len() / 2])
}

/// The least and the greatest of R values miss the median with probability 2^(1 - R).
pub(super) fn least_replicates(alpha: f64) -> usize {
    (2..64).find(|&count| 2.0 / (1u64 << count) as f64 <= alpha).unwrap_or(64)
}

/// The l-th value from each end, for the largest l with 2 P(Binomial(R, 1/2) < l) ≤ α.
pub(super) fn interval(values: &[f64], alpha: f64) -> [f64; 2] {
    let sorted = sorted(values);
    let count = values.len();
    // The binomial distribution function is a regularized incomplete beta function.
    let miss_probability = |l: usize| 2.0 * beta_reg((count + 1 - l) as f64, l as f64, 0.5);
    // There are enough replicates for l = 1, so only the deeper ones are tried.
    let deeper = Vec::from_iter(2..=count.div_ceil(2));
    let depth = 1 + deeper.partition_point(|&l| miss_probability(l) <= alpha);
    [sorted[depth - 1], sorted[count - depth]]
}

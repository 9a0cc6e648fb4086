//! Comparing two orders of the same points.

/// The place of each value in rising order, counted from 0.
fn ranks(values: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut ranks = vec![0; values.len()];
    for (rank, &point) in order.iter().enumerate() {
        ranks[point] = rank;
    }
    ranks
}

/// For each point, how many times further back its `predicted` value stands in rising order than its
/// `actual` one. Only the orders count, so a prediction need not have the right scale or curvature.
pub(super) fn surprises(actual: &[f64], predicted: &[f64]) -> Vec<f64> {
    let pairs = ranks(actual).into_iter().zip(ranks(predicted));
    pairs.map(|(actual, predicted)| (predicted + 1) as f64 / (actual + 1) as f64).collect()
}

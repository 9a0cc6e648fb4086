//! Finding the size of a jump from the values of a run alone.

use std::ops::Range;

use crate::interval::median;

/// A gap is compared with this many spacings on each side.
const NEIGHBOURS: usize = 12;
/// Nearer than this to the end of the values, wide spacings are common.
pub(super) const NEAR_THE_END: usize = 6;

/// The widest spacing that is wider than its neighbours together, with the number of values above
/// it, which is at least `first_rank`. `values` are in falling order.
pub(super) fn widest_gap(values: &[f64], first_rank: usize) -> Option<(usize, f64)> {
    let gaps = (first_rank..values.len().saturating_sub(NEIGHBOURS)).filter_map(|rank| {
        let above = values[rank.saturating_sub(NEIGHBOURS + 1)] - values[rank - 1];
        let below = values[rank] - values[rank + NEIGHBOURS];
        let margin = if rank < NEAR_THE_END { 3.0 } else { 1.0 };
        let gap = values[rank - 1] - values[rank];
        (gap > margin * (above + below)).then_some((rank, gap))
    });
    gaps.max_by(|a, b| a.1.total_cmp(&b.1))
}

/// The size of a jump that shows as a gap in a sample of values, or 0.
pub(super) fn from_sample(mut values: Vec<f64>) -> f64 {
    let mut widest: f64 = 0.0;
    // Each pass leaves out the gaps near its last value, so there is one from each end.
    for _ in 0..2 {
        values.iter_mut().for_each(|value| *value = -*value);
        values.sort_unstable_by(|a, b| b.total_cmp(a));
        widest = widest.max(widest_gap(&values, NEAR_THE_END).map_or(0.0, |(_, gap)| gap));
    }
    widest
}

/// The size of a jump that shows in the halves of blocks, or 0.
///
/// `levels` holds each replicate's difference, for the largest block first. `spread` is the standard
/// deviation of the replicates' sums.
///
/// If nearly all replicates put the same number of points across a jump, that number can be halved
/// until it is odd. At that level, nearly every difference is as large as the jump. None is larger at
/// any level, and in the next two levels about half are as large. The constants were tuned so that
/// about one smooth run in twenty shows this by chance.
pub(super) fn from_halves(levels: &[Vec<f64>], spread: f64) -> f64 {
    const LEAST_REPLICATES: usize = 5;
    // A smaller jump than this many times the spread does little harm.
    const LEAST_RATIO: f64 = 2.3;
    let mut jump: f64 = 0.0;
    for level in 0..levels.len().saturating_sub(1).min(7) {
        let size = median::of(&Vec::from_iter(levels[level].iter().map(|x| x.abs())));
        let share = |levels: &[Vec<f64>], sizes: Range<f64>| {
            let differences = || levels.iter().flatten();
            let count = differences().filter(|x| sizes.contains(&(x.abs() / size))).count();
            count as f64 / differences().count() as f64
        };
        let end = levels.len().min(level + 3);
        let is_jump = levels[level].len() >= LEAST_REPLICATES
            && size > LEAST_RATIO * spread
            && share(&levels[level..=level], 0.5..1.5) >= 0.9
            && share(&levels[..end], 0.0..1.5) >= 0.9
            && share(&levels[level + 1..end], 0.5..f64::INFINITY) >= 0.25;
        if is_jump {
            jump = jump.max(size);
        }
    }
    jump
}

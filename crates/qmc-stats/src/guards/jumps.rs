//! Finding the size of a jump from the values of a run alone.
//!
//! `cargo xtask study honesty` checks these rules in its column for `--guards values`.

use std::ops::Range;

use crate::interval::median;

/// A gap is compared with this many spacings on each side. More would make a false gap rarer, but
/// would hide the smaller jumps.
const NEIGHBOURS: usize = 12;
/// At a rank below this, wide spacings are common even with no jump.
const NEAR_THE_END: usize = 6;
/// So a gap at such a rank must be this many times as wide as its neighbours together.
const MARGIN_NEAR_THE_END: f64 = 3.0;

// The rule for the halves of blocks. Its constants were tuned together, so that about one smooth run
// in twenty shows a false jump.

/// Fewer replicates than this agree on the size of a difference too often by accident.
const LEAST_REPLICATES: usize = 5;
/// A jump under this many standard deviations of a replicate's sum does little harm to the interval.
const LEAST_JUMP_OVER_SPREAD: f64 = 2.3;
/// The levels below the one that shows a jump, which must confirm it.
const CONFIRMING_LEVELS: usize = 2;
/// The levels that may show a jump. With those that confirm the last, they are all nine that are kept.
const SEARCHED_LEVELS: usize = 7;
/// A difference is as large as the jump if their ratio is in this range: it then rounds to 1.
const ONE_JUMP: Range<f64> = 0.5..1.5;
/// The share of differences that counts as nearly all. It lets one replicate in ten disagree.
const NEARLY_ALL: f64 = 0.9;
/// The share of differences in the confirming levels that must reach the jump. It is half of the
/// share that is expected.
const CONFIRMING_SHARE: f64 = 0.25;

/// An unusually wide spacing between sorted values.
#[derive(Clone, Copy, Default)]
pub(super) struct Gap {
    /// The number of values above it.
    pub(super) rank: usize,
    pub(super) width: f64,
}

/// The widest spacing that is wider than its neighbours together, at `first_rank` or later. `values`
/// are in falling order.
pub(super) fn widest_gap(values: &[f64], first_rank: usize) -> Option<Gap> {
    let gaps = (first_rank..values.len().saturating_sub(NEIGHBOURS)).filter_map(|rank| {
        // Each of these is the sum of the neighbouring spacings on one side.
        let above = values[rank.saturating_sub(NEIGHBOURS + 1)] - values[rank - 1];
        let below = values[rank] - values[rank + NEIGHBOURS];
        let margin = if rank < NEAR_THE_END { MARGIN_NEAR_THE_END } else { 1.0 };
        let width = values[rank - 1] - values[rank];
        (width > margin * (above + below)).then_some(Gap { rank, width })
    });
    gaps.max_by(|a, b| a.width.total_cmp(&b.width))
}

/// The size of a jump that shows as a gap in a sample of values, or 0.
pub(super) fn from_sample(mut values: Vec<f64>) -> f64 {
    let mut widest: f64 = 0.0;
    // Each pass leaves out the gaps near its last value, so there is one from each end.
    for _ in 0..2 {
        values.iter_mut().for_each(|value| *value = -*value);
        values.sort_unstable_by(|a, b| b.total_cmp(a));
        widest = widest.max(widest_gap(&values, NEAR_THE_END).map_or(0.0, |gap| gap.width));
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
/// any level, and in the next two levels about half are as large.
pub(super) fn from_halves(levels: &[Vec<f64>], spread: f64) -> f64 {
    let mut jump: f64 = 0.0;
    // The last level has none below it that could confirm a jump.
    for level in 0..levels.len().saturating_sub(1).min(SEARCHED_LEVELS) {
        let size = median::of(&Vec::from_iter(levels[level].iter().map(|x| x.abs())));
        // The share of the differences in these levels whose ratio to `size` is in a range.
        let share = |levels: &[Vec<f64>], ratios: Range<f64>| {
            let differences = || levels.iter().flatten();
            let count = differences().filter(|x| ratios.contains(&(x.abs() / size))).count();
            count as f64 / differences().count() as f64
        };
        let end = levels.len().min(level + 1 + CONFIRMING_LEVELS);
        let is_jump = levels[level].len() >= LEAST_REPLICATES
            && size > LEAST_JUMP_OVER_SPREAD * spread
            && share(&levels[level..=level], ONE_JUMP) >= NEARLY_ALL
            && share(&levels[..end], 0.0..ONE_JUMP.end) >= NEARLY_ALL
            && share(&levels[level + 1..end], ONE_JUMP.start..f64::INFINITY) >= CONFIRMING_SHARE;
        if is_jump {
            jump = jump.max(size);
        }
    }
    jump
}

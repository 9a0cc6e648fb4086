//! Jumps that every replicate of a script may have missed alike.
//!
//! The first replicate is repeated with its points moved by equal steps, and in all by about the
//! distance between two of them. A smooth mean changes by the same amount in each step. A jump changes
//! it only in those steps in which a point crosses.

use super::{Variation, passes::Passes};
use crate::{Summary, guards::unseen_points};

pub(super) const NUDGES: [Variation; 3] =
    [Variation::NudgedOnce, Variation::NudgedTwice, Variation::NudgedThrice];

/// A jump under this share of the value may be rounding, and does not explain why replicates agree.
const LEAST_RELATIVE_JUMP: f64 = 1e-10;

/// Widens the interval of one output for any jump, and says whether there is one.
pub(super) fn allow_for_jumps(summary: &mut Summary, passes: &Passes, output: usize) -> bool {
    let mut path = vec![summary.replicate_means()[0]];
    path.extend(NUDGES.iter().filter_map(|&nudge| passes.value(0, nudge, output)));
    let changes = || path.windows(2).map(|pair| pair[1] - pair[0]);
    let jump = changes().fold(f64::MIN, f64::max) - changes().fold(f64::MAX, f64::min);
    let unseen = jump.max(0.0) * unseen_probability(summary);
    summary.widen(summary.reaches().map(|reach| libm::hypot(reach, unseen)));
    jump > LEAST_RELATIVE_JUMP * summary.value().abs()
}

/// R replicates say nothing of an event whose probability in one of them is under L / R, where
/// L = ln(2 / (1 - level)).
pub(super) fn unseen_probability(summary: &Summary) -> f64 {
    let Some(interval) = summary.interval() else { return 1.0 };
    let replicates = summary.replicate_means().len() as f64;
    (unseen_points(interval.level) / replicates).min(1.0)
}

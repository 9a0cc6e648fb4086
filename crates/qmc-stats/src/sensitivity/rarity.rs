//! What an analysis may have missed, when few of its points show an effect.

use super::design::ALL_TOTAL;
use crate::{Summary, collect::Column, guards::unseen_points};

// The next two are judgements that no study tunes. Each trades intervals that are too narrow for a rare
// event against needless widening or warnings for an output that is only skewed.

/// The intervals are widened if under one in this many points carry the variance, in effect. For a
/// normal output, one in three do.
const RARE_ONE_IN: f64 = 20.0;
/// There is a warning too if those points are fewer than this. The variance then has a relative error of
/// about 1 / √50, or 14%.
const FEW_CARRIERS: f64 = 50.0;
/// A share of the variance that is smaller than this is the rounding of a sum.
const NO_SHARE: f64 = 1e-12;

/// How many points the variance of an output comes from.
#[derive(Clone, Copy)]
pub(super) struct Rarity {
    points: f64,
    /// Kish's effective number of the points whose squared differences make up the variance.
    carriers: f64,
    /// The share of the variance that the carriers which were missed may hold.
    unseen: f64,
}

impl Rarity {
    pub(super) fn new(columns: &[Column], level: f64) -> Self {
        let squares = columns[ALL_TOTAL].pooled;
        let variation = squares.deviation() / squares.mean();
        let carriers = squares.count() / (1.0 + variation * variation);
        // About L = ln(2 / (1 - level)) more such points may have been missed, and any share could
        // rest on those.
        let unseen = unseen_points(level) / carriers;
        Self { points: squares.count(), carriers, unseen }
    }

    /// Whether the variance comes from a small share of the points, as that of a rare event does.
    pub(super) fn is_rare(self) -> bool {
        self.carriers < self.points / RARE_ONE_IN
    }

    /// Whether those points are also too few to trust.
    pub(super) fn rests_on_few_points(self) -> bool {
        self.is_rare() && self.carriers < FEW_CARRIERS
    }

    pub(super) fn widen_share(self, share: &mut Summary) {
        widen(share, self.unseen.min(1.0));
    }

    pub(super) fn widen_moments(self, mean: &mut Summary, variance: &mut Summary) {
        let value = variance.value();
        widen(variance, value * self.unseen);
        widen(mean, (value * self.carriers / self.points).sqrt() * self.unseen);
    }
}

/// Adds an independent error of this size.
fn widen(summary: &mut Summary, size: f64) {
    summary.widen(summary.reaches().map(|reach| libm::hypot(reach, size)));
}

/// Whether in some replicate a `part` of the variance was none of the `whole`, or all of it.
///
/// That never happens to a smooth effect. It happens to an input that only sometimes decides the
/// output, and the spread of the replicates then says too little of how often that is.
pub(super) fn has_blank_replicate(part: &Column, whole: &Column) -> bool {
    let nothing = NO_SHARE * whole.pooled.mean().abs();
    let mut replicates = part.means.iter().zip(&whole.means);
    replicates.any(|(part, whole)| part.abs() <= nothing || (whole - part).abs() <= nothing)
}

//! Results that are no mean over the runs.
//!
//! Each run has the right law by itself, so a mean over the runs is unbiased. Any other result may
//! depend on the runs being independent, or on their number. A *split* tests for both. It pairs the runs
//! of a replicate at random, and runs the script twice: with the draws of the first of each pair in both
//! places, and with those of the second. Each half is thus a run of half the size, and it varies as much
//! as a whole run of independent draws does.
//!
//! For a mean, the two halves average to the whole, exactly. What is left over is the *interaction*, and
//! its expectation is about what independent draws would add to the result. Half of their difference is
//! a *deviation* of the size that independent draws have. The ratio of the two tells results apart:
//!
//! | Result | Interaction over deviation |
//! |---|---|
//! | a mean | 0 |
//! | a smooth function of means, such as a ratio or a variance | about 1 / √runs |
//! | a quantile with m runs beyond it | about m^-1/4 |
//! | an extreme, or a test that takes the runs for its sample | 1 or more |

use super::{
    Variation,
    passes::Passes,
    tails::{side_of, widen_side},
};
use crate::{Summary, arithmetic::Moments, interval::student};

/// The most replicates that are split. With the other checks, they take twice the default ten passes.
pub(super) const MOST_SPLITS: usize = 6;
/// With fewer splits than this, only a strong interaction gives a warning.
const ENOUGH_SPLITS: usize = 4;

/// A difference is taken for rounding if it is under this share of the value, as that of a long sum is.
const ROUNDING: f64 = 1e-13;
/// It is also of no account under this share of the half-width. The share is small, since a single
/// interaction can be far below their usual size.
const NEGLIGIBLE: f64 = 1e-4;
/// An interaction under this share of the value gives no warning, as it may be rounding in `float32`.
const SINGLE_ROUNDING: f64 = 1e-6;

/// A quantile's bias is up to one spacing between its neighbouring values. That spacing is about this
/// many times the square of the interaction, over the deviation.
const SPACING_FACTOR: f64 = 2.0;
/// A mean drifts too, so the drift counts as a bias only up to this many interactions. A shortfall needs
/// that many, as it rounds the number of runs in its tail.
const MOST_BIAS: f64 = 2.0;
/// A bias of up to this many half-widths only widens the interval. The regression of Longstaff and
/// Schwartz, whose decisions flip when its fit changes, can come near it.
const LARGE_BIAS: f64 = 3.0;
/// A strong interaction gives a warning from this many half-widths on. That of an extreme is about 3.
const NOTICEABLE_BIAS: f64 = 2.0;
/// The last nudge moves a point by this many steps of 1 / runs, on average.
const NUDGED_STEPS: f64 = 1.5;
/// The confidence level of the bound on a mean interaction. It is high because interactions are skewed.
const SHIFT_LEVEL: f64 = 0.99;
/// Those of a smooth result are like squares of normal numbers. The expectation of six such squares
/// exceeds their mean by under this many times that mean, with probability 0.96.
const SQUARES_MARGIN: f64 = 3.0;

/// A result counts as smooth if its ratio is under this many times 1 / √runs. That of a standard
/// deviation stays under about 4.
const SMOOTH_RATIO: f64 = 6.0;
/// However few the runs are, a ratio above this is not smooth.
const MOST_SMOOTH_RATIO: f64 = 0.35;
/// A bias gives a warning only above this ratio, which is about that of a 99th percentile of 4096 runs.
/// A fitted decision or a central quantile has less, and then the wider interval is enough.
const ROUGH_RATIO: f64 = 0.25;
/// Above this ratio, the result rests on the runs being independent, and is not merely biased.
const STRONG_RATIO: f64 = 0.6;
/// The probability of a false alarm from noisy splits, for all outputs together.
const FALSE_ALARM: f64 = 0.005;

/// Why the estimate of an output may not be what its script gives with NumPy's generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Biased,
    RunsUsedAsSample,
}

/// What the first split says of an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// It is a mean over the runs, or a sum with a weight for each.
    Mean,
    /// The order of the runs does not matter, so later splits need not swap them.
    Symmetric,
    /// The order matters, though each run keeps its own draws.
    Ordered,
    /// Changing one run changes the draws of others, so even a mean has noisy interactions.
    Noisy,
}

impl Kind {
    pub(super) fn of(summary: &Summary, passes: &Passes, output: usize) -> Self {
        let tolerance = tolerance(summary);
        let Some(swap) = passes.change(Variation::Unchanged, Variation::Swapped, output) else {
            return Self::Noisy;
        };
        let split = Split::of(passes, 0, output, true);
        let draws = passes.get(0, Variation::Unchanged).map_or(0, |pass| pass.independent_draws);
        if split.is_some_and(|split| split.interaction.abs() <= tolerance) {
            Self::Mean
        } else if swap.abs() <= tolerance {
            Self::Symmetric
        } else if draws == 0 {
            Self::Ordered
        } else {
            // The independent draws stay in their places, and may belong to the runs that have moved.
            Self::Noisy
        }
    }
}

/// Whether the runs of a mean have different values. If its replicates agree all the same, the points
/// integrate it exactly, as they do a uniform input.
pub(super) fn runs_differ(summary: &Summary, passes: &Passes, output: usize) -> bool {
    let difference = passes.change(Variation::FirstHalf, Variation::SecondHalf, output);
    difference.is_some_and(|difference| difference.abs() > tolerance(summary))
}

/// The largest difference between two results of an output that is of no account.
pub(super) fn tolerance(summary: &Summary) -> f64 {
    (ROUNDING * summary.value().abs()).max(NEGLIGIBLE * summary.reach())
}

/// One output of one split.
struct Split {
    interaction: f64,
    deviation: f64,
    /// Whether both halves took as many draws as the whole. If not, a loop has run for another length,
    /// and later draws fell on other coordinates.
    is_aligned: bool,
}

impl Split {
    /// If the order of the runs matters, the halves of a mean add up to the whole and its swapped copy.
    fn of(passes: &Passes, replicate: usize, output: usize, is_ordered: bool) -> Option<Self> {
        let value = |variation| passes.value(replicate, variation, output);
        let draws = |variation| {
            passes.get(replicate, variation).map(|pass| [pass.point_draws, pass.independent_draws])
        };
        let first = value(Variation::FirstHalf)?;
        let second = value(Variation::SecondHalf)?;
        let whole = value(Variation::Unchanged)?;
        let swapped = if is_ordered { value(Variation::Swapped)? } else { whole };
        let halves = [Variation::FirstHalf, Variation::SecondHalf];
        Some(Self {
            interaction: ((first - whole) + (second - swapped)) / 2.0,
            deviation: (first - second) / 2.0,
            is_aligned: halves.into_iter().all(|half| draws(half) == draws(Variation::Unchanged)),
        })
    }
}

/// The splits of one output that is no plain mean.
pub(super) struct Splits {
    splits: Vec<Split>,
    kind: Kind,
    /// How far the result moves when every point moves by 1 / runs.
    drift: Option<f64>,
}

impl Splits {
    pub(super) fn of(passes: &Passes, output: usize, kind: Kind) -> Self {
        let split = |replicate| Split::of(passes, replicate, output, kind == Kind::Ordered);
        let nudge = passes.change(Variation::Unchanged, Variation::NudgedThrice, output);
        let drift = nudge.map(|change| change.abs() / NUDGED_STEPS);
        Self { splits: (0..MOST_SPLITS).filter_map(split).collect(), kind, drift }
    }

    /// Widens the interval for the bias that the interactions allow, and names any fault. `outputs` is
    /// the number of those that are judged in this way.
    pub(super) fn judge(&self, summary: &mut Summary, runs: u64, outputs: usize) -> Option<Fault> {
        if self.splits.is_empty() {
            // A script that bears a nudge, but never two equal runs, compares them with each other.
            return self.drift.map(|_| Fault::RunsUsedAsSample);
        }
        if self.kind == Kind::Noisy || !self.splits.iter().all(|split| split.is_aligned) {
            return self.judge_noisy(summary, outputs);
        }
        let interaction = self.root_mean_square(|split| split.interaction);
        let replicates = summary.replicate_means().len() as f64;
        // Independent draws vary at least as much as the replicates do, which steadies this figure.
        let deviation = self.root_mean_square(|split| split.deviation);
        let deviation = deviation.max(summary.std_error() * replicates.sqrt());
        let ratio = interaction / deviation;

        // The drift is a steadier measure of a quantile's spacing, but inputs can cancel in it.
        let spacing = SPACING_FACTOR * interaction * ratio.min(1.0);
        let bias = spacing.max(self.drift.unwrap_or(0.0).min(MOST_BIAS * interaction));
        let is_rounding = interaction <= SINGLE_ROUNDING * summary.value().abs();
        let is_noticeable = bias > NOTICEABLE_BIAS * summary.reach() && !is_rounding;
        let is_large = bias > LARGE_BIAS * summary.reach() && !is_rounding;
        summary.widen(summary.reaches().map(|reach| libm::hypot(reach, bias)));
        let is_smooth = ratio < (SMOOTH_RATIO / (runs as f64).sqrt()).min(MOST_SMOOTH_RATIO);
        let is_rough = !is_smooth && ratio > ROUGH_RATIO;
        self.allow_for_shift(summary, is_smooth);

        if is_noticeable && ratio > STRONG_RATIO {
            Some(Fault::RunsUsedAsSample)
        } else if is_large && is_rough && self.splits.len() >= ENOUGH_SPLITS {
            Some(Fault::Biased)
        } else {
            None
        }
    }

    /// Student's test of whether the halves differ from the whole on average.
    fn judge_noisy(&self, summary: &mut Summary, outputs: usize) -> Option<Fault> {
        let (shift, margin) = self.mean_interaction(1.0 - FALSE_ALARM / outputs as f64)?;
        if shift.abs() <= margin.max(summary.reach()) {
            return None;
        }
        self.allow_for_shift(summary, false);
        Some(Fault::RunsUsedAsSample)
    }

    /// If all interactions have one sign, the interval also reaches what independent draws give on
    /// average. A variance with `ddof=1` needs that: its correction is too large for these points.
    fn allow_for_shift(&self, summary: &mut Summary, is_smooth: bool) {
        let Some((shift, margin)) = self.mean_interaction(SHIFT_LEVEL) else { return };
        let has_one_sign = self.splits.iter().all(|split| split.interaction * shift.signum() > 0.0);
        if has_one_sign && self.splits.len() >= ENOUGH_SPLITS {
            let margin = if is_smooth { SQUARES_MARGIN * shift.abs() } else { margin };
            let side = side_of(shift);
            let reach = summary.reaches()[side];
            widen_side(summary, side, shift.abs() + libm::hypot(reach, margin));
        }
    }

    /// The mean of the interactions, and the half-width of its interval. It takes two splits.
    fn mean_interaction(&self, level: f64) -> Option<(f64, f64)> {
        if self.splits.len() < 2 {
            return None;
        }
        let moments = Moments::of(&Vec::from_iter(self.splits.iter().map(|each| each.interaction)));
        let critical_value = student::critical_value(level, moments.count() - 1.0);
        Some((moments.mean(), critical_value * moments.std_error()))
    }

    fn root_mean_square(&self, figure: impl Fn(&Split) -> f64) -> f64 {
        let length = self.splits.iter().map(figure).fold(0.0, libm::hypot);
        length / (self.splits.len() as f64).sqrt()
    }
}

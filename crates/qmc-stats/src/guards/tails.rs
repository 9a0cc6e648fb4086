//! What the largest values say of those that were not seen.
//!
//! In a generalized Pareto tail of shape k, the i-th largest value exceeds the next by about
//! σ i^-k / i, where σ is the scale of the tail at the largest value. So k and σ are the slope and
//! the intercept of a line, which is fitted to the spacings over octaves of the rank i. The variance
//! is infinite from k = 1/2, and the mean from k = 1.
//!
//! `cargo xtask study honesty` checks these rules on its models with tails, poles or peaks, and checks
//! that its smooth models get no warning.

use super::jumps;

// Which values are fitted.

/// A fit needs this many distinct values, which make two or three octaves.
const LEAST_VALUES: usize = 16;
/// At most one in this many of a run's values counts as its tail. More would steady the fit, but bias
/// it towards the bulk of the distribution.
const TAIL_ONE_IN: u64 = 8;
/// An octave has at least this many spacings, since the mean of fewer is mostly noise.
const LEAST_SPACINGS: usize = 3;

// A hump is an octave of wide spacings between two modes. Taking it for part of a tail would call a
// mixture heavy-tailed, and seeing one too readily would throw away most of a true tail.

/// The scale of the octave before a hump is under this share of the hump's.
const HUMP_RATIO_BEFORE: f64 = 0.3;
/// The mean scale of the octaves beyond a hump is under this share of the hump's.
const HUMP_RATIO_BEYOND: f64 = 0.6;
/// Those octaves must have this many spacings, or their mean could be low by accident.
const HUMP_LEAST_BEYOND: f64 = 7.0;

// The fit, and the size that follows from it.

/// The fit to the far tail leaves out this many of the innermost octaves, and so keeps the largest
/// quarter of the values.
const INNER_OCTAVES: usize = 2;
/// That fit is made only if this many octaves are left for it.
const LEAST_FAR_OCTAVES: usize = 3;
/// The far fit replaces the whole one if its shape is lower by this much. It rests on few values, so
/// a smaller difference may well be noise.
const CLEAR_BEND: f64 = 0.4;
/// Below this shape the values are nearing a bound, and nothing large is left unseen. It is under 0,
/// the shape of an exponential tail, because a normal tail fits a slightly negative shape.
const BOUNDED: f64 = -0.2;
/// The size of a tail is worked out for at most this shape, since it is infinite at 1.
const MOST_SHAPE: f64 = 0.9;
/// The fitted scale is at most this many times that of the outermost octave.
const MOST_EXTRAPOLATION: f64 = 10.0;
/// The safety factor on the mean excess past the largest value, for every shape from 0.06 up. A larger
/// one covers more often on skewed models, and widens more intervals that were right.
const MARGIN: f64 = 2.3;
/// Lighter tails get less: the factor falls along a line with this value at shape 0 and this slope,
/// to 1.65 at the shape [`BOUNDED`].
const MARGIN_AT_ZERO: f64 = 2.15;
const MARGIN_SLOPE: f64 = 2.5;
/// If only [`LEAST_VALUES`] or fewer values rise above a mass of ties, an unseen one is taken to exceed
/// them by this many times their span. With more values, that falls as 1 / √(their number).
const SPARSE_MARGIN: f64 = 1.6;

// The warnings. Each threshold trades false alarms on wide but finite tails, such as a lognormal's,
// against silence on infinite ones.

/// The shape from m spacings has an error of the order of 1 / √m. This many times that is added to
/// the thresholds for the whole fit.
const SHAPE_DOUBT: f64 = 3.0;
/// The variance is reported as infinite above this shape, in both fits. With all 256 values, the
/// doubt raises the threshold for the whole fit to 0.54, just over the 1/2 of theory.
const INFINITE_VARIANCE_SHAPE: f64 = 0.35;
/// The mean is reported as doubtful above this shape, which the doubt likewise raises to 0.8. That is
/// under the 1 of theory, since the error of such a mean hardly falls with n.
const NO_MEAN_SHAPE: f64 = 0.61;
/// For that, the far fit must also show an infinite variance.
const NO_MEAN_FAR_SHAPE: f64 = 0.5;
/// Above this shape, with no allowance for humps or bends, an interval cannot meet a tolerance.
const STEEP_SHAPE: f64 = 0.76;
/// That takes this many octaves, which is at least 128 values.
const LEAST_STEEP_OCTAVES: usize = 6;
/// Under this effective number of points, "about ten" in the manual, few points carry the sum.
const FEW_POINTS: f64 = 9.5;
/// In a small run they must also be under one in this many of all points, or any run would warn.
const FEW_POINTS_ONE_IN: f64 = 16.0;

/// Which moments a fitted tail lacks, from the lightest tail to the heaviest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Heaviness {
    #[default]
    Light,
    InfiniteVariance,
    MeanMayNotExist,
}

/// One end of an output's values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tail {
    /// The widest gap among these values that looks like a jump, or 0.
    pub(super) gap: f64,
    /// By how much a value past the largest is expected to exceed it, with a margin.
    size: f64,
    /// The fitted scale at the largest value, and the shape. Both are 0 if there is no fit.
    scale: f64,
    shape: f64,
    /// The distance from the largest value down to the last that was looked at.
    pub(super) span: f64,
    pub(super) heaviness: Heaviness,
    /// Whether the values as a whole fit a shape near 1 or above, whatever the largest few say.
    pub(super) is_steep: bool,
}

impl Tail {
    /// Fits the tail to the largest of `count` values, which come in falling order.
    pub(super) fn of(largest: &[f64], count: u64) -> Self {
        // The lower half of the values belongs to the other end.
        let largest = &largest[..largest.len().min((count / 2) as usize)];
        let gap = jumps::widest_gap(largest, 1).unwrap_or_default();
        let mut values = &largest[..largest.len().min((count / TAIL_ONE_IN) as usize)];
        // The values on the two sides of a gap have different laws, so only one side is fitted: the
        // upper one if it has values to spare, and otherwise the lower one.
        let mut first_rank = 1;
        if gap.rank >= 2 * LEAST_VALUES {
            values = &values[..gap.rank.min(values.len())];
        } else {
            first_rank += gap.rank;
        }
        let Some(&last) = values.last() else { return Self::default() };
        // Ties at the end, such as the zeros of a payoff, are no part of the tail.
        let above = values.partition_point(|&value| value > last);
        let mut tail = Self { gap: gap.width, span: values[0] - last, ..Self::default() };
        if let Some(octaves) = octaves(&values[..=above], first_rank) {
            tail.fit(&octaves);
        }
        // If only a few values rise above the ties, a fit to them cannot rule out a much larger one.
        let ties = values.len() - above;
        if ties >= LEAST_VALUES && gap.width == 0.0 {
            let doubt = (LEAST_VALUES as f64 / above as f64).sqrt().min(1.0);
            tail.size = tail.size.max(SPARSE_MARGIN * doubt * tail.span);
        }
        tail
    }

    /// Sets the shape, the scale, the size and the heaviness. The innermost octave comes first.
    fn fit(&mut self, octaves: &[Octave]) {
        self.is_steep =
            octaves.len() >= LEAST_STEEP_OCTAVES && TailLine::through(octaves).shape > STEEP_SHAPE;
        // Wide spacings with narrower ones on both sides lie between two modes.
        let hump = (1..octaves.len() - 1).find(|&k| is_hump(octaves, k));
        let octaves = &octaves[hump.map_or(0, |k| k + 1)..];
        let all = TailLine::through(octaves);
        // A bend steepens only some octaves, but a heavy tail goes on to the end.
        let has_far_fit = octaves.len() >= INNER_OCTAVES + LEAST_FAR_OCTAVES;
        let far = if has_far_fit { TailLine::through(&octaves[INNER_OCTAVES..]) } else { all };
        let TailLine { shape, log_scale } =
            if far.shape < all.shape - CLEAR_BEND { far } else { all };
        if shape > BOUNDED {
            self.shape = shape.min(MOST_SHAPE);
            // A line that is too steep must not be followed far past the data.
            let outermost_scale = libm::exp(octaves[octaves.len() - 1].log_scale);
            self.scale = libm::exp(log_scale).min(MOST_EXTRAPOLATION * outermost_scale);
            let margin = (MARGIN_AT_ZERO + MARGIN_SLOPE * shape).min(MARGIN);
            // The mean excess of a generalized Pareto law is σ / (1 - k).
            self.size = margin * self.scale / (1.0 - self.shape);
        }
        let spacings: f64 = octaves.iter().map(|octave| octave.count).sum();
        let doubt = SHAPE_DOUBT / spacings.sqrt();
        if all.shape > INFINITE_VARIANCE_SHAPE + doubt && far.shape > INFINITE_VARIANCE_SHAPE {
            let is_heavier = all.shape > NO_MEAN_SHAPE + doubt && far.shape > NO_MEAN_FAR_SHAPE;
            self.heaviness =
                if is_heavier { Heaviness::MeanMayNotExist } else { Heaviness::InfiniteVariance };
        }
    }

    /// The tail that a sample would have if it were this many times as large, or `None` if it has no fit.
    pub(super) fn extended(self, factor: f64) -> Option<Self> {
        let growth = libm::pow(factor, self.shape);
        (self.scale > 0.0).then_some(Self {
            scale: self.scale * growth,
            size: self.size * growth,
            ..self
        })
    }

    /// By about how much the value of this rank varies from one run to another.
    pub(super) fn scale_at(&self, rank: f64) -> f64 {
        self.scale * libm::pow(rank, -self.shape)
    }

    /// The size of what lies past the value of this rank, or 0 for a tail that is bounded.
    pub(super) fn size_at(&self, rank: f64) -> f64 {
        self.size * libm::pow(rank, -self.shape)
    }
}

/// The spacings whose ranks lie within a factor of about 2.
struct Octave {
    count: f64,
    log_rank: f64,
    /// The logarithm of the mean of rank × spacing.
    log_scale: f64,
}

/// The octaves from the last rank up to `first_rank`. `None` if the values are too few or too
/// coarse.
fn octaves(values: &[f64], first_rank: usize) -> Option<Vec<Octave>> {
    let spacing = |rank: usize| values[rank - 1] - values[rank];
    if (first_rank..values.len()).filter(|&rank| spacing(rank) > 0.0).count() < LEAST_VALUES - 1 {
        return None;
    }
    let mut octaves = Vec::new();
    let mut end = values.len();
    while end > first_rank {
        // A remainder that is too short for an octave of its own joins this one.
        let start = if end / 2 < first_rank + LEAST_SPACINGS { first_rank } else { end / 2 };
        let count = (end - start) as f64;
        let scale = (start..end).map(|rank| rank as f64 / count * spacing(rank)).sum::<f64>();
        // The octave stands at the geometric mean of its first and last ranks.
        let log_rank = libm::log((start * (end - 1)) as f64) / 2.0;
        octaves.push(Octave { count, log_rank, log_scale: libm::log(scale) });
        end = start;
    }
    // A line needs two points, and an octave that is all ties has the logarithm -∞.
    let is_sound = octaves.len() >= 2 && octaves.iter().all(|octave| octave.log_scale.is_finite());
    is_sound.then_some(octaves)
}

/// Whether the spacings of octave `k` are much wider than those before it, and than those of enough
/// values beyond it.
fn is_hump(octaves: &[Octave], k: usize) -> bool {
    let ratio = |other: &Octave| libm::exp(other.log_scale - octaves[k].log_scale);
    let beyond = &octaves[k + 1..];
    let count: f64 = beyond.iter().map(|each| each.count).sum();
    let mean_ratio = beyond.iter().map(|each| each.count / count * ratio(each)).sum::<f64>();
    ratio(&octaves[k - 1]) < HUMP_RATIO_BEFORE
        && count >= HUMP_LEAST_BEYOND
        && mean_ratio < HUMP_RATIO_BEYOND
}

/// The logarithm of the scale as a linear function of that of the rank. Its slope is minus the shape.
#[derive(Clone, Copy)]
struct TailLine {
    shape: f64,
    /// The logarithm of the scale at rank 1.
    log_scale: f64,
}

impl TailLine {
    /// Fits the line by weighted least squares. One octave alone is taken to be exponential.
    fn through(octaves: &[Octave]) -> Self {
        // Evenly spread points fix the inner spacings far better than their number says.
        let weight = |octave: &Octave| octave.count * octave.count.sqrt();
        let total: f64 = octaves.iter().map(weight).sum();
        let mean = |term: &dyn Fn(&Octave) -> f64| {
            octaves.iter().map(|octave| weight(octave) * term(octave)).sum::<f64>() / total
        };
        let x = mean(&|octave| octave.log_rank);
        let y = mean(&|octave| octave.log_scale);
        let covariance = mean(&|octave| (octave.log_rank - x) * (octave.log_scale - y));
        let variance = mean(&|octave| (octave.log_rank - x) * (octave.log_rank - x));
        let shape = if octaves.len() > 1 { -covariance / variance } else { 0.0 };
        Self { shape, log_scale: y + shape * x }
    }
}

/// Whether a few values carry the sum. `ends` are those of [`Extremes`](crate::collect::Extremes),
/// from `count` values with this standard deviation.
pub(super) fn rests_on_few_points(ends: &[Vec<f64>; 2], count: u64, deviation: f64) -> bool {
    let mut sum = 0.0;
    let mut squares = 0.0;
    for end in ends {
        let end = &end[..end.len().min((count / 2) as usize)];
        for value in end {
            let excess = (value - end[end.len() - 1]) / deviation;
            sum += excess;
            squares += excess * excess;
        }
    }
    // In units of the standard deviation, the squared deviations of all values add up to their count.
    let count = count as f64;
    let holds_most_variance = squares > count / 2.0;
    // This is Kish's effective number of the extreme values.
    let effective_number = sum * sum / squares;
    holds_most_variance && effective_number < (count / FEW_POINTS_ONE_IN).min(FEW_POINTS)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The 256 largest of 10000 evenly spread values of a generalized Pareto law of scale 1.
    fn pareto(shape: f64) -> Tail {
        let quantile = |rank: u32| (((f64::from(rank) + 0.5) / 1e4).powf(-shape) - 1.0) / shape;
        Tail::of(&Vec::from_iter((0..256).map(quantile)), 10_000)
    }

    #[test]
    fn the_fit_recovers_a_pareto_law() {
        for (shape, margin) in [(-0.1, 1.9), (0.25, 2.3), (0.7, 2.3)] {
            let tail = pareto(shape);
            let excess = 1e4f64.powf(shape) / (1.0 - shape);
            assert!((tail.shape - shape).abs() < 0.02, "{tail:?}");
            assert!((tail.size / margin / excess - 1.0).abs() < 0.15, "{tail:?}");
        }
        assert_eq!(pareto(-1.0).size, 0.0);
    }

    #[test]
    fn heavy_tails_are_told_apart() {
        use Heaviness::{InfiniteVariance, Light, MeanMayNotExist};
        let weights = [0.4, 0.7, 1.0, 3.0].map(|shape| pareto(shape).heaviness);
        assert_eq!(weights, [Light, InfiniteVariance, MeanMayNotExist, MeanMayNotExist]);
    }
}

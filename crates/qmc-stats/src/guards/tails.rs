//! What the largest values say of those that were not seen.
//!
//! In a generalized Pareto tail of shape k, the i-th largest value exceeds the next by about
//! σ i^-k / i, where σ is the scale of the tail at the largest value. So k and σ are the slope and
//! the intercept of a line, which is fitted to the spacings over octaves of the rank i. The variance
//! is infinite from k = 1/2, and the mean from k = 1.

use super::jumps;

/// A fit takes this many distinct values.
const LEAST_VALUES: usize = 16;
/// Below this shape the values are nearing a bound, and nothing large is left unseen.
const BOUNDED: f64 = -0.2;
/// The size of a tail is worked out for at most this shape, since it is infinite at 1.
const MOST_SHAPE: f64 = 0.9;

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
    /// The widest gap among them that looks like a jump, or 0.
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
        let largest = &largest[..largest.len().min((count / 2) as usize)];
        let (gap_rank, gap) = jumps::widest_gap(largest, 1).unwrap_or((0, 0.0));
        let mut values = &largest[..largest.len().min((count / 8) as usize)];
        // The values on the two sides of a gap have different laws, and only one side is fitted.
        let mut first_rank = 1;
        if gap_rank >= 2 * LEAST_VALUES {
            values = &values[..gap_rank.min(values.len())];
        } else {
            first_rank += gap_rank;
        }
        let Some(&last) = values.last() else { return Self::default() };
        // Ties at the end, such as the zeros of a payoff, are no part of the tail.
        let above = values.partition_point(|&value| value > last);
        let mut tail = Self { gap, span: values[0] - last, ..Self::default() };
        if let Some(octaves) = octaves(&values[..=above], first_rank) {
            tail.fit(&octaves);
        }
        // A fit to a few such values cannot rule out a much larger one.
        if values.len() - above >= LEAST_VALUES && gap == 0.0 {
            let doubt = (LEAST_VALUES as f64 / above as f64).sqrt().min(1.0);
            tail.size = tail.size.max(1.6 * doubt * tail.span);
        }
        tail
    }

    fn fit(&mut self, octaves: &[Octave]) {
        self.is_steep = octaves.len() >= 6 && Line::through(octaves).shape > 0.76;
        // Wide spacings with narrower ones on both sides lie between two modes.
        let hump = (1..octaves.len() - 1).find(|&k| is_hump(octaves, k));
        let octaves = &octaves[hump.map_or(0, |k| k + 1)..];
        let all = Line::through(octaves);
        // A bend steepens only some octaves, but a heavy tail goes on to the end.
        let far = if octaves.len() >= 5 { Line::through(&octaves[2..]) } else { all };
        let Line { shape, log_scale } = if far.shape < all.shape - 0.4 { far } else { all };
        if shape > BOUNDED {
            self.shape = shape.min(MOST_SHAPE);
            // A line that is too steep must not be followed far past the data.
            self.scale =
                libm::exp(log_scale).min(10.0 * libm::exp(octaves[octaves.len() - 1].log_scale));
            // The heavier the tail, the more skewed are the sums, and the wider the margin.
            let margin = (2.15 + 2.5 * shape).min(2.3);
            self.size = margin * self.scale / (1.0 - self.shape);
        }
        // With all 256 values this puts the thresholds at shapes of 0.54 and 0.8.
        let doubt = 3.0 / octaves.iter().map(|octave| octave.count).sum::<f64>().sqrt();
        if all.shape > 0.35 + doubt && far.shape > 0.35 {
            let is_heavier = all.shape > 0.61 + doubt && far.shape > 0.5;
            self.heaviness =
                if is_heavier { Heaviness::MeanMayNotExist } else { Heaviness::InfiniteVariance };
        }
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
    let (mut octaves, mut end) = (Vec::new(), values.len());
    while end > first_rank {
        let start = if end / 2 < first_rank + 3 { first_rank } else { end / 2 };
        let count = (end - start) as f64;
        let scale = (start..end).map(|rank| rank as f64 / count * spacing(rank)).sum::<f64>();
        let log_rank = libm::log((start * (end - 1)) as f64) / 2.0;
        octaves.push(Octave { count, log_rank, log_scale: libm::log(scale) });
        end = start;
    }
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
    ratio(&octaves[k - 1]) < 0.3 && count >= 7.0 && mean_ratio < 0.6
}

#[derive(Clone, Copy)]
struct Line {
    shape: f64,
    /// The logarithm of the scale at rank 1.
    log_scale: f64,
}

impl Line {
    /// By weighted least squares. One octave alone is taken to be exponential.
    fn through(octaves: &[Octave]) -> Self {
        // Evenly spread points fix the inner spacings far better than their number says.
        let weight = |octave: &Octave| octave.count * octave.count.sqrt();
        let total: f64 = octaves.iter().map(weight).sum();
        let mean = |term: &dyn Fn(&Octave) -> f64| {
            octaves.iter().map(|octave| weight(octave) * term(octave)).sum::<f64>() / total
        };
        let (x, y) = (mean(&|octave| octave.log_rank), mean(&|octave| octave.log_scale));
        let covariance = mean(&|octave| (octave.log_rank - x) * (octave.log_scale - y));
        let variance = mean(&|octave| (octave.log_rank - x) * (octave.log_rank - x));
        let shape = if octaves.len() > 1 { -covariance / variance } else { 0.0 };
        Self { shape, log_scale: y + shape * x }
    }
}

/// Whether a few values carry the sum. `ends` are those of [`Extremes`](crate::collect::Extremes),
/// from `count` values with this standard deviation.
pub(super) fn rests_on_few_points(ends: &[Vec<f64>; 2], count: u64, deviation: f64) -> bool {
    let (mut sum, mut squares) = (0.0, 0.0);
    for end in ends {
        let end = &end[..end.len().min((count / 2) as usize)];
        for value in end {
            let excess = (value - end[end.len() - 1]) / deviation;
            sum += excess;
            squares += excess * excess;
        }
    }
    // The ends must hold most of the variance, and Kish's effective number of them be small.
    let count = count as f64;
    squares > count / 2.0 && sum * sum / squares < (count / 16.0).min(9.5)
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
            let (tail, excess) = (pareto(shape), 1e4f64.powf(shape) / (1.0 - shape));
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

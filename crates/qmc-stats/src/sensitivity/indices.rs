//! From the averages of a design to Sobol' indices and effective dimensions, with their intervals.

use std::{
    fmt,
    ops::{Range, RangeInclusive},
};

use super::{
    design::{ALL_CLOSED, ALL_TOTAL, Design, MEAN, SQUARE, choose},
    rarity::{Rarity, has_blank_replicate},
    terms::Scale,
};
use crate::{Summary, collect::Column};

/// The share of the variance that defines an effective dimension.
const EFFECTIVE_SHARE: f64 = 0.99;
/// Differences under this share of the mean, a bit or two, are rounding and no variance.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// How the variance of one output divides among the inputs.
///
/// Every figure has an error bar, and an estimate can fall just outside [0, 1]. If the variance is
/// 0, each share is NaN and prints as `undefined`.
#[derive(Clone, Debug, PartialEq)]
pub struct Indices {
    mean: Summary,
    variance: Summary,
    dim: usize,
    closed: Vec<Summary>,
    total: Vec<Summary>,
    /// The second-order index of each pair j < k, in order.
    pairs: Vec<Summary>,
    full: Vec<Summary>,
    independent: Vec<Summary>,
    mean_dimension: Summary,
    /// By truncation, and by superposition.
    dimensions: Option<[EffectiveDimension; 2]>,
}

/// The least r that accounts for 99% of the variance (Caflisch, Morokoff and Owen, 1997).
#[derive(Clone, Debug, PartialEq)]
pub struct EffectiveDimension {
    shares: Vec<Summary>,
    /// An upper bound: the number of inputs, or one that follows from the mean dimension.
    most: usize,
}

/// The averages of one output, from which shares of its variance are taken.
struct Shares<'a> {
    design: &'a Design,
    columns: &'a [Column],
    level: f64,
    is_constant: bool,
    /// The average that closed indices are divided by.
    closed_variance: usize,
    /// What to allow for in a share that some replicate saw nothing of, if anything.
    for_blanks: Option<Rarity>,
}

impl Shares<'_> {
    /// The ratio of some replicate means to those of the average `whole`.
    fn of_means(&self, part: &[f64], whole: usize) -> Summary {
        if self.is_constant {
            return Summary::student(f64::NAN, vec![f64::NAN], self.level);
        }
        Summary::ratio(part, &self.columns[whole].means, self.level)
    }

    /// The ratio of each of these averages to the average `whole`.
    fn of_each(&self, averages: Range<usize>, whole: usize) -> Vec<Summary> {
        let share_of = |column: &Column| {
            let mut share = self.of_means(&column.means, whole);
            if let Some(rarity) = self.for_blanks
                && has_blank_replicate(column, &self.columns[whole])
            {
                rarity.widen_share(&mut share);
            }
            share
        };
        self.columns[averages].iter().map(share_of).collect()
    }

    /// The ratio of a sum of multiples of averages to the average `whole`.
    fn of_sum(&self, terms: impl Iterator<Item = (f64, usize)>, whole: usize) -> Summary {
        let mut sums = vec![0.0; self.columns[whole].means.len()];
        for (multiple, average) in terms {
            for (sum, mean) in sums.iter_mut().zip(&self.columns[average].means) {
                *sum += multiple * mean;
            }
        }
        self.of_means(&sums, whole)
    }

    /// The share of the effects of at most r inputs, from closed indices by inclusion and exclusion.
    fn up_to_order(&self, r: usize) -> Summary {
        let dim = self.design.dim;
        let singles = self.design.closed.clone().take(dim).map(|average| (1, average));
        let larger = (2..=r).zip(self.design.by_size.clone());
        let terms = singles.chain(larger).map(|(size, average)| {
            let sign = if (r - size).is_multiple_of(2) { 1.0 } else { -1.0 };
            (sign * choose(dim - size - 1, r - size), average)
        });
        self.of_sum(terms, self.closed_variance)
    }

    /// The effective dimension with these shares for r = 1, 2, ...
    fn dimension(&self, mut shares: Vec<Summary>, most: usize) -> EffectiveDimension {
        // The share for r = s is the whole variance, which needs no runs of its own.
        if shares.len() + 1 == self.design.dim {
            let whole = self.closed_variance;
            shares.push(self.of_means(&self.columns[whole].means, whole));
        }
        EffectiveDimension { shares, most }
    }

    /// `first` is the first-order index of the first input.
    fn truncation(&self, first: &Summary) -> EffectiveDimension {
        let mut shares = vec![first.clone()];
        shares.extend(self.of_each(self.design.leading.clone(), self.closed_variance));
        self.dimension(shares, self.design.dim)
    }

    fn superposition(&self, mean_dimension: &Summary) -> EffectiveDimension {
        let dim = self.design.dim;
        let orders = 1..dim.min(self.design.by_size.len() + 2);
        // By Markov's inequality, effects of over r inputs have a share of at most (ν - 1) / r, where ν
        // is the mean dimension.
        let excess =
            mean_dimension.interval().map_or(f64::INFINITY, |interval| interval.upper - 1.0);
        let most = ((excess / (1.0 - EFFECTIVE_SHARE)).ceil() as usize).clamp(1, dim);
        self.dimension(orders.map(|r| self.up_to_order(r)).collect(), most)
    }
}

/// The mean of an output, in its own units.
fn mean_of(columns: &[Column], Scale { center, unit }: Scale, level: f64) -> Summary {
    let Column { pooled, means } = &columns[MEAN];
    let replicates = means.iter().map(|mean| center + mean * unit);
    Summary::student(center + pooled.mean() * unit, replicates.collect(), level)
}

/// The variance of an output, in its own units.
fn variance_of(columns: &[Column], Scale { unit, .. }: Scale, level: f64) -> Summary {
    let offset = columns[MEAN].pooled.mean();
    let variance = (columns[SQUARE].pooled.mean() - offset * offset).max(0.0) * unit * unit;
    // Each replicate's squares are taken about the pooled mean, so they average to the pooled variance.
    let pairs = columns[MEAN].means.iter().zip(&columns[SQUARE].means);
    let replicates =
        pairs.map(|(mean, square)| (square - offset * (2.0 * mean - offset)) * unit * unit);
    Summary::student(variance, replicates.collect(), level)
}

impl Indices {
    /// The indices from the averages of one output, which were measured in this scale. With a
    /// `rarity`, the intervals allow for what the points may have missed.
    pub(super) fn new(
        design: &Design,
        columns: &[Column],
        scale: Scale,
        level: f64,
        rarity: Option<Rarity>,
    ) -> Self {
        let mean = mean_of(columns, scale, level);
        let deviation = columns[ALL_TOTAL].pooled.mean().sqrt() * scale.unit;
        let is_constant = deviation <= ROUNDING * mean.mean().abs();
        // With very few points, the closed estimate of the variance can be negative.
        let closed_variance =
            if columns[ALL_CLOSED].pooled.mean() > 0.0 { ALL_CLOSED } else { ALL_TOTAL };
        let rarity = rarity.filter(|_| !is_constant);
        // For a rare event all shares are widened, below. With one input, each is 1 by definition.
        let for_blanks = rarity.filter(|rarity| !rarity.is_rare() && design.dim > 1);
        let shares = Shares { design, columns, level, is_constant, closed_variance, for_blanks };

        // The mean dimension is the sum of the inputs' total indices.
        let totals = design.total.clone().take(design.dim).map(|average| (1.0, average));
        let mean_dimension = shares.of_sum(totals, ALL_TOTAL);
        let mut closed = shares.of_each(design.closed.clone(), closed_variance);
        // A design with second-order indices has better estimates of the first-order ones.
        closed.splice(..design.singles.len(), shares.of_each(design.singles.clone(), ALL_TOTAL));
        let dimensions = (design.has_dimensions && !is_constant)
            .then(|| [shares.truncation(&closed[0]), shares.superposition(&mean_dimension)]);
        let mut indices = Self {
            mean,
            variance: variance_of(columns, scale, level),
            dim: design.dim,
            closed,
            total: shares.of_each(design.total.clone(), ALL_TOTAL),
            pairs: shares.of_each(design.pairs.clone(), ALL_TOTAL),
            full: shares.of_each(design.full.clone(), closed_variance),
            independent: shares.of_each(design.independent.clone(), ALL_TOTAL),
            mean_dimension,
            dimensions,
        };
        if let Some(rarity) = rarity.filter(|rarity| rarity.is_rare()) {
            indices.allow_for_rare_values(rarity);
        }
        let mut totals = columns[design.total.clone()].iter().take(design.dim);
        if let Some(rarity) = for_blanks
            && totals.any(|total| has_blank_replicate(total, &columns[ALL_TOTAL]))
        {
            indices.allow_for_rare_input(rarity);
        }
        indices
    }

    /// Widens every interval, for an output whose variance comes from a small share of the points.
    fn allow_for_rare_values(&mut self, rarity: Rarity) {
        rarity.widen_moments(&mut self.mean, &mut self.variance);
        let by_dimension = self.dimensions.iter_mut().flatten().flat_map(|each| &mut each.shares);
        let shares = self.closed.iter_mut().chain(&mut self.total).chain(by_dimension);
        let shares =
            shares.chain(&mut self.pairs).chain(&mut self.full).chain(&mut self.independent);
        shares.chain([&mut self.mean_dimension]).for_each(|share| rarity.widen_share(share));
    }

    /// Widens the sums over all inputs, when one of those seldom changed the output.
    fn allow_for_rare_input(&mut self, rarity: Rarity) {
        rarity.widen_share(&mut self.mean_dimension);
        if let Some([_, superposition]) = &mut self.dimensions {
            superposition.shares.iter_mut().for_each(|share| rarity.widen_share(share));
        }
    }

    /// The mean of the output.
    pub fn mean(&self) -> &Summary {
        &self.mean
    }

    /// The variance of the output.
    pub fn variance(&self) -> &Summary {
        &self.variance
    }

    /// For each input, the share of the variance that it explains alone.
    pub fn first_order(&self) -> &[Summary] {
        &self.closed[..self.dim]
    }

    /// For each input, the share of the variance that it has any part in. If that is small, the input can be fixed.
    pub fn total(&self) -> &[Summary] {
        &self.total[..self.dim]
    }

    /// The share that two inputs explain together and neither does alone. `None` unless that was
    /// [asked for](crate::Sensitivity::second_order), and they are two different inputs.
    pub fn second_order(&self, one: usize, other: usize) -> Option<&Summary> {
        let j = one.min(other);
        let k = one.max(other);
        if j == k || k >= self.dim {
            return None;
        }
        // The pairs whose smaller input is below j come first.
        let earlier = j * (2 * self.dim - j - 1) / 2;
        self.pairs.get(earlier + k - j - 1)
    }

    /// For each [correlated](crate::Sensitivity::correlated) input, the share that knowing it would
    /// explain, through the others too. It is empty without correlations.
    pub fn full_first_order(&self) -> &[Summary] {
        &self.full
    }

    /// For each correlated input, the share of the variance that is left if all other inputs are known.
    pub fn independent_total(&self) -> &[Summary] {
        &self.independent
    }

    /// For each [group](crate::Sensitivity::group), the share that its inputs explain together.
    pub fn group_closed(&self) -> &[Summary] {
        &self.closed[self.dim..]
    }

    /// For each group, the share that any of its inputs has a part in.
    pub fn group_total(&self) -> &[Summary] {
        &self.total[self.dim..]
    }

    /// The number of inputs in an effect, averaged by variance: 1 for a sum of functions of one
    /// input.
    pub fn mean_dimension(&self) -> &Summary {
        &self.mean_dimension
    }

    /// How many of the first inputs are needed. `None` unless it was
    /// [asked for](crate::Sensitivity::interactions) and the variance is positive.
    pub fn truncation_dimension(&self) -> Option<&EffectiveDimension> {
        self.dimensions.as_ref().map(|[truncation, _]| truncation)
    }

    /// How many inputs must be allowed to interact, likewise.
    pub fn superposition_dimension(&self) -> Option<&EffectiveDimension> {
        self.dimensions.as_ref().map(|[_, superposition]| superposition)
    }
}

impl EffectiveDimension {
    /// The share of the variance for r = 1, 2, ..., as far as it was measured.
    pub fn shares(&self) -> &[Summary] {
        &self.shares
    }

    /// The estimate, or `None` if it lies past what was measured.
    pub fn value(&self) -> Option<usize> {
        self.first(Summary::value)
    }

    /// The values that the intervals of the shares leave possible.
    pub fn range(&self) -> RangeInclusive<usize> {
        let least =
            self.first(|share| share.interval().map_or(f64::INFINITY, |interval| interval.upper));
        let most = self
            .first(|share| share.interval().map_or(f64::NEG_INFINITY, |interval| interval.lower));
        let least = least.unwrap_or(self.shares.len() + 1);
        let most = most.map_or(self.most, |most| most.min(self.most));
        // The bound is an estimate too, and must not exclude the value.
        least..=most.max(self.value().unwrap_or(least))
    }

    /// The least r at which this figure of its share is large enough.
    fn first(&self, figure: impl Fn(&Summary) -> f64) -> Option<usize> {
        self.shares.iter().position(|share| figure(share) >= EFFECTIVE_SHARE).map(|k| k + 1)
    }
}

impl fmt::Display for EffectiveDimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (least, most) = self.range().into_inner();
        if least == most {
            return write!(f, "{least}");
        }
        match self.value() {
            Some(value) => write!(f, "{value} (from {least} to {most})"),
            None => write!(f, "from {least} to {most}"),
        }
    }
}

use std::{
    fmt,
    ops::{Range, RangeInclusive},
};

use super::{
    design::{ALL_CLOSED, ALL_TOTAL, Design, MEAN, SQUARE, choose},
    terms::Scale,
};
use crate::{Summary, collect::Column};

/// The share of the variance that defines an effective dimension.
const MOST: f64 = 0.99;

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
    /// A bound from elsewhere.
    most: usize,
}

impl Indices {
    pub(super) fn new(
        design: &Design,
        columns: &[Column],
        Scale { center, unit }: Scale,
        level: f64,
    ) -> Self {
        let (offset, square) = (columns[MEAN].pooled.mean(), columns[SQUARE].pooled.mean());
        let (means, squares) = (&columns[MEAN].means, &columns[SQUARE].means);
        let spreads = means
            .iter()
            .zip(squares)
            .map(|(mean, square)| (square - offset * (2.0 * mean - offset)) * unit * unit);
        let variance = Summary::student(
            (square - offset * offset).max(0.0) * unit * unit,
            spreads.collect(),
            level,
        );
        let mean = Summary::student(
            center + offset * unit,
            means.iter().map(|mean| center + mean * unit).collect(),
            level,
        );

        // Differences in the last bit or two are rounding, and no variance.
        let is_constant = columns[ALL_TOTAL].pooled.mean().sqrt() * unit
            <= 2.0 * f64::EPSILON * mean.mean().abs();
        let share = |part: &[f64], whole: usize| match is_constant {
            true => Summary::student(f64::NAN, vec![f64::NAN], level),
            false => Summary::ratio(part, &columns[whole].means, level),
        };
        // With very few points, the closed estimate of the variance can be negative.
        let whole = if columns[ALL_CLOSED].pooled.mean() > 0.0 { ALL_CLOSED } else { ALL_TOTAL };
        let shares = |range: Range<usize>, whole| {
            Vec::from_iter(columns[range].iter().map(|column| share(&column.means, whole)))
        };
        let add_up = |terms: &mut dyn Iterator<Item = (f64, usize)>| {
            terms.fold(vec![0.0; means.len()], |sums, (times, k)| {
                sums.iter().zip(&columns[k].means).map(|(sum, mean)| sum + times * mean).collect()
            })
        };
        let dim = design.dim;
        let mean_dimension =
            share(&add_up(&mut design.total.clone().take(dim).map(|k| (1.0, k))), ALL_TOTAL);
        let mut closed = shares(design.closed.clone(), whole);
        closed.splice(..design.singles.len(), shares(design.singles.clone(), ALL_TOTAL));

        let dimensions = (design.has_dimensions && !is_constant).then(|| {
            let all = share(&columns[whole].means, whole);
            let leading = closed[..1].iter().cloned().chain(shares(design.leading.clone(), whole));
            // Inclusion and exclusion turn closed indices into the effects of at most r inputs.
            let by_order = (1..dim.min(design.by_size.len() + 2)).map(|r| {
                let sized = design
                    .closed
                    .clone()
                    .take(dim)
                    .map(|k| (1, k))
                    .chain((2..=r).zip(design.by_size.clone()));
                let sign = |size: usize| if (r - size).is_multiple_of(2) { 1.0 } else { -1.0 };
                share(
                    &add_up(
                        &mut sized
                            .map(|(size, k)| (sign(size) * choose(dim - size - 1, r - size), k)),
                    ),
                    whole,
                )
            });
            // By Markov's inequality, effects of over r inputs have a share of at most (ν - 1) / r.
            let excess =
                mean_dimension.interval().map_or(f64::INFINITY, |interval| interval.upper - 1.0);
            let most = ((excess / (1.0 - MOST)).ceil() as usize).clamp(1, dim);
            [(Vec::from_iter(leading), dim), (by_order.collect(), most)].map(
                |(mut shares, most)| {
                    shares.extend((shares.len() + 1 == dim).then(|| all.clone()));
                    EffectiveDimension { shares, most }
                },
            )
        });
        Self {
            mean,
            variance,
            dim,
            closed,
            total: shares(design.total.clone(), ALL_TOTAL),
            pairs: shares(design.pairs.clone(), ALL_TOTAL),
            full: shares(design.full.clone(), whole),
            independent: shares(design.independent.clone(), ALL_TOTAL),
            mean_dimension,
            dimensions,
        }
    }

    /// Widens the intervals if the variance comes from a small share of the points, as that of a
    /// rare event does. Returns whether those points are too few to trust.
    pub(super) fn allow_for_rare_values(&mut self, columns: &[Column], level: f64) -> bool {
        let squares = columns[ALL_TOTAL].pooled;
        let variation = squares.deviation() / squares.mean();
        // Kish's effective number of the points whose squared differences make up the variance.
        let carriers = squares.count() / (1.0 + variation * variation);
        let is_rare = carriers < squares.count() / 20.0;
        if !is_rare || self.mean_dimension.value().is_nan() {
            return false;
        }
        // Any share could rest on the few more such points that chance has left out.
        let unseen = libm::log(2.0 / (1.0 - level)) / carriers;
        let widen = |summary: &mut Summary, size: f64| {
            summary.widen(summary.reaches().map(|reach| libm::hypot(reach, size)));
        };
        let variance = self.variance.value();
        widen(&mut self.variance, variance * unseen);
        widen(&mut self.mean, (variance * carriers / squares.count()).sqrt() * unseen);
        let by_dimension = self.dimensions.iter_mut().flatten().flat_map(|each| &mut each.shares);
        let shares = self.closed.iter_mut().chain(&mut self.total).chain(by_dimension);
        let shares =
            shares.chain(&mut self.pairs).chain(&mut self.full).chain(&mut self.independent);
        shares.chain([&mut self.mean_dimension]).for_each(|share| widen(share, unseen.min(1.0)));
        carriers < 50.0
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
        let (j, k) = (one.min(other), one.max(other));
        (j < k && k < self.dim)
            .then(|| self.pairs.get(j * (2 * self.dim - j - 1) / 2 + k - j - 1))?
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
        least
            ..=most.map_or(self.most, |most| most.min(self.most)).max(self.value().unwrap_or(least))
    }

    fn first(&self, level: impl Fn(&Summary) -> f64) -> Option<usize> {
        self.shares.iter().position(|share| level(share) >= MOST).map(|k| k + 1)
    }
}

impl fmt::Display for EffectiveDimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.value(), self.range().into_inner()) {
            (_, (least, most)) if least == most => write!(f, "{least}"),
            (Some(value), (least, most)) => write!(f, "{value} (from {least} to {most})"),
            (None, (least, most)) => write!(f, "from {least} to {most}"),
        }
    }
}

//! Maps from the unit cube to a box, whose sides may be infinite.
//!
//! The constants of the fit are judgements that trade pilot evaluations against a poor map, which costs
//! variance and adds no bias. No study tunes them; the tests check integrals with known values.

mod diagonals;
mod long_sides;
mod scanner;
mod side;

use qmc_core::{Block, Error, Integrand, Layout, Seed};

use self::{
    long_sides::Fenced,
    scanner::{COARSE, FINE, FINEST, Scanner, ladder, size},
    side::Side,
};
use super::GOLDEN;
use crate::engine::Pilot;

/// Scans start this far from the origin, unless they find a better point. It is near the unit scale,
/// and is not 0 or 1, where a function often vanishes or has a pole.
const START_DISTANCE: f64 = 0.7;
/// With more infinite sides than this, the finest scan of each would cost too much.
const MOST_FINELY_SCANNED: usize = 8;
/// The random points in each round of widening, and the most rounds.
const WIDENING_POINTS: usize = 1024;
const WIDENING_ROUNDS: u64 = 16;

/// A box, with a map from the unit interval to each of its sides.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Domain {
    sides: Vec<Side>,
    /// -1 for an odd number of reversed sides, and 0 if any side has no length.
    sign: f64,
}

/// What [`Domain::learn`] has found.
pub(super) struct DomainFit {
    pub(super) domain: Domain,
    pub(super) evaluations: u64,
    /// False if there were scans, and the function was 0 in all of them.
    pub(super) is_seen: bool,
    /// Whether the map differs from the one that scans along the axes alone would give.
    pub(super) is_amended: bool,
}

impl Domain {
    /// Checks the limits, and fits the map of each infinite side to the function.
    pub(super) fn learn(function: &dyn Integrand, limits: &[[f64; 2]]) -> Result<DomainFit, Error> {
        if limits.len() != function.dim() {
            let reason =
                format!("there are {} pairs, for {} variables", limits.len(), function.dim());
            return Err(Error::invalid("limits", reason));
        }
        let mut domain = Self { sides: Vec::new(), sign: 1.0 };
        for (&[from, to], number) in limits.iter().zip(1..) {
            let low = from.min(to);
            let high = from.max(to);
            let overflows = low.is_finite() && high.is_finite() && (high - low).is_infinite();
            if from.is_nan() || to.is_nan() || overflows {
                let reason = format!(
                    "those of variable {number} are {from:?} and {to:?}; each must be a number, with a finite distance, or infinite"
                );
                return Err(Error::invalid("limits", reason));
            }
            if from > to {
                domain.sign = -domain.sign;
            } else if from == to {
                domain.sign *= 0.0;
            }
            domain.sides.push(match (low.is_finite(), high.is_finite()) {
                (true, true) => Side::Finite { low, high },
                (true, false) => Side::Half { origin: low, scale: 1.0, power: 1.0 },
                (false, true) => Side::Half { origin: high, scale: -1.0, power: 1.0 },
                (false, false) => Side::Whole { origin: 0.0, scale: 1.0, power: 1.0 },
            });
        }
        if domain.is_empty() {
            return Ok(DomainFit { domain, evaluations: 0, is_seen: true, is_amended: false });
        }
        Ok(domain.fitted_to(function))
    }

    fn fitted_to(mut self, function: &dyn Integrand) -> DomainFit {
        let mut long = long_sides::candidates(&self);
        let mut scanner = Scanner::new(Pilot::new(function, &[]));
        scanner.through = vec![0.0; self.sides.len()];
        self.place(&mut scanner.through, START_DISTANCE, 1.0);
        for &(axis, [low, high]) in &long {
            let origin = 0f64.clamp(low, high);
            scanner.through[axis] = origin + START_DISTANCE.copysign(low.midpoint(high));
        }
        long.retain(|&(axis, limits)| {
            let stand_in = long_sides::stand_in(&mut scanner, axis, limits);
            self.sides[axis] = stand_in.unwrap_or(self.sides[axis]);
            stand_in.is_some()
        });
        let mut evaluations = scanner.pilot.evaluations();
        let mut is_amended = !long.is_empty();
        let mut is_seen = true;

        let infinite = Vec::from_iter(
            (0..self.sides.len()).filter(|&j| !matches!(self.sides[j], Side::Finite { .. })),
        );
        if !infinite.is_empty() {
            let fenced = Fenced { function, limits: &long };
            let mut scanner = Scanner::new(Pilot::new(&fenced, &[]));
            let is_seen_on_diagonal = self.find_start(&mut scanner, &infinite);
            let is_seen_on_axis = self.fit(&mut scanner, &infinite);
            is_seen = is_seen_on_diagonal || is_seen_on_axis;
            if infinite.len() > 1 {
                self.widen(&mut scanner.pilot, &infinite);
                is_amended |= diagonals::fit_tails(&mut self, &mut scanner, &infinite);
            }
            evaluations += scanner.pilot.evaluations();
        }
        for (axis, limits) in long {
            self.sides[axis] = self.sides[axis].cut(limits);
        }
        DomainFit { domain: self, evaluations, is_seen, is_amended }
    }

    /// Writes the point at this distance along a diagonal. With a `slant` of 0, that is the plain one.
    fn place(&self, row: &mut [f64], distance: f64, slant: f64) {
        for (x, (&side, j)) in row.iter_mut().zip(self.sides.iter().zip(1..)) {
            // The shares have no pattern, since a function is often 0 on a plain diagonal.
            let share = 0.25 + 0.5 * (f64::from(j) * GOLDEN).fract();
            let distance = distance * (1.0 + slant * (share - 0.5));
            *x = match side {
                Side::Finite { .. } | Side::Cut { .. } => side.at(share).x,
                Side::Half { origin, scale, .. } => origin + scale * distance.abs(),
                Side::Whole { .. } => distance,
            };
        }
    }

    /// Looks along diagonals for a point at which the function is large. Returns whether it has found one.
    fn find_start(&self, scanner: &mut Scanner<'_>, infinite: &[usize]) -> bool {
        scanner.through = vec![0.0; self.sides.len()];
        self.place(&mut scanner.through, START_DISTANCE, 1.0);
        // With one infinite side, the scans along it see all that a diagonal would.
        if infinite.len() == 1 {
            return false;
        }
        // The finer scans keep to the plain diagonal, where a peak with equal coordinates lies.
        for (per_decade, slant) in [(COARSE, 1.0), (FINE, 0.0), (FINEST, 0.0)] {
            let distances = ladder(0.0, None, per_decade);
            let sizes = scanner.sizes(&distances, |row, distance| self.place(row, distance, slant));
            // The spacing of the places grows with their distance, and so does the mass around each.
            let mass = |k: &usize| sizes[*k] * distances[*k].abs();
            if let Some(k) = (0..sizes.len())
                .filter(|&k| sizes[k] > 0.0)
                .max_by(|a, b| mass(a).total_cmp(&mass(b)))
            {
                self.place(&mut scanner.through, distances[k], slant);
                return true;
            }
        }
        false
    }

    /// Fits each infinite side in turn, and then again through the point that those fits have led to.
    fn fit(&mut self, scanner: &mut Scanner<'_>, infinite: &[usize]) -> bool {
        let mut is_seen = false;
        for sweep in 0..infinite.len().min(2) {
            let scans: &[i32] = match infinite.len() {
                1 => &[FINE, FINEST],
                ..=MOST_FINELY_SCANNED if sweep == 0 => &[COARSE, FINE, FINEST],
                _ => &[COARSE, FINE],
            };
            for &j in infinite {
                is_seen |= scanner.fit(j, &mut self.sides[j], scans);
            }
        }
        is_seen
    }

    /// Scans see only slices. If the variables are correlated, the function spreads further than any slice
    /// does. So this takes random points of the whole box, and widens each side that their weight overflows.
    fn widen(&mut self, pilot: &mut Pilot<'_>, infinite: &[usize]) {
        let dim = self.sides.len();
        let mut block = Block::new();
        for round in 0..WIDENING_ROUNDS {
            // The seeds are fixed, so the map depends only on the function and its limits.
            let seed = Seed::new(round).named("domain");
            let cube = Vec::from_iter(
                (0..(WIDENING_POINTS * dim) as u64)
                    .map(|k| (seed.word(k) >> 11) as f64 / (1u64 << 53) as f64),
            );
            block.reshape(WIDENING_POINTS, dim, Layout::Columns).copy_from_slice(&cube);
            let mut weights = vec![1.0; WIDENING_POINTS];
            self.apply(&mut block, &mut weights);
            for (weight, row) in weights.iter_mut().zip(pilot.evaluate(&mut block).rows()) {
                *weight = weight.abs() * size(row);
            }
            let total: f64 = weights.iter().sum();
            if !total.is_normal() {
                break;
            }
            let before = self.sides.clone();
            for &j in infinite {
                let mut pairs =
                    Vec::from_iter(cube[j * WIDENING_POINTS..].iter().copied().zip(&weights));
                pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
                let quartile = |share: f64| {
                    let mut left = share * total;
                    for &(coordinate, weight) in &pairs {
                        left -= weight;
                        if left <= 0.0 {
                            return coordinate;
                        }
                    }
                    0.5
                };
                self.sides[j] = self.sides[j].widened(quartile(0.25), quartile(0.75));
            }
            if self.sides == before {
                break;
            }
        }
    }

    /// Whether the map of any side was fitted to the function.
    pub(super) fn is_learnt(&self) -> bool {
        !self.is_empty() && self.sides.iter().any(|side| !matches!(side, Side::Finite { .. }))
    }

    /// Moves rows of points into the box, where each side is measured in the distance between the quartiles
    /// of its map. Far out on an infinite side, the cube's own distances say nothing.
    pub(super) fn to_spreads(&self, points: &mut [f64]) {
        let spreads =
            Vec::from_iter(self.sides.iter().map(|side| side.at(0.75).x - side.at(0.25).x));
        for point in points.chunks_mut(self.sides.len()) {
            for (x, (side, spread)) in point.iter_mut().zip(self.sides.iter().zip(&spreads)) {
                *x = side.at(*x).x / spread;
            }
        }
    }

    /// Whether some side has no length, so that the integral is 0.
    pub(super) fn is_empty(&self) -> bool {
        self.sign == 0.0
    }

    /// Moves points of the cube into the box, and multiplies their weights by the volume there.
    pub(super) fn apply(&self, points: &mut Block, weights: &mut [f64]) {
        weights.iter_mut().for_each(|weight| *weight *= self.sign);
        for (column, side) in points.columns().zip(&self.sides) {
            for (x, weight) in column.iter_mut().zip(&mut *weights) {
                let moved = side.at(*x);
                *x = moved.x;
                *weight *= moved.slope;
            }
        }
    }
}

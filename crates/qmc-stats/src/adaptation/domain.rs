//! Maps from the unit cube to a box, whose sides may be infinite.

use qmc_core::{Block, Error, Integrand, Layout, Seed};

use crate::engine::Pilot;

/// The powers to choose from. With the power p, a function that decays as x^-(1 + 1/p) stays bounded.
const POWERS: [f64; 6] = [0.2, 0.5, 1.0, 2.0, 4.0, 8.0];
/// A scan covers distances from 10^-DECADES to 10^DECADES.
const DECADES: i32 = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Side {
    Finite {
        low: f64,
        high: f64,
    },
    /// From `origin` upwards if the scale is positive, and downwards if it is negative.
    Half {
        origin: f64,
        scale: f64,
        power: f64,
    },
    Whole {
        origin: f64,
        scale: f64,
        power: f64,
    },
}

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
}

/// The quantile of a generalized Pareto distribution with this probability above it, and its slope.
fn pareto(above: f64, power: f64) -> (f64, f64) {
    let growth = libm::expm1(-power * libm::log(above));
    (growth / power, (growth + 1.0) / above)
}

impl Side {
    /// The place of a coordinate, and the size of the map's slope there.
    fn at(self, u: f64) -> (f64, f64) {
        // Further out, the powers would overflow.
        let inner = u.clamp(f64::EPSILON / 2.0, 1f64.next_down());
        match self {
            Self::Finite { low, high } => ((low + u * (high - low)).min(high), high - low),
            Self::Half { origin, scale, power } => {
                let (distance, slope) = pareto(1.0 - inner, power);
                (origin + scale * distance, scale.abs() * slope)
            }
            Self::Whole { origin, scale, power } => {
                let (up, down) = (pareto(1.0 - inner, power), pareto(inner, power));
                (origin + scale * (up.0 - down.0), scale * (up.1 + down.1))
            }
        }
    }

    /// The side with this power whose upper quartile lies `spread` from its origin.
    fn fitted(self, origin: f64, spread: f64, power: f64) -> Self {
        let with = |scale: f64| match self {
            Self::Half { origin, scale: old, .. } => {
                Self::Half { origin, scale: scale.copysign(old), power }
            }
            _ => Self::Whole { origin, scale, power },
        };
        let unit = pareto(0.25, power).0
            - if matches!(self, Self::Half { .. }) { 0.0 } else { pareto(0.75, power).0 };
        with(spread / unit)
    }

    /// The side for a function whose quartiles lie at these coordinates. It stays as it is unless they are
    /// too far out.
    fn widened(self, first: f64, third: f64) -> Self {
        const FAR: f64 = 0.8;
        let (low, high) = (self.at(first).0, self.at(third).0);
        match self {
            Self::Half { origin, power, .. } if third > FAR => {
                self.fitted(origin, 1.5 * (high - origin).abs(), power.max(0.5))
            }
            Self::Whole { power, .. } if first < 1.0 - FAR || third > FAR => {
                let old = self.at(0.75).0 - self.at(0.5).0;
                self.fitted(
                    low.midpoint(high),
                    (0.75 * (high - low)).max(1.2 * old),
                    power.max(0.5),
                )
            }
            _ => self,
        }
    }
}

/// The size of a function with these outputs. Where it has no value, that is 0.
fn size(outputs: &[f64]) -> f64 {
    outputs.iter().map(|x| x.abs()).filter(|x| x.is_finite()).sum()
}

/// The function along lines through one point.
struct Scanner<'a> {
    pilot: Pilot<'a>,
    through: Vec<f64>,
    /// The places so far along one axis, in order, with the size at each.
    seen: Vec<(f64, f64)>,
}

impl Scanner<'_> {
    /// The size of the function at these places on some axes.
    fn sizes(&mut self, places: &[f64], mut set: impl FnMut(&mut [f64], f64)) -> Vec<f64> {
        let (mut block, mut sizes) = (Block::new(), Vec::new());
        for places in places.chunks(1024) {
            block.reshape(places.len(), self.through.len(), Layout::Rows);
            for (row, &place) in block.rows().zip(places) {
                row.copy_from_slice(&self.through);
                set(row, place);
            }
            let rows = self.pilot.evaluate(&mut block).rows();
            sizes.extend(rows.map(|row| size(row)));
        }
        sizes
    }

    /// Looks at more places along one axis. Returns the quartiles of the function's size there, or `None`
    /// if it is 0 at all places so far.
    fn quartiles(&mut self, axis: usize, places: &[f64]) -> Option<[f64; 3]> {
        let sizes = self.sizes(places, |row, place| row[axis] = place);
        self.seen.extend(places.iter().copied().zip(sizes));
        self.seen.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (places, sizes): (Vec<f64>, Vec<f64>) = self.seen.iter().copied().unzip();
        let mut sums = vec![0.0];
        for (places, sizes) in places.windows(2).zip(sizes.windows(2)) {
            sums.push(
                sums[sums.len() - 1] + (places[1] - places[0]).abs() * sizes[0].midpoint(sizes[1]),
            );
        }
        let total = Some(sums[sums.len() - 1]).filter(|total| *total > 0.0 && total.is_finite())?;
        Some([0.25, 0.5, 0.75].map(|share| {
            let k = sums.partition_point(|&sum| sum / total < share).max(1);
            places[k - 1]
                + (places[k] - places[k - 1]) * (share * total - sums[k - 1])
                    / (sums[k] - sums[k - 1])
        }))
    }

    /// Fits one infinite side. Returns whether the function was seen along it.
    fn fit(&mut self, axis: usize, side: &mut Side, per_decade: &[i32]) -> bool {
        let (origin, sign) = match *side {
            Side::Finite { .. } => return false,
            Side::Half { origin, scale, .. } => (origin, Some(scale.signum())),
            Side::Whole { origin, .. } => (origin, None),
        };
        // A narrow peak far from the origin shows only in a fine scan.
        let mut scans = per_decade.iter().map(|&each| ladder(origin, sign, each));
        self.seen.clear();
        let Some(mut quartiles) = scans.find_map(|places| self.quartiles(axis, &places)) else {
            return false;
        };
        for _ in 0..6 {
            let (middle, spread) = (quartiles[1], (quartiles[2] - quartiles[0]).abs());
            let places = (-32..=32).map(|k| middle + spread * libm::sinh(f64::from(k) / 6.0) / 4.0);
            let places = Vec::from_iter(
                places.filter(|place| sign.is_none_or(|sign| sign * (place - origin) > 0.0)),
            );
            quartiles = self.quartiles(axis, &places).unwrap_or(quartiles);
            if (quartiles[2] - quartiles[0]).abs() > 0.5 * spread {
                break;
            }
        }
        let [first, middle, third] = quartiles;
        let spread = if sign.is_some() {
            (first - origin).abs().max((third - origin).abs())
        } else {
            (third - first) / 2.0
        };
        if !spread.is_normal() {
            return false;
        }
        // Just off the middle, where a symmetric function could be 0.
        self.through[axis] = middle + 0.137 * (third - first);
        let fits = POWERS.map(|power| side.fitted(middle, 1.2 * spread, power));
        let least =
            fits.iter().position(|&fit| self.stays_bounded(axis, fit)).unwrap_or(POWERS.len() - 1);
        *side = fits[least];
        true
    }

    /// Whether the function times the map's slope is no larger far out than it is within.
    fn stays_bounded(&mut self, axis: usize, side: Side) -> bool {
        let far = [1e-3, 1e-5, 1e-8, 1e-12].map(|chance| [1.0 - chance, chance]).concat();
        let far = far.into_iter().filter(|&u| u > 0.5 || matches!(side, Side::Whole { .. }));
        let coordinates = Vec::from_iter((1..16).map(|k| f64::from(k) / 16.0).chain(far));
        let sizes = self.sizes(&coordinates, |row, u| row[axis] = side.at(u).0);
        let weighted =
            Vec::from_iter(sizes.iter().zip(&coordinates).map(|(size, &u)| size * side.at(u).1));
        let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        largest(&weighted[15..]) <= 2.0 * largest(&weighted[..15])
    }
}

/// Places in order, with so many in each decade of distance from the origin, on one side or on both.
fn ladder(origin: f64, sign: Option<f64>, per_decade: i32) -> Vec<f64> {
    let distances = (-DECADES * per_decade..=DECADES * per_decade)
        .map(|k| libm::exp10(f64::from(k) / f64::from(per_decade)));
    match sign {
        Some(sign) => distances.map(|distance| origin + sign * distance).collect(),
        None => distances
            .clone()
            .rev()
            .map(|distance| origin - distance)
            .chain(distances.map(|distance| origin + distance))
            .collect(),
    }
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
            let (low, high) = (from.min(to), from.max(to));
            if from.is_nan()
                || to.is_nan()
                || low.is_finite() && high.is_finite() && (high - low).is_infinite()
            {
                let reason = format!(
                    "those of variable {number} are {from:?} and {to:?}; each must be a number, with a finite distance, or infinite"
                );
                return Err(Error::invalid("limits", reason));
            }
            domain.sign *= f64::from(from < to) - f64::from(from > to);
            domain.sides.push(match (low.is_finite(), high.is_finite()) {
                (true, true) => Side::Finite { low, high },
                (true, false) => Side::Half { origin: low, scale: 1.0, power: 1.0 },
                (false, true) => Side::Half { origin: high, scale: -1.0, power: 1.0 },
                (false, false) => Side::Whole { origin: 0.0, scale: 1.0, power: 1.0 },
            });
        }
        let infinite = Vec::from_iter(
            (0..limits.len()).filter(|&j| !matches!(domain.sides[j], Side::Finite { .. })),
        );
        if infinite.is_empty() || domain.is_empty() {
            return Ok(DomainFit { domain, evaluations: 0, is_seen: true });
        }
        let mut scanner =
            Scanner { pilot: Pilot::new(function, &[]), through: Vec::new(), seen: Vec::new() };
        let is_seen =
            domain.find_start(&mut scanner, &infinite) | domain.fit(&mut scanner, &infinite);
        if infinite.len() > 1 {
            domain.widen(&mut scanner.pilot, &infinite);
        }
        Ok(DomainFit { domain, evaluations: scanner.pilot.evaluations(), is_seen })
    }

    /// Looks along diagonals for a point at which the function is large. Returns whether it has found one.
    fn find_start(&self, scanner: &mut Scanner<'_>, infinite: &[usize]) -> bool {
        let place = |row: &mut [f64], distance: f64, slant: f64| {
            for (x, (&side, j)) in row.iter_mut().zip(self.sides.iter().zip(1..)) {
                // Numbers with no pattern, since a function is often 0 on a plain diagonal.
                let share = 0.25 + 0.5 * (f64::from(j) * 0.618033988749895).fract();
                let distance = distance * (1.0 + slant * (share - 0.5));
                *x = match side {
                    Side::Finite { .. } => side.at(share).0,
                    Side::Half { origin, scale, .. } => origin + scale * distance.abs(),
                    Side::Whole { .. } => distance,
                };
            }
        };
        scanner.through = vec![0.0; self.sides.len()];
        place(&mut scanner.through, 0.7, 1.0);
        for (per_decade, slant) in
            [(3, 1.0), (48, 0.0), (768, 0.0)].into_iter().filter(|_| infinite.len() > 1)
        {
            let distances = ladder(0.0, None, per_decade);
            let sizes = scanner.sizes(&distances, |row, distance| place(row, distance, slant));
            let mass = |k: &usize| sizes[*k] * distances[*k].abs();
            if let Some(k) = (0..sizes.len())
                .filter(|&k| sizes[k] > 0.0)
                .max_by(|a, b| mass(a).total_cmp(&mass(b)))
            {
                place(&mut scanner.through, distances[k], slant);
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
                1 => &[48, 768],
                ..=8 if sweep == 0 => &[3, 48, 768],
                _ => &[3, 48],
            };
            infinite.iter().for_each(|&j| is_seen |= scanner.fit(j, &mut self.sides[j], scans));
        }
        is_seen
    }

    /// Scans see only slices. If the variables are correlated, the function spreads further than any slice
    /// does. So this takes random points of the whole box, and widens each side that their weight overflows.
    fn widen(&mut self, pilot: &mut Pilot<'_>, infinite: &[usize]) {
        const POINTS: usize = 1024;
        let (dim, mut block) = (self.sides.len(), Block::new());
        for round in 0..16 {
            let seed = Seed::new(round).named("domain");
            let cube = Vec::from_iter(
                (0..(POINTS * dim) as u64)
                    .map(|k| (seed.word(k) >> 11) as f64 / (1u64 << 53) as f64),
            );
            block.reshape(POINTS, dim, Layout::Columns).copy_from_slice(&cube);
            let mut weights = vec![1.0; POINTS];
            self.apply(&mut block, &mut weights);
            for (weight, row) in weights.iter_mut().zip(pilot.evaluate(&mut block).rows()) {
                *weight = weight.abs() * size(row);
            }
            let total: f64 = weights.iter().sum();
            let before = self.sides.clone();
            for &j in infinite.iter().filter(|_| total.is_normal()) {
                let mut pairs = Vec::from_iter(cube[j * POINTS..].iter().copied().zip(&weights));
                pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
                let quartile = |share: f64| {
                    let mut left = share * total;
                    let found = pairs.iter().find(|(_, weight)| {
                        left -= *weight;
                        left <= 0.0
                    });
                    found.map_or(0.5, |pair| pair.0)
                };
                self.sides[j] = self.sides[j].widened(quartile(0.25), quartile(0.75));
            }
            if self.sides == before {
                break;
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sign == 0.0
    }

    /// Moves points of the cube into the box, and multiplies their weights by the volume there.
    pub(super) fn apply(&self, points: &mut Block, weights: &mut [f64]) {
        weights.iter_mut().for_each(|weight| *weight *= self.sign);
        for (column, side) in points.columns().zip(&self.sides) {
            for (x, weight) in column.iter_mut().zip(&mut *weights) {
                let slope;
                (*x, slope) = side.at(*x);
                *weight *= slope;
            }
        }
    }
}

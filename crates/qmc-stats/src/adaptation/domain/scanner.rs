//! Scans of a function along lines, which find its location, scale and decay on an infinite side.

use qmc_core::{Block, Layout};

use super::side::Side;
use crate::engine::Pilot;

/// A scan covers distances from 10^-DECADES to 10^DECADES.
const DECADES: i32 = 12;
// The places in each decade of a scan. Each is 16 times as costly as the last, and finds a peak that is
// 16 times as narrow. Neighbouring places differ by a factor of 2.2, by 5% and by 0.3%.
pub(super) const COARSE: i32 = 3;
pub(super) const FINE: i32 = 48;
pub(super) const FINEST: i32 = 768;
/// The function gets at most this many points at once.
const BLOCK_LEN: usize = 1024;

/// The most rounds that zoom in on the quartiles.
const ZOOM_ROUNDS: usize = 6;
/// A round looks at sinh(k / ZOOM_DENSITY) / ZOOM_FINENESS interquartile ranges from the median, for each
/// k up to ±ZOOM_STEPS. Those places are a 24th of that range apart in the middle, and reach out to 26.
const ZOOM_STEPS: i32 = 32;
const ZOOM_DENSITY: f64 = 6.0;
const ZOOM_FINENESS: f64 = 4.0;
/// The peak is resolved once a round leaves this share of the interquartile range.
const RESOLVED: f64 = 0.5;
/// Later scans pass this many interquartile ranges from the median, since a symmetric function could be 0
/// at the median itself. Any small number with no pattern would do.
const OFF_CENTER: f64 = 0.137;
/// A side is made this many times as wide as the function. A map that is too wide wastes some points,
/// but one that is too narrow gives large weights.
const SPREAD_MARGIN: f64 = 1.2;

/// The powers to choose from. With the power p, a function that decays as x^-(1 + 1/p) stays bounded.
const POWERS: [f64; 6] = [0.2, 0.5, 1.0, 2.0, 4.0, 8.0];
/// A power is tried at the ends of this many equal parts of the unit interval,
const INNER_PARTS: u32 = 16;
/// and at these distances from 0 and 1, which go further out than a run is likely to.
const FAR_PROBABILITIES: [f64; 4] = [1e-3, 1e-5, 1e-8, 1e-12];
/// It passes if the weighted values far out are at most this many times the largest within. That lets
/// them level off at a constant.
const MOST_FAR_GROWTH: f64 = 2.0;

/// The size of a function with these outputs. Where it has no value, that is 0.
pub(super) fn size(outputs: &[f64]) -> f64 {
    outputs.iter().map(|x| x.abs()).filter(|x| x.is_finite()).sum()
}

/// The size of the function at one place on an axis.
#[derive(Clone, Copy)]
struct Observation {
    place: f64,
    size: f64,
}

/// The function along lines through one point.
pub(super) struct Scanner<'a> {
    pub(super) pilot: Pilot<'a>,
    pub(super) through: Vec<f64>,
    /// The observations so far along one axis, in order of place.
    seen: Vec<Observation>,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(pilot: Pilot<'a>) -> Self {
        Self { pilot, through: Vec::new(), seen: Vec::new() }
    }

    /// The size of the function at these places. `set` moves a copy of the common point to one of them.
    pub(super) fn sizes(
        &mut self,
        places: &[f64],
        mut set: impl FnMut(&mut [f64], f64),
    ) -> Vec<f64> {
        let mut block = Block::new();
        let mut sizes = Vec::new();
        for places in places.chunks(BLOCK_LEN) {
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
        self.seen
            .extend(places.iter().zip(sizes).map(|(&place, size)| Observation { place, size }));
        self.seen.sort_by(|a, b| a.place.total_cmp(&b.place));
        // The trapezoid rule gives the integral up to each place.
        let mut total = 0.0;
        let mut sums = vec![total];
        for pair in self.seen.windows(2) {
            total += (pair[1].place - pair[0].place).abs() * pair[0].size.midpoint(pair[1].size);
            sums.push(total);
        }
        if total == 0.0 || !total.is_finite() {
            return None;
        }
        Some([0.25, 0.5, 0.75].map(|share| {
            // Each quartile is interpolated linearly, in the step where the integral passes its share.
            let k = sums.partition_point(|&sum| sum / total < share).max(1);
            let start = self.seen[k - 1].place;
            let width = self.seen[k].place - start;
            start + width * (share * total - sums[k - 1]) / (sums[k] - sums[k - 1])
        }))
    }

    /// The quartiles of the function's size along one axis, from these places alone.
    pub(super) fn fresh_quartiles(&mut self, axis: usize, places: &[f64]) -> Option<[f64; 3]> {
        self.seen.clear();
        self.quartiles(axis, places)
    }

    /// Fits one infinite side, by the first of these scans that sees the function. Returns whether any did.
    pub(super) fn fit(&mut self, axis: usize, side: &mut Side, per_decade: &[i32]) -> bool {
        let (origin, sign) = match *side {
            Side::Finite { .. } | Side::Cut { .. } => return false,
            Side::Half { origin, scale, .. } => (origin, Some(scale.signum())),
            Side::Whole { origin, .. } => (origin, None),
        };
        // A narrow peak far from the origin shows only in a fine scan.
        let mut scans = per_decade.iter().map(|&each| ladder(origin, sign, each));
        self.seen.clear();
        let Some(mut quartiles) = scans.find_map(|places| self.quartiles(axis, &places)) else {
            return false;
        };
        let is_on_side = |place: &f64| sign.is_none_or(|sign| sign * (place - origin) > 0.0);
        for _ in 0..ZOOM_ROUNDS {
            let [first, middle, third] = quartiles;
            let range = (third - first).abs();
            let place =
                |k| middle + range * libm::sinh(f64::from(k) / ZOOM_DENSITY) / ZOOM_FINENESS;
            let places = Vec::from_iter((-ZOOM_STEPS..=ZOOM_STEPS).map(place).filter(is_on_side));
            quartiles = self.quartiles(axis, &places).unwrap_or(quartiles);
            if (quartiles[2] - quartiles[0]).abs() > RESOLVED * range {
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
        self.through[axis] = middle + OFF_CENTER * (third - first);
        // The least power that is enough wastes the fewest points on the tail.
        let fits = POWERS.map(|power| side.fitted(middle, SPREAD_MARGIN * spread, power));
        let least = fits.into_iter().find(|&fit| self.stays_bounded(axis, fit));
        *side = least.unwrap_or(fits[POWERS.len() - 1]);
        true
    }

    /// Whether the function times the map's slope is not much larger far out than it is within.
    fn stays_bounded(&mut self, axis: usize, side: Side) -> bool {
        let mut coordinates =
            Vec::from_iter((1..INNER_PARTS).map(|k| f64::from(k) / f64::from(INNER_PARTS)));
        let inner = coordinates.len();
        for probability in FAR_PROBABILITIES {
            coordinates.push(1.0 - probability);
            // The lower end of a half-line is finite.
            if matches!(side, Side::Whole { .. }) {
                coordinates.push(probability);
            }
        }
        let sizes = self.sizes(&coordinates, |row, u| row[axis] = side.at(u).x);
        let weighted = Vec::from_iter(
            sizes.iter().zip(&coordinates).map(|(size, &u)| size * side.at(u).slope),
        );
        let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        largest(&weighted[inner..]) <= MOST_FAR_GROWTH * largest(&weighted[..inner])
    }
}

/// Places in order, with so many in each decade of distance from the origin, on one side or on both.
pub(super) fn ladder(origin: f64, sign: Option<f64>, per_decade: i32) -> Vec<f64> {
    let distances = (-DECADES * per_decade..=DECADES * per_decade)
        .map(|k| libm::exp10(f64::from(k) / f64::from(per_decade)));
    if let Some(sign) = sign {
        return distances.map(|distance| origin + sign * distance).collect();
    }
    let below = distances.clone().rev().map(|distance| origin - distance);
    below.chain(distances.map(|distance| origin + distance)).collect()
}

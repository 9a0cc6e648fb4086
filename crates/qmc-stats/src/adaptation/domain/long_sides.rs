//! Finite sides that stand for infinite ones, as 1..1e20 often does.
//!
//! Evenly spread points would all miss a function that lies in a tiny part of such a side. So that side is
//! fitted as if it were infinite, and its map is then cut off at the limits.

use qmc_core::{Block, Integrand, IntegrandError};

use super::{
    Domain,
    scanner::{COARSE, Scanner},
    side::Side,
};

/// A side is long if the middle half of the function lies in under one part in this many of it. A replicate
/// of the default size then puts less than one point there. Only sides that are this long are scanned.
const LONG: f64 = 1e5;
/// The scan starts at 10 to this power from the point of the side that is nearest to 0.
const FIRST_DECADE: i32 = -2;

/// The infinite side to fit in place of the one between these limits, if the function lies in a tiny part
/// of it. The scanner must pass through a point of the domain.
pub(super) fn stand_in(
    scanner: &mut Scanner<'_>,
    axis: usize,
    [low, high]: [f64; 2],
) -> Option<Side> {
    let origin = 0f64.clamp(low, high);
    let length = high - low;
    let steps = FIRST_DECADE * COARSE..=libm::log10(length).ceil() as i32 * COARSE;
    let distances = steps.map(|step| libm::exp10(f64::from(step) / f64::from(COARSE)));
    let places = distances.flat_map(|distance| [origin - distance, origin + distance]);
    let places = Vec::from_iter(places.filter(|place| (low..high).contains(place)).chain([high]));
    let [first, _, third] = scanner.fresh_quartiles(axis, &places)?;
    if (first - origin).abs().max((third - origin).abs()) * LONG > length {
        return None;
    }
    Some(match origin {
        _ if origin == low => Side::Half { origin, scale: 1.0, power: 1.0 },
        _ if origin == high => Side::Half { origin, scale: -1.0, power: 1.0 },
        _ => Side::Whole { origin, scale: 1.0, power: 1.0 },
    })
}

/// The axes that may be long, with their limits.
pub(super) fn candidates(domain: &Domain) -> Vec<(usize, [f64; 2])> {
    let long = |(axis, side): (usize, &Side)| match *side {
        // Far from 0, numbers are too coarse to hold a function that is so much narrower than its side.
        Side::Finite { low, high } if high - low >= LONG * 0f64.clamp(low, high).abs().max(1.0) => {
            Some((axis, [low, high]))
        }
        _ => None,
    };
    domain.sides.iter().enumerate().filter_map(long).collect()
}

/// A function that is 0 outside some limits, and is never evaluated there.
pub(super) struct Fenced<'a> {
    pub(super) function: &'a dyn Integrand,
    pub(super) limits: &'a [(usize, [f64; 2])],
}

impl Integrand for Fenced<'_> {
    fn dim(&self) -> usize {
        self.function.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut is_outside = vec![false; points.len()];
        for (row, is_outside) in points.rows().zip(&mut is_outside) {
            for &(axis, [low, high]) in self.limits {
                *is_outside |= !(low..=high).contains(&row[axis]);
                row[axis] = row[axis].clamp(low, high);
            }
        }
        values.evaluate(self.function, points)?;
        for (row, _) in values.rows().zip(is_outside).filter(|(_, is_outside)| *is_outside) {
            row.fill(0.0);
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.function.outputs()
    }
}

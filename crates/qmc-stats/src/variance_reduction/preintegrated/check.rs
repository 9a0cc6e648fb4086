//! Checking a quadrature against direct values.
//!
//! A window that lies between the nodes is missed by both rules of a panel alike, so their difference says
//! that all is well. But the quadrature is the exact integral of a piecewise polynomial, and the integral
//! of what that polynomial misses can be estimated without bias, from random places on the line. Adding
//! that estimate turns a hidden bias into noise, which the replicates then show.
//!
//! The places must not steer the quadrature. If a window were resolved whenever one of them hit it, and
//! missed otherwise, the bias would be back.

use qmc_core::Seed;

use super::{EDGES, Node};

/// The random places in each of the first panels. They add under a quarter to its 17 nodes.
const PLACES_IN_A_PANEL: usize = 4;

/// A random place on a line, in the logarithm of the odds, and the stretch that it stands for.
pub(super) struct Check {
    pub(super) place: f64,
    pub(super) width: f64,
}

/// The seed of the line through `others`. Those coordinates are random, so their bits serve as the seed, and a
/// line is still a pure function of its point.
fn seed_of(others: &[f64]) -> Seed {
    others.iter().fold(Seed::new(0), |seed, x| seed.child(x.to_bits()))
}

fn uniform(word: u64) -> f64 {
    (word >> 11) as f64 / (1u64 << 53) as f64
}

/// A uniform number that places the checks of a line with a break.
pub(super) fn offset(others: &[f64]) -> f64 {
    uniform(seed_of(others).named("break").word(0))
}

/// One place in each stretch of the line through `others`.
pub(super) fn checks(others: &[f64]) -> Vec<Check> {
    let seed = seed_of(others);
    let mut checks = Vec::new();
    for (panel, ends) in (0..).zip(EDGES.windows(2)) {
        let width = (ends[1] - ends[0]) / PLACES_IN_A_PANEL as f64;
        // One offset for a whole panel spaces its places evenly.
        let offset = uniform(seed.word(panel));
        let check = |k: usize| Check { place: ends[0] + (k as f64 + offset) * width, width };
        checks.extend((0..PLACES_IN_A_PANEL).map(check));
    }
    checks
}

/// The polynomial through `values` at the nodes of the rule, at a place in [-1, 1]. This is the
/// barycentric formula for Chebyshev's points.
pub(super) fn interpolate(rule: &[Node], values: &[f64], place: f64) -> f64 {
    let mut sum = 0.0;
    let mut weights = 0.0;
    for (k, (node, &value)) in rule.iter().zip(values).enumerate() {
        if place == node.place {
            return value;
        }
        let sign = if k % 2 == 0 { 1.0 } else { -1.0 };
        let halved_at_ends = if k == 0 || k == rule.len() - 1 { 0.5 } else { 1.0 };
        let weight = sign * halved_at_ends / (place - node.place);
        sum += weight * value;
        weights += weight;
    }
    sum / weights
}

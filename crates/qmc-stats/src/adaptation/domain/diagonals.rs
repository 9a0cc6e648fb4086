//! Fitting the tails of several infinite sides together.
//!
//! The density of the points is a product over the sides, so it falls much faster along a diagonal than
//! along an axis. A function of the radius does not. Tails that are heavy enough for each axis alone then
//! give weights that grow without bound towards the corners.

use qmc_core::{Block, Layout, Seed};

use super::{
    Domain,
    scanner::{Scanner, size},
    side::Side,
};

/// The diagonals that are tried: the two plain ones, and others with random signs.
const DIAGONALS: u64 = 8;
/// The probabilities of the corners that are tried, from an ordinary one to one that no run reaches.
const CORNERS: [f64; 5] = [1e-2, 1e-3, 1e-5, 1e-7, 1e-9];
/// The first of them stand for the bulk of the points.
const INNER_CORNERS: usize = 2;
/// Tails are heavy enough if the weighted values further out are at most this many times as large.
const MOST_FAR_GROWTH: f64 = 4.0;
/// The powers to go through. Each wastes more of the points near the axes.
const POWERS: [f64; 8] = [0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0];

/// Raises the powers of the `infinite` sides until the weighted values stay bounded along diagonals.
/// Returns whether it has changed them. If no power is enough, the integral may diverge, and the sides
/// stay as they are for the guards to see that.
pub(super) fn fit_tails(
    domain: &mut Domain,
    scanner: &mut Scanner<'_>,
    infinite: &[usize],
) -> bool {
    if stays_bounded(domain, scanner, infinite) {
        return false;
    }
    for power in POWERS {
        let mut heavier = domain.clone();
        infinite.iter().for_each(|&j| heavier.sides[j] = domain.sides[j].with_least_power(power));
        if heavier != *domain && stays_bounded(&heavier, scanner, infinite) {
            *domain = heavier;
            return true;
        }
    }
    false
}

fn stays_bounded(domain: &Domain, scanner: &mut Scanner<'_>, infinite: &[usize]) -> bool {
    let dim = domain.sides.len();
    let mut block = Block::new();
    block.reshape(CORNERS.len() * DIAGONALS as usize, dim, Layout::Rows).fill(0.5);
    let places = CORNERS.iter().flat_map(|&corner| (0..DIAGONALS).map(move |k| (corner, k)));
    for (row, (corner, diagonal)) in block.rows().zip(places) {
        // The corner is a product of equal tails, and a whole line has two of those.
        let tail = libm::pow(corner, 1.0 / infinite.len() as f64);
        for &j in infinite {
            let is_downwards = match diagonal {
                0 | 1 => diagonal == 1,
                _ => Seed::new(diagonal).named("diagonal").below(j as u64, 2) == 0,
            };
            row[j] = match domain.sides[j] {
                Side::Half { .. } => 1.0 - tail,
                _ if is_downwards => tail / 2.0,
                _ => 1.0 - tail / 2.0,
            };
        }
    }
    let mut weights = vec![1.0; block.len()];
    domain.apply(&mut block, &mut weights);
    for (weight, row) in weights.iter_mut().zip(scanner.pilot.evaluate(&mut block).rows()) {
        *weight = weight.abs() * size(row);
    }
    let (inner, outer) = weights.split_at(INNER_CORNERS * DIAGONALS as usize);
    let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    largest(outer) <= MOST_FAR_GROWTH * largest(inner)
}

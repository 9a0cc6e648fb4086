//! The fast component-by-component search for a polynomial lattice rule.
//!
//! Modulo a primitive polynomial, the residues other than 0 are the powers of x. Multiplying them by the
//! candidate x^i rotates them by i places, so trying every candidate is a cyclic correlation.

use qmc_core::{Error, Radix};
use qmc_digital::NetParams;
use realfft::RealFftPlanner;

use super::{Partial, Reporter};
use crate::{
    merit,
    search::{
        component::best,
        correlation::{Correlation, Scratch},
        levels::dot,
    },
    weights::Resolved,
};

/// The powers of x modulo a polynomial, until they come back to 1. A polynomial is its value at 2.
fn powers(modulus: u32) -> impl Iterator<Item = u32> {
    let next =
        move |&power: &u32| Some((power << 1).min(power << 1 ^ modulus)).filter(|&next| next != 1);
    std::iter::successors(Some(1), next)
}

/// The least polynomial with `n` residues, of which all but 0 are powers of x.
pub(super) fn primitive(n: u64) -> u32 {
    let mut moduli = (n as u32 + 1..).step_by(2);
    moduli.find(|&modulus| powers(modulus).count() as u64 == n - 1).expect("every degree has one")
}

pub(super) fn search(
    n: u64,
    order: usize,
    weights: &Resolved,
    in_parallel: bool,
    report: Reporter<'_>,
) -> Result<NetParams, Error> {
    let modulus = primitive(n);
    let residues = Vec::from_iter(powers(modulus));
    // The origin is the same for every candidate, and is left out.
    let (len, mut partial) = (residues.len(), Partial::new(weights, order, residues.len()));
    // A residue over the modulus has its first digit where the residue has.
    let shift = Radix::BINARY.digits() as u32 - n.ilog2();
    let kernel = Vec::from_iter(
        residues.iter().map(|&residue| partial.kernel.at(u64::from(residue) << shift)),
    );
    let (correlation, mut scratch) =
        (Correlation::new(&kernel, &mut RealFftPlanner::new()), Scratch::new(in_parallel));
    let (norm, mut values, mut vector) = (dot(&kernel, &kernel).sqrt(), vec![0.0; len], Vec::new());
    while vector.len() < order * weights.coordinates.len() {
        partial.slopes(&mut values);
        // A transform's error is a few roundings of a typical result, and varies with the CPU.
        let noise = 32.0 * f64::EPSILON * norm * (dot(&values, &values) / len as f64).sqrt();
        let scores = correlation.with(&values, &mut scratch);
        let rotation = best(scores, 0.0, noise, &residues).ok_or_else(merit::overflow)?;
        values[..len - rotation].copy_from_slice(&kernel[rotation..]);
        values[len - rotation..].copy_from_slice(&kernel[..rotation]);
        partial.push(&values);
        vector.push(residues[rotation].into());
        report(vector.len())?;
    }
    NetParams::polynomial_lattice(2, modulus.into(), &vector)
}

//! The search among Korobov's vectors 1, a, a², ... (1960), which measures each candidate a in turn.

use qmc_core::Error;

use crate::{Criterion, Lattice, merit, modular, weights::Resolved};

pub(super) fn search(
    n: u64,
    criterion: Criterion,
    weights: &Resolved,
    most: u64,
    progress: &mut dyn FnMut(u64, u64) -> Result<(), Error>,
) -> Result<Lattice, Error> {
    Error::check_size("number of candidates", most, u64::MAX, "")?;
    // The multipliers a and n - a give mirror images of one lattice.
    let half = (n / 2).max(1);
    let tries = most.min(half);
    if u128::from(tries) * merit::work(n, weights) > 1 << 42 {
        return Err(Error::TooMuchWork {
            what: "this Korobov search",
            remedy: "try fewer candidates, or the fast search".into(),
        });
    }
    // Steps of the golden ratio spread the candidates out, and avoid simple fractions of n.
    let spread = |k: u64| {
        ((u128::from(k.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * u128::from(half)) >> 64) as u64
    };
    let starts = (1..=tries).map(|k| if tries == half { k } else { 1 + spread(k) });
    let mut candidates: Vec<u64> =
        starts.map(|start| (start..=half).find(|&a| modular::is_unit(a, n)).unwrap_or(1)).collect();
    candidates.sort_unstable();
    candidates.dedup();
    let (dim, mut merits) = (weights.coordinates.len(), Vec::new());
    for &a in &candidates {
        merits.push(merit::evaluate::<f64>(&Lattice::korobov(dim, n, a)?, criterion, weights));
        progress(merits.len() as u64, candidates.len() as u64)?;
    }
    // The first candidate within rounding of the best wins, so that every machine agrees.
    let bound = merits
        .iter()
        .map(|(merit, noise)| merit + 1e-9 * merit.abs() + 8.0 * f64::EPSILON * noise)
        .fold(f64::INFINITY, f64::min);
    let best = merits
        .iter()
        .position(|&(merit, _)| merit <= bound && merit.is_finite())
        .ok_or_else(merit::overflow)?;
    Lattice::korobov(dim, n, candidates[best])
}

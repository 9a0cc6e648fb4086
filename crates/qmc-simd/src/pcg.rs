//! A run of outputs of the PCG32 generator, all computed side by side.

use fearless_simd::{Simd, prelude::*};

use crate::{lanes::MAX_LANES, level::dispatch};

/// The most fractions that [`pcg_fractions`] makes from one key.
pub const PCG_RUN: usize = 256;

/// The stream of the generator behind [`pcg_fractions`].
pub const PCG_STREAM: u64 = 721_347_520_444_481_703;

// The generator's state moves by x -> MULTIPLIER x + INCREMENT.
const MULTIPLIER: u64 = 6_364_136_223_846_793_005;
const INCREMENT: u64 = PCG_STREAM << 1 | 1;

/// Fraction i starts from the state `JUMPS[0][i]` times the key plus `JUMPS[1][i]`. Spare entries
/// let a vector be loaded at any of them.
static JUMPS: Jumps = {
    const fn step(state: u64) -> u64 {
        state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT)
    }
    // `Pcg32::new` adds the increment to the key, and takes one step.
    let (mut factor, mut term) = (MULTIPLIER, step(INCREMENT));
    let (mut jumps, mut i) = ([[0; _]; 2], 0);
    while i < PCG_RUN {
        (jumps[0][i], jumps[1][i]) = (factor, term);
        factor = factor.wrapping_mul(MULTIPLIER).wrapping_mul(MULTIPLIER);
        term = step(step(term));
        i += 1;
    }
    Jumps(jumps)
};

#[repr(align(64))]
struct Jumps([[u64; PCG_RUN + MAX_LANES]; 2]);

/// Writes (w + 1/2) / 2^52 for the top 52 bits w of each `next_u64` of
/// `rand_pcg::Pcg32::new(key, PCG_STREAM)`, after the first `skip` of them.
///
/// # Panics
///
/// If that goes past [`PCG_RUN`] fractions.
pub fn pcg_fractions(key: u64, skip: usize, out: &mut [f64]) {
    assert!(skip <= PCG_RUN && out.len() <= PCG_RUN - skip, "the run is too short");
    dispatch!(simd => fill(simd, key, skip, out));
}

#[inline(always)]
fn fill<S: Simd>(simd: S, key: u64, skip: usize, out: &mut [f64]) {
    let (lanes, [factors, terms]) = (S::u64s::LEN, &JUMPS.0);
    let last = skip + out.len() / lanes * lanes;
    let jumps = factors[skip..].chunks_exact(lanes).zip(terms[skip..].chunks_exact(lanes));
    for (out, (factors, terms)) in out.chunks_exact_mut(lanes).zip(jumps) {
        fractions(simd, key, factors, terms).store_slice(out);
    }
    let rest = &mut out[last - skip..];
    if !rest.is_empty() {
        let whole = fractions(simd, key, &factors[last..][..lanes], &terms[last..][..lanes]);
        rest.copy_from_slice(&whole.as_slice()[..rest.len()]);
    }
}

/// The outputs of two steps share a lane, so that one rotation serves both.
#[inline(always)]
fn fractions<S: Simd>(simd: S, key: u64, factors: &[u64], terms: &[u64]) -> S::f64s {
    const LOW: u64 = u32::MAX as u64;
    let first = S::u64s::from_slice(simd, factors) * key + S::u64s::from_slice(simd, terms);
    let second = first * MULTIPLIER + INCREMENT;
    let tops: S::u32s = ((first >> 32) | (second & !LOW)).bitcast();
    let middles: S::u32s = (((first >> 27) & LOW) | ((second << 5) & !LOW)).bitcast();
    let (mixed, turn) = (middles ^ (tops >> 13), tops >> 27);
    let back = (S::u32s::splat(simd, 0) - turn) & 31;
    let bits: S::u64s = ((mixed >> turn) | (mixed << back)).bitcast();
    S::f64s::from_bits((bits >> 12) | 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
}

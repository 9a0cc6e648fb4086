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

/// Spare entries let a vector be loaded at any place.
const LEN: usize = PCG_RUN + MAX_LANES;

/// Each of the two states of fraction i is `factors[_][i]` times the key, plus `terms[_][i]`.
#[repr(C, align(64))]
struct Jumps {
    factors: [[u64; LEN]; 2],
    terms: [[u64; LEN]; 2],
    /// The low halves of both factors side by side, and their high halves.
    low_factors: [u64; LEN],
    high_factors: [u64; LEN],
}

static JUMPS: Jumps = {
    const fn step(state: u64) -> u64 {
        state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT)
    }
    // `Pcg32::new` adds the increment to the key, and takes one step.
    let (mut factor, mut term, mut k) = (MULTIPLIER, step(INCREMENT), 0);
    let mut jumps = Jumps {
        factors: [[0; _]; 2],
        terms: [[0; _]; 2],
        low_factors: [0; _],
        high_factors: [0; _],
    };
    while k < 2 * PCG_RUN {
        let (i, state) = (k / 2, k % 2);
        (jumps.factors[state][i], jumps.terms[state][i]) = (factor, term);
        jumps.low_factors[i] |= (factor & u32::MAX as u64) << (32 * state);
        jumps.high_factors[i] |= (factor >> 32) << (32 * state);
        (factor, term, k) = (factor.wrapping_mul(MULTIPLIER), step(term), k + 1);
    }
    jumps
};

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
    let (lanes, mut place) = (S::u64s::LEN, skip);
    let mut chunks = out.chunks_exact_mut(lanes);
    for out in &mut chunks {
        fractions(simd, key, place).store_slice(out);
        place += lanes;
    }
    let rest = chunks.into_remainder();
    if !rest.is_empty() {
        rest.copy_from_slice(&fractions(simd, key, place).as_slice()[..rest.len()]);
    }
}

/// The outputs of two steps share a lane, so that one rotation serves both.
#[inline(always)]
fn fractions<S: Simd>(simd: S, key: u64, place: usize) -> S::f64s {
    const LOW: u64 = u32::MAX as u64;
    let Jumps { factors, terms, low_factors, high_factors } = &JUMPS;
    let (tops, middles): (S::u32s, S::u32s);
    if S::u64s::LEN == MAX_LANES {
        let first = load(simd, place, &factors[0]) * key + load(simd, place, &terms[0]);
        let second = first * MULTIPLIER + INCREMENT;
        tops = ((first >> 32) | (second & !LOW)).bitcast();
        middles = (((first >> 27) & LOW) | ((second << 5) & !LOW)).bitcast();
    } else {
        // Narrower vectors multiply only 32 bits by 32. The products of a low half and a high half
        // reach only the top of a state, so those of both states fit in one vector.
        let first =
            (load(simd, place, &factors[0]) & LOW) * (key & LOW) + load(simd, place, &terms[0]);
        let second =
            (load(simd, place, &factors[1]) & LOW) * (key & LOW) + load(simd, place, &terms[1]);
        let (lows, highs): (S::u32s, S::u32s) =
            (load(simd, place, low_factors).bitcast(), load(simd, place, high_factors).bitcast());
        let carried: S::u32s = ((first >> 32) | (second & !LOW)).bitcast();
        let bottoms: S::u32s = ((first & LOW) | (second << 32)).bitcast();
        tops = carried + lows * (key >> 32) as u32 + highs * key as u32;
        middles = (bottoms >> 27) | (tops << 5);
    }
    let (mixed, turn) = (middles ^ (tops >> 13), tops >> 27);
    let back = (S::u32s::splat(simd, 0) - turn) & 31;
    let bits: S::u64s = ((mixed >> turn) | (mixed << back)).bitcast();
    S::f64s::from_bits((bits >> 12) | 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
}

#[inline(always)]
fn load<S: Simd>(simd: S, place: usize, table: &[u64; LEN]) -> S::u64s {
    // The remainder changes nothing, but shows the compiler that the place is in bounds.
    S::u64s::from_slice(simd, &table[place % PCG_RUN..][..S::u64s::LEN])
}

//! Consecutive results of one map.

use fearless_simd::{Simd, prelude::*};

use super::{
    addition::{add_lanes, advance, word_lanes},
    output::Output,
};
use crate::lanes::MAX_LANES;

/// The first run stays in this many registers. It is cheap enough to rebuild at each call.
const VECTORS: usize = 8;

#[inline(always)]
pub(super) fn fill<S: Simd, O: Output, const WRAPPING: bool>(
    simd: S,
    matrix: &[u64],
    origin: u64,
    start: u64,
    mut out: &mut [O::Value],
    output: O,
) {
    let run = VECTORS * S::u64s::LEN;
    let first_run = first_run::<S, WRAPPING>(simd, matrix);
    let mut skip = (start % run as u64) as usize;
    let (mut previous, mut next, mut base) = (0, start - skip as u64, origin);
    while !out.is_empty() {
        base = advance::<WRAPPING>(base, matrix, previous, next);
        let (now, later) = out.split_at_mut(out.len().min(run - skip));
        if now.len() == run {
            write::<S, O, WRAPPING>(&first_run, S::u64s::splat(simd, base), now, output);
        } else {
            let mut whole = [O::Value::default(); VECTORS * MAX_LANES];
            write::<S, O, WRAPPING>(
                &first_run,
                S::u64s::splat(simd, base),
                &mut whole[..run],
                output,
            );
            now.copy_from_slice(&whole[skip..skip + now.len()]);
        }
        (out, skip, previous, next) = (later, 0, next, next + run as u64);
    }
}

#[inline(always)]
fn first_run<S: Simd, const WRAPPING: bool>(simd: S, matrix: &[u64]) -> [S::u64s; VECTORS] {
    let lane_bits = S::u64s::LEN.ilog2() as usize;
    let column = |c: usize| matrix.get(c).copied().unwrap_or(0);
    let mut vectors = [S::u64s::splat(simd, 0); VECTORS];
    for c in 0..lane_bits {
        let chosen = S::u64s::from_fn(simd, |lane| if lane >> c & 1 == 1 { u64::MAX } else { 0 });
        vectors[0] = add_lanes::<S, WRAPPING>(vectors[0], chosen & column(c));
    }
    for k in 1..VECTORS {
        let step = S::u64s::splat(simd, column(lane_bits + k.trailing_zeros() as usize));
        vectors[k] = add_lanes::<S, WRAPPING>(vectors[k & (k - 1)], step);
    }
    vectors
}

#[inline(always)]
fn write<S: Simd, O: Output, const WRAPPING: bool>(
    words: &[S::u64s; VECTORS],
    base: S::u64s,
    out: &mut [O::Value],
    output: O,
) {
    let lanes = S::u64s::LEN;
    for k in 0..VECTORS / 2 {
        let pair = [
            word_lanes::<S, WRAPPING>(words[2 * k], base),
            word_lanes::<S, WRAPPING>(words[2 * k + 1], base),
        ];
        output.pair::<S>(pair, &mut out[2 * k * lanes..][..2 * lanes]);
    }
}

//! Consecutive results of one map.

use fearless_simd::{Simd, prelude::*};

use super::{
    addition::{add, add_lanes, advance, word_lanes},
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
    if (start | out.len() as u64).is_multiple_of(4 * run as u64) && !out.is_empty() {
        return fill_aligned::<S, O, WRAPPING>(simd, matrix, origin, start, out, output);
    }
    let first_run = first_run::<S, WRAPPING>(simd, matrix);
    let mut skip = (start % run as u64) as usize;
    let mut first = start - skip as u64;
    let mut base = advance::<WRAPPING>(origin, matrix, 0, first);
    while !out.is_empty() {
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
        if later.is_empty() {
            break;
        }
        base = advance::<WRAPPING>(base, matrix, first, first + run as u64);
        (out, skip, first) = (later, 0, first + run as u64);
    }
}

/// Whole groups of four runs, as most blocks are. These need little bookkeeping.
#[inline(always)]
fn fill_aligned<S: Simd, O: Output, const WRAPPING: bool>(
    simd: S,
    matrix: &[u64],
    origin: u64,
    start: u64,
    out: &mut [O::Value],
    output: O,
) {
    let run = VECTORS * S::u64s::LEN;
    let (second, third) = (matrix[run.ilog2() as usize], matrix[run.ilog2() as usize + 1]);
    let steps = [0, second, third, add::<WRAPPING>(second, third)];
    let first_run = first_run::<S, WRAPPING>(simd, matrix);
    let (mut base, mut previous, mut first) = (origin, 0, start);
    for out in out.chunks_exact_mut(4 * run) {
        base = advance::<WRAPPING>(base, matrix, previous, first);
        for (k, step) in steps.into_iter().enumerate() {
            let base = S::u64s::splat(simd, add::<WRAPPING>(base, step));
            write::<S, O, WRAPPING>(&first_run, base, &mut out[k * run..][..run], output);
        }
        (previous, first) = (first, first + 4 * run as u64);
    }
}

#[inline(always)]
fn first_run<S: Simd, const WRAPPING: bool>(simd: S, matrix: &[u64]) -> [S::u64s; VECTORS] {
    let lane_bits = S::u64s::LEN.ilog2() as usize;
    let mut padded = [0; (VECTORS * MAX_LANES).ilog2() as usize];
    let columns = matrix.first_chunk().unwrap_or_else(|| {
        padded[..matrix.len()].copy_from_slice(matrix);
        &padded
    });
    let column = |c: usize| columns[c];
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

//! Adding a repeating pattern to a run of rows.
//!
//! The run is treated as one flat array, and the pattern's period is the length of a row. Patterns
//! go on past their period, so that vectors can be loaded at any phase.

use fearless_simd::{Simd, prelude::*};

use super::{
    addition::{word, word_lanes},
    output::Output,
};
use crate::cache::values_before_line;

/// Vectors made by one turn of the inner loop, which share its bookkeeping.
pub(super) const VECTORS: usize = 4;

#[inline(always)]
pub(super) fn add_pattern<S: Simd, O: Output, const WRAPPING: bool>(
    simd: S,
    words: &[u64],
    pattern: &[u64],
    period: usize,
    out: &mut [O::Value],
    output: O,
) {
    let group = VECTORS * S::u64s::LEN;
    let Some(last) = out.len().checked_sub(group) else {
        return add_each::<O, WRAPPING>(words, pattern, out, output);
    };
    // A large `Vec` rarely starts on a cache line. Where they may, whole groups cover the two ends
    // and overlap the aligned ones.
    let head = values_before_line(out) % group;
    if !O::FLEXIBLE {
        add_each::<O, WRAPPING>(words, pattern, &mut out[..head], output);
    } else if head != 0 {
        add_group::<S, O, WRAPPING>(simd, words, load::<S>(simd, pattern), out, output);
    }
    let (mut phase, stride) = (head % period, group % period);
    for (out, words) in out[head..].chunks_exact_mut(group).zip(words[head..].chunks_exact(group)) {
        add_group::<S, O, WRAPPING>(simd, words, load::<S>(simd, &pattern[phase..]), out, output);
        phase += stride;
        phase = phase.min(phase.wrapping_sub(period));
    }
    let tail = out.len() - (out.len() - head) % group;
    if !O::FLEXIBLE {
        add_each::<O, WRAPPING>(&words[tail..], &pattern[phase..], &mut out[tail..], output);
    } else if tail != out.len() {
        add_group::<S, O, WRAPPING>(
            simd,
            &words[last..],
            load::<S>(simd, &pattern[last % period..]),
            &mut out[last..],
            output,
        );
    }
}

#[inline(always)]
fn add_each<O: Output, const WRAPPING: bool>(
    words: &[u64],
    pattern: &[u64],
    out: &mut [O::Value],
    output: O,
) {
    out.iter_mut()
        .zip(words)
        .zip(pattern)
        .for_each(|((x, a), b)| output.one(word::<WRAPPING>(*a, *b), x));
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, words: &[u64]) -> [S::u64s; VECTORS] {
    let (lanes, mut vectors) = (S::u64s::LEN, [S::u64s::splat(simd, 0); VECTORS]);
    let words = &words[..VECTORS * lanes];
    for (k, vector) in vectors.iter_mut().enumerate() {
        *vector = S::u64s::from_slice(simd, &words[k * lanes..][..lanes]);
    }
    vectors
}

#[inline(always)]
fn add_group<S: Simd, O: Output, const WRAPPING: bool>(
    simd: S,
    words: &[u64],
    pattern: [S::u64s; VECTORS],
    out: &mut [O::Value],
    output: O,
) {
    add_vectors::<S, O, WRAPPING>(load::<S>(simd, words), pattern, out, output);
}

#[inline(always)]
pub(super) fn add_vectors<S: Simd, O: Output, const WRAPPING: bool>(
    words: [S::u64s; VECTORS],
    pattern: [S::u64s; VECTORS],
    out: &mut [O::Value],
    output: O,
) {
    let lanes = S::u64s::LEN;
    for k in (0..VECTORS).step_by(2) {
        let pair = [
            word_lanes::<S, WRAPPING>(words[k], pattern[k]),
            word_lanes::<S, WRAPPING>(words[k + 1], pattern[k + 1]),
        ];
        output.pair::<S>(pair, &mut out[k * lanes..][..2 * lanes]);
    }
}

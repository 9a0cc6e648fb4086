//! All maps at consecutive indices, at full vector width however few the maps are.
//!
//! A run of rows is treated as one flat array, to be added to a pattern whose period is the
//! length of a row. Patterns go on past their period, so that vectors can be loaded at any phase.

use std::ops::Range;

use fearless_simd::{Simd, prelude::*};

use super::{
    addition::{add, add_lanes, word, word_lanes},
    output::Output,
};
use crate::lanes::MAX_LANES;

/// Vectors made by one turn of the inner loop, which share its bookkeeping.
const VECTORS: usize = 4;
const CACHE_LINE: usize = 64;

/// Words that start on a cache line, since a load that straddles two costs double.
#[derive(Clone, Debug)]
struct Aligned {
    storage: Vec<u64>,
    range: Range<usize>,
}

impl Aligned {
    fn zeros(len: usize) -> Self {
        let storage = vec![0; len + MAX_LANES];
        let offset = storage.as_ptr().align_offset(CACHE_LINE).min(MAX_LANES);
        Self { storage, range: offset..offset + len }
    }

    #[inline(always)]
    fn words(&self) -> &[u64] {
        &self.storage[self.range.clone()]
    }

    #[inline(always)]
    fn words_mut(&mut self) -> &mut [u64] {
        &mut self.storage[self.range.clone()]
    }
}

#[derive(Clone, Debug)]
pub(super) struct RowTable {
    row_len: usize,
    /// A run has 2^`run_bits` rows.
    run_bits: usize,
    first_run: Aligned,
    pattern_len: usize,
    /// Pattern c holds the columns for bit c of the number of a run.
    steps: Aligned,
}

impl RowTable {
    pub(super) fn new<const WRAPPING: bool>(columns: &[u64], origins: &[u64]) -> Self {
        let row_len = origins.len();
        let width = columns.len() / row_len;
        // Long enough to make a step rare, short enough to leave the cache to the output.
        let run_bits = ((1024 / row_len).max(8).ilog2() as usize).min(width);
        let mut first_run = Aligned::zeros(row_len << run_bits);
        first_run.words_mut()[..row_len].copy_from_slice(origins);
        for c in 0..run_bits {
            let across: Vec<u64> = columns.iter().skip(c).step_by(width).copied().collect();
            let (known, new) = first_run.words_mut().split_at_mut(row_len << c);
            for (new, known) in new.chunks_exact_mut(row_len).zip(known.chunks_exact(row_len)) {
                for ((new, known), column) in new.iter_mut().zip(known).zip(&across) {
                    *new = add::<WRAPPING>(*known, *column);
                }
            }
        }
        let pattern_len = row_len.next_multiple_of(MAX_LANES) + VECTORS * MAX_LANES;
        let mut steps = Aligned::zeros((width - run_bits) * pattern_len);
        let patterns = steps.words_mut();
        for (j, matrix) in columns.chunks_exact(width.max(1)).cycle().take(pattern_len).enumerate()
        {
            for (c, column) in matrix[run_bits..].iter().enumerate() {
                patterns[c * pattern_len + j] = *column;
            }
        }
        Self { row_len, run_bits, first_run, pattern_len, steps }
    }

    #[inline(always)]
    pub(super) fn fill<S: Simd, O: Output, const WRAPPING: bool>(
        &self,
        simd: S,
        start: u64,
        mut out: &mut [O::Value],
        output: O,
    ) {
        let mut pattern = Aligned::zeros(self.pattern_len);
        let pattern = pattern.words_mut();
        let mut run = start >> self.run_bits;
        let mut previous = 0;
        let mut skip = (start - (run << self.run_bits)) as usize * self.row_len;
        while !out.is_empty() {
            self.advance::<S, WRAPPING>(simd, previous, run, pattern);
            let words = &self.first_run.words()[skip..];
            let (now, later) = out.split_at_mut(out.len().min(words.len()));
            add_pattern::<S, O, WRAPPING>(
                simd,
                &words[..now.len()],
                pattern,
                self.row_len,
                now,
                output,
            );
            (out, skip, previous, run) = (later, 0, run, run + 1);
        }
    }

    #[inline(always)]
    fn advance<S: Simd, const WRAPPING: bool>(
        &self,
        simd: S,
        from: u64,
        to: u64,
        pattern: &mut [u64],
    ) {
        let (lanes, mut changed) = (S::u64s::LEN, from ^ to);
        while changed != 0 {
            let c = changed.trailing_zeros() as usize;
            let step = &self.steps.words()[c * self.pattern_len..];
            for (words, step) in pattern.chunks_exact_mut(lanes).zip(step.chunks_exact(lanes)) {
                let (sum, step) =
                    (S::u64s::from_slice(simd, words), S::u64s::from_slice(simd, step));
                let sum = if WRAPPING && to >> c & 1 == 0 {
                    sum - step
                } else {
                    add_lanes::<S, WRAPPING>(sum, step)
                };
                sum.store_slice(words);
            }
            changed &= changed - 1;
        }
    }
}

#[inline(always)]
fn add_pattern<S: Simd, O: Output, const WRAPPING: bool>(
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
    let head = out.as_ptr().align_offset(CACHE_LINE) % group;
    if !O::FLEXIBLE {
        add_each::<O, WRAPPING>(words, pattern, &mut out[..head], output);
    } else if head != 0 {
        add_group::<S, O, WRAPPING>(simd, words, pattern, out, output);
    }
    let (mut phase, stride) = (head % period, group % period);
    for (out, words) in out[head..].chunks_exact_mut(group).zip(words[head..].chunks_exact(group)) {
        add_group::<S, O, WRAPPING>(simd, words, &pattern[phase..], out, output);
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
            &pattern[last % period..],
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
fn add_group<S: Simd, O: Output, const WRAPPING: bool>(
    simd: S,
    words: &[u64],
    pattern: &[u64],
    out: &mut [O::Value],
    output: O,
) {
    let lanes = S::u64s::LEN;
    let (words, pattern) = (&words[..VECTORS * lanes], &pattern[..VECTORS * lanes]);
    let mut sums = [S::u64s::splat(simd, 0); VECTORS];
    for (k, sum) in sums.iter_mut().enumerate() {
        let part = k * lanes..(k + 1) * lanes;
        let first = S::u64s::from_slice(simd, &words[part.clone()]);
        *sum = word_lanes::<S, WRAPPING>(first, S::u64s::from_slice(simd, &pattern[part]));
    }
    for k in 0..VECTORS / 2 {
        output.pair::<S>([sums[2 * k], sums[2 * k + 1]], &mut out[2 * k * lanes..][..2 * lanes]);
    }
}

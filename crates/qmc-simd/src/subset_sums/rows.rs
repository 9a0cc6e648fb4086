//! All maps at consecutive indices, at full vector width however few the maps are.

use std::sync::OnceLock;

use fearless_simd::{Simd, prelude::*};

use super::{
    addition::{add, add_lanes},
    output::Output,
    pattern::{VECTORS, add_pattern, add_vectors, load},
};
use crate::{
    cache::{Aligned, LINE_BYTES},
    lanes::MAX_LANES,
};

#[derive(Clone, Debug)]
pub(super) struct RowTable {
    row_len: usize,
    /// A run has 2^`run_bits` rows.
    run_bits: usize,
    first_run: Aligned<u64>,
    pattern_len: usize,
    /// Pattern c holds the columns for bit c of the number of a run. A few points need none.
    steps: OnceLock<Aligned<u64>>,
}

/// Room for a short pattern, which saves an allocation.
#[repr(align(64))]
struct Short([u64; 64]);

impl RowTable {
    #[inline(always)]
    pub(super) fn new<const WRAPPING: bool>(columns: &[u64], origins: &[u64]) -> Self {
        let row_len = origins.len();
        let width = columns.len() / row_len;
        // Long enough to make a step rare, short enough to leave the cache to the output.
        let run_bits = ((1024 / row_len).max(8).ilog2() as usize).min(width);
        let mut first_run = Aligned::zeros(row_len << run_bits);
        first_run.values_mut()[..row_len].copy_from_slice(origins);
        for c in 0..run_bits {
            let (known, new) = first_run.values_mut().split_at_mut(row_len << c);
            let new = &mut new[..known.len()];
            repeat_across(columns, width, c, row_len, new);
            new.iter_mut()
                .zip(&*known)
                .for_each(|(new, known)| *new = add::<WRAPPING>(*known, *new));
        }
        let pattern_len = row_len.next_multiple_of(MAX_LANES) + VECTORS * MAX_LANES;

        Self { row_len, run_bits, first_run, pattern_len, steps: OnceLock::new() }
    }

    /// `columns` must be those that it was made from.
    #[inline(always)]
    pub(super) fn fill<S: Simd, O: Output, const WRAPPING: bool>(
        &self,
        simd: S,
        columns: &[u64],
        start: u64,
        mut out: &mut [O::Value],
        output: O,
    ) {
        let (group, run_len) = (VECTORS * S::u64s::LEN, self.row_len << self.run_bits);
        let is_whole = (start as usize).wrapping_mul(self.row_len) | out.len();
        if self.row_len.is_power_of_two()
            && self.row_len <= group
            && held::<S>() * group <= run_len
            && is_whole & (run_len - 1) == 0
            && out.as_ptr().addr().is_multiple_of(LINE_BYTES)
        {
            return self.fill_in_registers::<S, O, WRAPPING>(simd, columns, start, out, output);
        }
        let (Short(short), mut long) = (&mut Short([0; _]), None);
        let pattern = match short.get_mut(..self.pattern_len) {
            Some(pattern) => pattern,
            None => long.insert(Aligned::zeros(self.pattern_len)).values_mut(),
        };
        let mut run = start >> self.run_bits;
        let mut previous = 0;
        let mut skip = (start - (run << self.run_bits)) as usize * self.row_len;
        while !out.is_empty() {
            for (step, is_set) in self.steps(columns, previous, run) {
                let lanes = S::u64s::LEN;
                for (sum, step) in pattern.chunks_exact_mut(lanes).zip(step.chunks_exact(lanes)) {
                    let (old, step) =
                        (S::u64s::from_slice(simd, sum), S::u64s::from_slice(simd, step));
                    take_step::<S, WRAPPING>(old, step, is_set).store_slice(sum);
                }
            }
            let words = &self.first_run.values()[skip..];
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

    /// Whole runs of rows so short that one group of vectors holds their pattern.
    #[inline(always)]
    fn fill_in_registers<S: Simd, O: Output, const WRAPPING: bool>(
        &self,
        simd: S,
        columns: &[u64],
        start: u64,
        out: &mut [O::Value],
        output: O,
    ) {
        let (group, words) = (VECTORS * S::u64s::LEN, self.first_run.values());
        // Group b of a run is its first group plus a pattern, and so for any aligned stretch of
        // groups. Holding those patterns leaves one group to load for each stretch.
        let (first, mut previous) = (load::<S>(simd, words), 0);
        let mut patterns = [first; HELD];
        for b in 0..held::<S>() {
            let later = load::<S>(simd, &words[b * group..]);
            for k in 0..VECTORS {
                patterns[b][k] = take_step::<S, WRAPPING>(later[k], first[k], false);
            }
        }
        let stretch = held::<S>() * group;
        for (out, run) in out.chunks_mut(words.len()).zip(start >> self.run_bits..) {
            for (step, is_set) in self.steps(columns, previous, run) {
                let step = load::<S>(simd, step);
                for pattern in &mut patterns[..held::<S>()] {
                    for k in 0..VECTORS {
                        pattern[k] = take_step::<S, WRAPPING>(pattern[k], step[k], is_set);
                    }
                }
            }
            for (out, words) in out.chunks_exact_mut(stretch).zip(words.chunks_exact(stretch)) {
                let words = load::<S>(simd, words);
                for b in 0..held::<S>() {
                    let out = &mut out[b * group..][..group];
                    add_vectors::<S, O, WRAPPING>(words, patterns[b], out, output);
                }
            }
            previous = run;
        }
    }

    /// The pattern of each bit in which two runs differ, and whether that is set in the second.
    #[inline(always)]
    fn steps(&self, columns: &[u64], from: u64, to: u64) -> impl Iterator<Item = (&[u64], bool)> {
        let mut changed = from ^ to;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let c = std::num::NonZero::new(changed)?.trailing_zeros() as usize;
                changed &= changed - 1;
                let steps = self.steps.get_or_init(|| self.make_steps(columns)).values();
                Some((&steps[c * self.pattern_len..], to >> c & 1 == 1))
            },
        )
    }

    fn make_steps(&self, columns: &[u64]) -> Aligned<u64> {
        let width = columns.len() / self.row_len;
        let mut steps = Aligned::zeros((width - self.run_bits) * self.pattern_len);
        for (step, c) in steps.values_mut().chunks_mut(self.pattern_len).zip(self.run_bits..) {
            repeat_across(columns, width, c, self.row_len, step);
        }
        steps
    }
}

const HELD: usize = 4;

/// The groups of patterns that fit the registers, of which AVX-512 has twice as many.
const fn held<S: Simd>() -> usize {
    if S::u64s::LEN == MAX_LANES { HELD } else { HELD / 2 }
}

#[inline(always)]
fn take_step<S: Simd, const WRAPPING: bool>(sum: S::u64s, step: S::u64s, is_set: bool) -> S::u64s {
    if WRAPPING && !is_set { sum - step } else { add_lanes::<S, WRAPPING>(sum, step) }
}

/// Fills `out` with column `c` of each of `count` matrices, over and over.
fn repeat_across(columns: &[u64], width: usize, c: usize, count: usize, out: &mut [u64]) {
    out[..count].iter_mut().enumerate().for_each(|(j, word)| *word = columns[j * width + c]);
    let mut done = count;
    while done < out.len() {
        out.copy_within(..done.min(out.len() - done), done);
        done *= 2;
    }
}

//! Writing past the cache.
//!
//! An ordinary store first reads its cache line from memory. For an array too large to stay in the
//! cache that read is wasted, and skipping it saves a third of the time.

#![allow(unsafe_code, reason = "non-temporal stores have no safe form")]

use std::arch::x86_64::{_mm_set_pd, _mm_sfence, _mm_stream_pd, _mm_stream_si64};

use fearless_simd::{Simd, prelude::*};

use super::{
    SubsetSums,
    output::{Double, Output},
};
use crate::lanes::MAX_LANES;

/// A smaller array may well be read back from the last-level cache.
pub(super) const LEAST_BYTES: usize = 32 << 20;

pub(super) fn fill_rows(matrices: &SubsetSums, start: u64, output: Double, out: &mut [f64]) {
    let _fence = Fence;
    matrices.fill_rows_with(start, out, Streaming(output));
}

/// Finishes the stores before the borrow of the array ends, on a panic too.
struct Fence;

impl Drop for Fence {
    fn drop(&mut self) {
        // SAFETY: every x86-64 CPU has this instruction.
        unsafe { _mm_sfence() }
    }
}

/// Memory written this way must not be touched again before a fence. Only [`fill_rows`] makes one
/// of these; it holds the fence, and the row filler never reads its output and, for an output that
/// is not `FLEXIBLE`, writes each value once.
#[derive(Clone, Copy)]
struct Streaming(Double);

impl Output for Streaming {
    type Value = f64;

    const FLEXIBLE: bool = false;

    #[inline(always)]
    fn one(self, word: u64, out: &mut f64) {
        let mut value = 0.0;
        self.0.one(word, &mut value);
        // SAFETY: `out` is valid and aligned for 8 bytes, and untouched until the fence.
        unsafe { _mm_stream_si64(std::ptr::from_mut(out).cast(), value.to_bits() as i64) }
    }

    #[inline(always)]
    fn pair<S: Simd>(self, words: [S::u64s; 2], out: &mut [f64]) {
        assert!(out.as_ptr().addr().is_multiple_of(16), "the row filler aligns its groups");
        let mut values = [0.0; 2 * MAX_LANES];
        self.0.pair::<S>(words, &mut values[..2 * S::u64s::LEN]);
        for (out, &[low, high]) in out.as_chunks_mut::<2>().0.iter_mut().zip(values.as_chunks().0) {
            // SAFETY: `out` is valid for 16 bytes, aligned as asserted, and untouched until the
            // fence.
            unsafe { _mm_stream_pd(out.as_mut_ptr(), _mm_set_pd(high, low)) }
        }
    }
}

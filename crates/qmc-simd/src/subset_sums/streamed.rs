//! Rows that go straight to memory.

#![allow(unsafe_code, reason = "non-temporal stores have no safe form")]

use fearless_simd::{Simd, prelude::*};

use super::{
    SubsetSums,
    output::{Double, Output},
};
use crate::{
    lanes::MAX_LANES,
    streaming::{Fence, store_one, store_vectors},
};

pub(super) fn fill_rows(matrices: &SubsetSums, start: u64, output: Double, out: &mut [f64]) {
    let _fence = Fence;
    matrices.fill_rows_with(start, out, Streaming(output));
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
        // SAFETY: `out` is untouched until the fence.
        unsafe { store_one(value, out) }
    }

    #[inline(always)]
    fn pair<S: Simd>(self, words: [S::u64s; 2], out: &mut [f64]) {
        let values = &mut [0.0; 2 * MAX_LANES][..2 * S::u64s::LEN];
        self.0.pair::<S>(words, values);
        // SAFETY: `out` is untouched until the fence.
        unsafe { store_vectors(words[0].token(), values, out) }
    }
}

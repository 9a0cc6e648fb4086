//! Writing past the cache.
//!
//! An ordinary store first reads its cache line from memory. For an array too large to stay in the
//! cache that read is wasted, and skipping it saves a third of the time or more.

#![allow(unsafe_code, reason = "non-temporal stores have no safe form")]

use std::arch::x86_64::{
    _mm_loadu_pd, _mm_sfence, _mm_stream_pd, _mm_stream_si64, _mm256_loadu_pd, _mm256_stream_pd,
    _mm512_loadu_pd, _mm512_stream_pd,
};

use fearless_simd::Simd;

use crate::{
    cache::{LINE, values_before_line},
    level::dispatch,
};

/// A smaller array may well be read back from the last-level cache.
pub(crate) const LEAST_BYTES: usize = 32 << 20;

/// Finishes this thread's stores when it is dropped, on a panic too.
pub(crate) struct Fence;

impl Drop for Fence {
    fn drop(&mut self) {
        // SAFETY: every x86-64 CPU has this instruction.
        unsafe { _mm_sfence() }
    }
}

/// # Safety
///
/// `out` must not be touched again until a [`Fence`] is dropped.
#[inline(always)]
pub(crate) unsafe fn store_one(value: f64, out: &mut f64) {
    // SAFETY: `out` is valid and aligned for 8 bytes, and the caller sees to the fence.
    unsafe { _mm_stream_si64(std::ptr::from_mut(out).cast(), value.to_bits() as i64) }
}

/// Copies whole vectors. Narrow stores would fill the CPU's queue, and hold up the work behind them.
///
/// # Safety
///
/// As for [`store_one`].
#[inline(always)]
pub(crate) unsafe fn store_vectors<S: Simd>(simd: S, values: &[f64], out: &mut [f64]) {
    let lanes = match (simd.level().as_avx512(), simd.level().as_avx2()) {
        (Some(_), _) => 8,
        (_, Some(_)) => 4,
        _ => 2,
    };
    assert!(out.as_ptr().addr().is_multiple_of(8 * lanes) && out.len().is_multiple_of(lanes));
    for (out, values) in out.chunks_exact_mut(lanes).zip(values.chunks_exact(lanes)) {
        let (to, from) = (out.as_mut_ptr(), values.as_ptr());
        // SAFETY: the token proves that the CPU has vectors of `lanes`. Both chunks hold that many
        // values, `to` is aligned as asserted, and the caller sees to the fence.
        unsafe {
            match lanes {
                8 => _mm512_stream_pd(to, _mm512_loadu_pd(from)),
                4 => _mm256_stream_pd(to, _mm256_loadu_pd(from)),
                _ => _mm_stream_pd(to, _mm_loadu_pd(from)),
            }
        }
    }
}

/// Fills an array from the front.
pub(crate) struct Stream<'a> {
    rest: &'a mut [f64],
}

impl Stream<'_> {
    /// Lends `work` a stream into `array`.
    pub(crate) fn over(array: &mut [f64], work: impl FnOnce(&mut Stream<'_>)) {
        let _fence = Fence;
        work(&mut Stream { rest: array });
    }

    /// Appends values. That is fastest when each push ends on a cache line.
    pub(crate) fn push(&mut self, values: &[f64]) {
        let (out, rest) = std::mem::take(&mut self.rest).split_at_mut(values.len());
        self.rest = rest;
        let head = values_before_line(out).min(out.len());
        let tail = out.len() - (out.len() - head) % LINE;
        // SAFETY: each place is written once, and the array is borrowed until `over` has fenced.
        dispatch!(simd => unsafe {
            (0..head).for_each(|i| store_one(values[i], &mut out[i]));
            if head < tail {
                store_vectors(simd, &values[head..tail], &mut out[head..tail]);
            }
            (tail..out.len()).for_each(|i| store_one(values[i], &mut out[i]));
        });
    }
}

//! Cache lines: starting on one, and fetching one while other work goes on.

use std::ops::Range;

/// Bytes in a cache line.
pub(crate) const LINE_BYTES: usize = 64;

/// Doubles or 64-bit words in a cache line.
pub(crate) const LINE: usize = LINE_BYTES / size_of::<f64>();

/// Data larger than this is unlikely to be in the cache already.
pub(crate) const LARGE_BYTES: usize = 1 << 20;

/// How many values lie between the start of `values` and the first start of a cache line. It can
/// be more than the slice holds.
#[inline(always)]
pub(crate) fn values_before_line<T>(values: &[T]) -> usize {
    values.as_ptr().align_offset(LINE_BYTES) % (LINE_BYTES / size_of::<T>())
}

/// Values that start on a cache line, since a load that straddles two lines costs double.
#[derive(Clone, Debug)]
pub(crate) struct Aligned<T> {
    storage: Vec<T>,
    range: Range<usize>,
}

impl<T: Copy + Default> Aligned<T> {
    pub(crate) fn zeros(len: usize) -> Self {
        let storage = vec![T::default(); len + LINE_BYTES / size_of::<T>()];
        let offset = values_before_line(&storage);
        Self { storage, range: offset..offset + len }
    }

    #[inline(always)]
    pub(crate) fn values(&self) -> &[T] {
        &self.storage[self.range.clone()]
    }

    #[inline(always)]
    pub(crate) fn values_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.range.clone()]
    }
}

/// Starts fetching the line of a place that will soon be read or written. Any address is harmless.
#[allow(unsafe_code, unused_unsafe, reason = "the hint is an unsafe function in older Rust")]
#[inline(always)]
pub(crate) fn prefetch(place: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has this instruction, and it neither reads, writes nor faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(place.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}

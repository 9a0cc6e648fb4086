//! Fetching memory while other work goes on.

/// Values in a cache line.
pub(crate) const LINE: usize = 8;

/// Data larger than this is unlikely to be in the cache already.
pub(crate) const LARGE_BYTES: usize = 1 << 20;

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

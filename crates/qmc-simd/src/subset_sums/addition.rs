//! The two ways to add words. Each function takes the way as a constant, so that it costs nothing.

use fearless_simd::Simd;

#[inline(always)]
pub(super) fn add<const WRAPPING: bool>(a: u64, b: u64) -> u64 {
    if WRAPPING { a.wrapping_add(b) } else { a ^ b }
}

#[inline(always)]
pub(super) fn negate<const WRAPPING: bool>(a: u64) -> u64 {
    if WRAPPING { a.wrapping_neg() } else { a }
}

#[inline(always)]
pub(super) fn add_lanes<S: Simd, const WRAPPING: bool>(a: S::u64s, b: S::u64s) -> S::u64s {
    if WRAPPING { a + b } else { a ^ b }
}

/// The sum as a word of 52 bits. Wrapping sums have 12 more, to keep their rounding out of it.
#[inline(always)]
pub(super) fn word<const WRAPPING: bool>(a: u64, b: u64) -> u64 {
    add::<WRAPPING>(a, b) >> if WRAPPING { 12 } else { 0 }
}

#[inline(always)]
pub(super) fn word_lanes<S: Simd, const WRAPPING: bool>(a: S::u64s, b: S::u64s) -> S::u64s {
    if WRAPPING { (a + b) >> 12 } else { a ^ b }
}

/// Changes `sum` from that of index `from` to that of index `to`.
#[inline(always)]
pub(super) fn advance<const WRAPPING: bool>(
    mut sum: u64,
    columns: &[u64],
    from: u64,
    to: u64,
) -> u64 {
    let mut changed = from ^ to;
    while changed != 0 {
        let c = changed.trailing_zeros();
        let column = columns[c as usize];
        sum = add::<WRAPPING>(
            sum,
            if to >> c & 1 == 1 { column } else { negate::<WRAPPING>(column) },
        );
        changed &= changed - 1;
    }
    sum
}

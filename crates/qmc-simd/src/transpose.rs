use fearless_simd::{Simd, prelude::*};

use crate::{lanes::MAX_LANES, level::dispatch};

/// Columns made at a time: one cache line of each row.
const GROUP: usize = MAX_LANES;
/// Rows made at a time, so that a group stays in the first-level cache.
const HEIGHT: usize = 256;

/// Fills a table that is stored by rows from code that makes columns.
///
/// `column(j, first, values)` must write column `j` from row `first` on. It is called for one
/// cache-sized piece at a time.
///
/// ```
/// let mut table = [0.0; 6];
/// qmc_simd::fill_by_columns(&mut table, 2, |j, first, values| {
///     for (value, i) in values.iter_mut().zip(first..) {
///         *value = (10 * i + j) as f64;
///     }
/// });
/// assert_eq!(table, [0.0, 1.0, 10.0, 11.0, 20.0, 21.0]);
/// ```
///
/// # Panics
///
/// Unless the table is a whole number of rows of `width` values.
pub fn fill_by_columns(
    table: &mut [f64],
    width: usize,
    mut column: impl FnMut(usize, usize, &mut [f64]),
) {
    assert!(width > 0 && table.len().is_multiple_of(width), "the table must hold whole rows");
    let Group(group) = &mut Group([[0.0; _]; _]);
    let is_large = size_of_val(table) > 1 << 20;
    for (band, rows) in table.chunks_mut(HEIGHT * width).enumerate() {
        let height = rows.len() / width;
        for left in (0..width).step_by(GROUP) {
            let count = GROUP.min(width - left);
            for (k, values) in group[..count].iter_mut().enumerate() {
                if is_large {
                    let share = height / count;
                    (k * share..(k + 1) * share).for_each(|i| prefetch(&rows[i * width + left]));
                }
                column(left + k, band * HEIGHT, &mut values[..height]);
            }
            dispatch!(simd => scatter(simd, &group[..count], rows, width, left));
        }
    }
}

#[repr(align(64))]
struct Group([[f64; HEIGHT]; GROUP]);

/// Starts fetching a place that a group will be written to, while its columns are being made.
#[allow(unsafe_code, unused_unsafe, reason = "the hint is an unsafe function in older Rust")]
#[inline(always)]
fn prefetch(place: &f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has this instruction, and it neither reads nor writes.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}

/// Writes the columns of a group from column `left` on: squares in registers, and then the edges.
#[inline(always)]
fn scatter<S: Simd>(simd: S, group: &[[f64; HEIGHT]], rows: &mut [f64], width: usize, left: usize) {
    let lanes = S::f64s::LEN;
    for (columns, left) in group.chunks(lanes).zip((left..).step_by(lanes)) {
        let mut done = 0;
        if columns.len() == lanes {
            for rows in rows.chunks_exact_mut(lanes * width) {
                let mut square = [S::f64s::splat(simd, 0.0); MAX_LANES];
                for k in 0..lanes {
                    square[k] = S::f64s::from_slice(simd, &columns[k][done..done + lanes]);
                }
                for _ in 0..lanes.ilog2() {
                    let old = square;
                    for k in 0..lanes / 2 {
                        (square[2 * k], square[2 * k + 1]) = old[k].interleave(old[k + lanes / 2]);
                    }
                }
                for k in 0..lanes {
                    square[k].store_slice(&mut rows[k * width + left..][..lanes]);
                }
                done += lanes;
            }
        }
        for (k, column) in columns.iter().enumerate() {
            for (row, &value) in rows[done * width..].chunks_exact_mut(width).zip(&column[done..]) {
                row[left + k] = value;
            }
        }
    }
}

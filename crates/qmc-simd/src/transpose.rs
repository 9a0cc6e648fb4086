use fearless_simd::{Simd, prelude::*};

#[cfg(target_arch = "x86_64")]
use crate::{
    cache::{Aligned, values_before_line},
    streaming,
};
use crate::{
    cache::{LARGE_BYTES, LINE, prefetch},
    lanes::MAX_LANES,
    level::dispatch,
};

/// Columns made at a time: one cache line of each row.
const GROUP: usize = MAX_LANES;
/// Rows made at a time, so that a group stays in the first-level cache.
const HEIGHT: usize = 256;
/// The widest rows of which two bands fit the second-level cache.
const NARROW: usize = 64;
/// The widest rows that are written past the cache, which takes two bands of 2 MB in it.
#[cfg(target_arch = "x86_64")]
const STREAMED: usize = 1024;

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
    #[cfg(target_arch = "x86_64")]
    if size_of_val(table) >= streaming::LEAST_BYTES && width <= STREAMED {
        return stream(table, width, column);
    }
    let (group, is_large) = (&mut Group([[0.0; _]; _]), size_of_val(table) > LARGE_BYTES);
    for (band, rows) in table.chunks_mut(HEIGHT * width).enumerate() {
        let places = rows.as_ptr_range();
        group.fill_band(rows, width, |j, values| {
            if is_large {
                // Each column fetches a share of what is written next. Memory is read fastest in
                // order, so that is the whole next band if it fits, and else this group's lines.
                let (share, step) = match width {
                    ..=NARROW => (places.end.wrapping_add(j * HEIGHT), LINE),
                    _ => {
                        let row = j % GROUP * (HEIGHT / LINE);
                        (places.start.wrapping_add(row * width + j - j % GROUP), width)
                    }
                };
                (0..HEIGHT / LINE).for_each(|i| prefetch(share.wrapping_add(i * step)));
            }
            column(j, band * HEIGHT, values);
        });
    }
}

/// Makes each band in the cache, and sends it to memory piece by piece while the next is made.
#[cfg(target_arch = "x86_64")]
fn stream(table: &mut [f64], width: usize, mut column: impl FnMut(usize, usize, &mut [f64])) {
    let (group, mut bands) = (&mut Group([[0.0; _]; _]), Aligned::zeros(2 * HEIGHT * width));
    // The skew makes each piece end on a cache line of the table.
    let (skew, count) = (values_before_line(table), table.len() / width);
    let (mut made, mut making) = bands.values_mut().split_at_mut(HEIGHT * width);
    streaming::Stream::over(table, |stream| {
        let mut ready = 0;
        for first in (0..count).step_by(HEIGHT) {
            let (len, mut sent) = (HEIGHT.min(count - first) * width, 0);
            group.fill_band(&mut making[..len], width, |j, values| {
                let end = ready.min((j + 1) * HEIGHT + skew);
                stream.push(&made[sent..end]);
                sent = end;
                column(j, first, values);
            });
            std::mem::swap(&mut made, &mut making);
            ready = len;
        }
        stream.push(&made[..ready]);
    });
}

#[repr(align(64))]
struct Group([[f64; HEIGHT]; GROUP]);

impl Group {
    /// Fills up to [`HEIGHT`] rows, with one call of `column(j, values)` for each column in turn.
    #[inline(always)]
    fn fill_band(
        &mut self,
        rows: &mut [f64],
        width: usize,
        mut column: impl FnMut(usize, &mut [f64]),
    ) {
        let height = rows.len() / width;
        for left in (0..width).step_by(GROUP) {
            let group = &mut self.0[..GROUP.min(width - left)];
            group.iter_mut().zip(left..).for_each(|(values, j)| column(j, &mut values[..height]));
            dispatch!(simd => scatter(simd, group, rows, width, left));
        }
    }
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

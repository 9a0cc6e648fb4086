use crate::vectorize;

/// Columns made at a time: one cache line of each row.
const GROUP: usize = 8;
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
    let mut group = [[0.0; HEIGHT]; GROUP];
    for (band, rows) in table.chunks_mut(HEIGHT * width).enumerate() {
        let height = rows.len() / width;
        for left in (0..width).step_by(GROUP) {
            let count = GROUP.min(width - left);
            for (k, values) in group[..count].iter_mut().enumerate() {
                column(left + k, band * HEIGHT, &mut values[..height]);
            }
            scatter(&group[..count], rows, width, left);
        }
    }
}

fn scatter(group: &[[f64; HEIGHT]], rows: &mut [f64], width: usize, left: usize) {
    vectorize(
        #[inline(always)]
        || {
            if let Ok(group) = <&[_; GROUP]>::try_from(group) {
                for (row, i) in rows.chunks_exact_mut(width).zip(0..HEIGHT) {
                    row[left..left + GROUP]
                        .copy_from_slice(&group.each_ref().map(|column| column[i]));
                }
            } else {
                for (k, column) in group.iter().enumerate() {
                    for (row, &value) in rows.chunks_exact_mut(width).zip(column) {
                        row[left + k] = value;
                    }
                }
            }
        },
    );
}

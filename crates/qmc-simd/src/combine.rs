//! Linear combinations of columns: a matrix times many vectors at once.

use fearless_simd::{Simd, prelude::*};

use crate::{
    lanes::{self, Group, WAYS, each},
    level::dispatch,
};

/// Combinations that share each load.
const TOGETHER: usize = 4;

/// Sets column i of `out` to the sum over k of `matrix[i][k]` times column k of `columns`.
///
/// Both tables hold columns of `len` values, one after another, and the terms are added in order of
/// k. A row of the matrix may be short, as those of a triangular one are, and the rest is then 0.
///
/// # Panics
///
/// Unless `out` has a column for each row, and `columns` one for each entry of the longest row.
pub fn combine(matrix: &[Vec<f64>], columns: &[f64], len: usize, out: &mut [f64]) {
    assert_eq!(out.len(), matrix.len() * len, "each row of the matrix needs one column");
    if len == 1 {
        for (row, out) in matrix.iter().zip(out) {
            *out =
                row.iter().zip(&columns[..row.len()]).fold(0.0, |sum, (entry, x)| sum + x * entry);
        }
        return;
    }
    dispatch!(simd => combine_all(simd, matrix, columns, len, out));
}

#[inline(always)]
fn combine_all<S: Simd>(simd: S, rows: &[Vec<f64>], columns: &[f64], len: usize, out: &mut [f64]) {
    let group = WAYS * S::f64s::LEN;
    let (sets, rest) = rows.as_chunks::<TOGETHER>();
    let (early, late) = out.split_at_mut(sets.len() * TOGETHER * len);
    for first in (0..len).step_by(group) {
        let part = first..len.min(first + group);
        for (set, out) in sets.iter().zip(early.chunks_exact_mut(TOGETHER * len)) {
            combine_part(simd, set, columns, len, &part, out);
        }
        for (row, out) in rest.iter().zip(late.chunks_exact_mut(len)) {
            combine_part(simd, std::array::from_ref(row), columns, len, &part, out);
        }
    }
}

#[inline(always)]
fn combine_part<S: Simd, const N: usize>(
    simd: S,
    rows: &[Vec<f64>; N],
    columns: &[f64],
    len: usize,
    part: &std::ops::Range<usize>,
    out: &mut [f64],
) {
    let shared = rows.iter().map(Vec::len).min().unwrap_or(0);
    let mut sums: [Group<S>; N] = [[S::f64s::splat(simd, 0.0); WAYS]; N];
    for k in 0..shared {
        let x = lanes::load(simd, &columns[k * len..][part.clone()]);
        for (sum, row) in sums.iter_mut().zip(rows) {
            *sum = each!(i => sum[i] + x[i] * row[k]);
        }
    }
    for (r, (mut sum, row)) in sums.into_iter().zip(rows).enumerate() {
        for (k, &entry) in row.iter().enumerate().skip(shared) {
            let x = lanes::load(simd, &columns[k * len..][part.clone()]);
            sum = each!(i => sum[i] + x[i] * entry);
        }
        lanes::store::<S>(sum, &mut out[r * len..][part.clone()]);
    }
}

//! Multiplying many vectors by a matrix that differs from the identity in only a few directions.

use fearless_simd::{Simd, prelude::*};

use crate::{
    lanes::{self, Group, WAYS, each, fused},
    level::dispatch_fused,
};

/// Sums that share each load. Two groups of sums and one of terms fit the 16 registers of AVX2.
const TOGETHER: usize = 2;

/// Replaces each row x of a table with x - Σ (x · `measured[k]`) `moved[k]`.
///
/// The table holds columns of `len` values, one after another. With r pairs of vectors, each value takes
/// 2r fused multiply-adds, however many columns there are.
///
/// # Panics
///
/// Unless the vectors come in pairs, and each has an entry for each column.
#[doc(hidden)]
pub fn subtract_low_rank(
    measured: &[Vec<f64>],
    moved: &[Vec<f64>],
    columns: &mut [f64],
    len: usize,
) {
    assert_eq!(measured.len(), moved.len(), "the vectors must come in pairs");
    let fits = |vector: &Vec<f64>| vector.len() * len == columns.len();
    assert!(measured.iter().chain(moved).all(fits), "each vector needs an entry for each column");
    if !columns.is_empty() {
        dispatch_fused!(simd => subtract(simd, measured, moved, columns, len));
    }
}

#[inline(always)]
fn subtract<S: Simd>(
    simd: S,
    measured: &[Vec<f64>],
    moved: &[Vec<f64>],
    columns: &mut [f64],
    len: usize,
) {
    let width = columns.len() / len;
    let rank = measured.len();
    let zero = [S::f64s::splat(simd, 0.0); WAYS];
    // Both phases take two vectors or two columns at a time, so their factors are laid out in pairs. A
    // missing partner has zeros.
    let entry = |vectors: &[Vec<f64>], k: usize, j: usize| {
        vectors.get(k).and_then(|vector| vector.get(j)).copied().unwrap_or(0.0)
    };
    let mut by_vectors = Vec::with_capacity(rank.div_ceil(TOGETHER) * width);
    for k in (0..rank).step_by(TOGETHER) {
        by_vectors.extend((0..width).map(|j| [entry(measured, k, j), entry(measured, k + 1, j)]));
    }
    let mut by_columns = Vec::with_capacity(width.div_ceil(TOGETHER) * rank);
    for j in (0..width).step_by(TOGETHER) {
        by_columns.extend((0..rank).map(|k| [-entry(moved, k, j), -entry(moved, k, j + 1)]));
    }

    // A copy of a few rows stays in the cache. In the table they lie a power of 2 apart, and would not.
    let mut strip = vec![zero; width.next_multiple_of(TOGETHER)];
    let mut products = vec![zero; rank.next_multiple_of(TOGETHER)];
    let group = WAYS * S::f64s::LEN;
    for first in (0..len).step_by(group) {
        let rows = first..len.min(first + group);
        for (copy, column) in strip.iter_mut().zip(columns.chunks_exact(len)) {
            *copy = lanes::load(simd, &column[rows.clone()]);
        }
        let pairs = products.as_chunks_mut::<TOGETHER>().0;
        for (pair, factors) in pairs.iter_mut().zip(by_vectors.chunks_exact(width)) {
            *pair = accumulate::<S>([zero; TOGETHER], &strip, factors);
        }
        let pairs = strip.as_chunks::<TOGETHER>().0;
        for (number, (pair, out)) in
            pairs.iter().zip(columns.chunks_mut(TOGETHER * len)).enumerate()
        {
            let sums = accumulate::<S>(*pair, &products, &by_columns[number * rank..][..rank]);
            let (one, other) = out.split_at_mut(len);
            lanes::store::<S>(sums[0], &mut one[rows.clone()]);
            if !other.is_empty() {
                lanes::store::<S>(sums[1], &mut other[rows.clone()]);
            }
        }
    }
}

/// Adds each of the `terms` to both sums, times its factor for each.
#[inline(always)]
fn accumulate<S: Simd>(
    [mut one, mut other]: [Group<S>; TOGETHER],
    terms: &[Group<S>],
    factors: &[[f64; TOGETHER]],
) -> [Group<S>; TOGETHER] {
    for (term, factors) in terms.iter().zip(factors) {
        one = each!(i => fused::<S>(term[i], factors[0], one[i]));
        other = each!(i => fused::<S>(term[i], factors[1], other[i]));
    }
    [one, other]
}

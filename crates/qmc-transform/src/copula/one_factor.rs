//! The Cholesky factor of a one-factor correlation matrix, applied in time linear in its size.
//!
//! If the correlation of inputs i and j is aᵢ aⱼ, then entry (i, j) below the factor's diagonal is a
//! number for the row times a number for the column. All rows can then share one running sum.

/// An entry may differ from its product by this much. Factoring 2048 rows leaves errors of about
/// 1e-15, and no model can tell a correlation from one that is this near.
const TOLERANCE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(super) struct OneFactor(Vec<Input>);

#[derive(Clone, Copy, Debug)]
struct Input {
    /// Its weight on the running sum of the normals before its own.
    loading: f64,
    /// Its weight on its own normal.
    diagonal: f64,
    /// The weight of its normal in the running sum.
    share: f64,
}

impl OneFactor {
    /// `None` unless these rows of a lower triangle have that form. Those of the identity do.
    pub(super) fn of(rows: &[Vec<f64>]) -> Option<Self> {
        let is_used = |j: &usize| rows[j + 1..].iter().any(|row| row[*j] != 0.0);
        // The loadings are read off the first column that has anything below its diagonal.
        let first = (0..rows.len()).find(is_used).unwrap_or(rows.len());
        let loading = |i: usize| if i > first { rows[i][first] } else { 0.0 };
        let mut inputs = Vec::new();
        for (j, row) in rows.iter().enumerate() {
            // The row with the largest loading gives the share with the least rounding error.
            let later = j + 1..rows.len();
            let clearest = later.max_by(|&a, &b| loading(a).abs().total_cmp(&loading(b).abs()));
            let share = match clearest {
                Some(i) if loading(i) != 0.0 => rows[i][j] / loading(i),
                _ => 0.0,
            };
            let fits = |(earlier, entry): (&Input, &f64)| {
                (loading(j) * earlier.share - entry).abs() <= TOLERANCE
            };
            if !inputs.iter().zip(row).all(fits) {
                return None;
            }
            inputs.push(Input { loading: loading(j), diagonal: row[j], share });
        }
        Some(Self(inputs))
    }

    /// Writes the factor times `normals` to `out`. Both have columns of `len` values, which is not 0.
    pub(super) fn apply(&self, normals: &[f64], len: usize, out: &mut [f64]) {
        let mut sums = vec![0.0; len];
        let columns = normals.chunks_exact(len).zip(out.chunks_exact_mut(len));
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (input, (normals, out)) in self.0.iter().zip(columns) {
                    for ((out, normal), sum) in out.iter_mut().zip(normals).zip(&mut sums) {
                        *out = input.loading * *sum + input.diagonal * normal;
                        *sum += input.share * normal;
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::OneFactor;
    use crate::{Factorization, covariance::factor};

    fn triangle(dim: usize, correlation: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
        let entry = |k: usize| if k / dim == k % dim { 1.0 } else { correlation(k / dim, k % dim) };
        factor(&Vec::from_iter((0..dim * dim).map(entry)), dim, Factorization::Cholesky).unwrap()
    }

    #[test]
    fn it_equals_the_product_with_the_whole_triangle() {
        let loadings: [fn(usize) -> f64; 4] = [
            |_| 0.0,
            |_| 0.5,
            |i| 0.9 * libm::cos(i as f64),
            |i| if i < 3 || i % 7 == 0 { 0.0 } else { 0.6 },
        ];
        for loading in loadings {
            let rows = triangle(200, |i, j| loading(i) * loading(j));
            let normals = Vec::from_iter((0..600).map(|k| 2.0 * libm::sin(f64::from(k * k))));
            let mut fast = vec![0.0; 600];
            let mut plain = vec![0.0; 600];
            OneFactor::of(&rows).unwrap().apply(&normals, 3, &mut fast);
            qmc_simd::combine(&rows, &normals, 3, &mut plain);
            assert!(fast.iter().zip(plain).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }

    #[test]
    fn two_factors_are_not_taken_for_one() {
        let rows = triangle(6, |i, j| if i % 2 == j % 2 { 0.5 } else { 0.2 });
        assert!(OneFactor::of(&rows).is_none());
    }
}

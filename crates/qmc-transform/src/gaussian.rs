use qmc_core::{Block, Error};

use crate::{
    Factorization, Transform,
    covariance::{self, Rows},
    transform::{coordinates, rebuild},
};

/// A multivariate normal vector: mean + A Φ⁻¹(x).
///
/// ```
/// use qmc_transform::{Factorization, Gaussian};
///
/// let pair = Gaussian::new(&[0.0, 0.0], &[4.0, 1.2, 1.2, 1.0], Factorization::Cholesky)?;
/// assert_eq!(pair.factor(), [2.0, 0.0, 0.6, 0.8]);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gaussian {
    pub(crate) mean: Vec<f64>,
    pub(crate) rows: Rows,
}

impl Gaussian {
    /// The covariance is given row by row. It may be singular, and some coordinates then go unused.
    ///
    /// # Errors
    ///
    /// If the mean is not finite, if it has over 2048 entries, or if the matrix is no covariance of
    /// that size. The error names the entry at fault, where one is.
    pub fn new(
        mean: &[f64],
        covariance: &[f64],
        factorization: Factorization,
    ) -> Result<Self, Error> {
        Self::from_rows(mean, covariance::factor(covariance, mean.len(), factorization)?)
    }

    /// The Gaussian whose matrix A is given row by row. This serves the Python package, and may change in any
    /// release.
    #[doc(hidden)]
    pub fn from_factor(mean: &[f64], factor: &[f64]) -> Result<Self, Error> {
        covariance::check_dim(mean.len())?;
        if factor.len() != mean.len() * mean.len() || !factor.iter().all(|x| x.is_finite()) {
            return Err(Error::invalid(
                "factor",
                "it must be finite, and square like the covariance",
            ));
        }
        Self::from_rows(mean, factor.chunks(mean.len()).map(Vec::from).collect())
    }

    pub(crate) fn from_rows(mean: &[f64], rows: Rows) -> Result<Self, Error> {
        if let Some(j) = mean.iter().position(|mean| !mean.is_finite()) {
            return Err(Error::invalid("mean", format!("entry {} is {}", j + 1, mean[j])));
        }
        Ok(Self { mean: mean.into(), rows })
    }

    /// The matrix A, row by row.
    pub fn factor(&self) -> Vec<f64> {
        self.rows.iter().flat_map(|row| self.in_full(row)).collect()
    }

    pub(crate) fn in_full<'a>(&self, row: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        row.iter().copied().chain(std::iter::repeat(0.0)).take(self.dim())
    }
}

impl Transform for Gaussian {
    fn dim(&self) -> usize {
        self.mean.len()
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        qmc_simd::normal_quantile(coordinates(block, self.dim())?);
        self.apply_to_scores(block)
    }

    fn apply_to_scores(&self, block: &mut Block) -> Result<(), Error> {
        coordinates(block, self.dim())?;
        let len = block.len();
        rebuild(block, self.dim(), |normals, out| qmc_simd::combine(&self.rows, normals, len, out));
        for (column, mean) in block.columns().zip(&self.mean).filter(|(_, mean)| **mean != 0.0) {
            column.iter_mut().for_each(|x| *x += mean);
        }
        Ok(())
    }
}

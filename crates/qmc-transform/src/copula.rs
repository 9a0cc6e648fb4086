use qmc_core::{Block, Error, Layout};

use crate::{Factorization, Gaussian, Marginals, Transform, transform::inside};

/// Dependent inputs with given distributions: each is its quantile at Φ of a correlated normal.
///
/// The correlations are those of the normals. The inputs' rank correlations are 6/π asin(ρ/2).
#[derive(Clone, Debug)]
pub struct GaussianCopula {
    normals: Gaussian,
    marginals: Marginals,
}

impl GaussianCopula {
    /// The correlation matrix is given row by row.
    ///
    /// # Errors
    ///
    /// Those of [`Gaussian::new`], and [`Error::Invalid`] unless the diagonal is 1.
    pub fn new(
        marginals: Marginals,
        correlation: &[f64],
        factorization: Factorization,
    ) -> Result<Self, Error> {
        let dim = marginals.dim();
        let normals = Gaussian::new(&vec![0.0; dim], correlation, factorization)?;
        let mut diagonal = (1..).zip(correlation.iter().step_by(dim + 1));
        if let Some((j, entry)) =
            diagonal.find(|(_, entry)| (*entry - 1.0).abs() > crate::covariance::SLACK)
        {
            let reason = format!("entry ({j}, {j}) is {entry:?}, and must be 1");
            return Err(Error::invalid("correlation", reason));
        }
        Ok(Self { normals, marginals })
    }

    /// The correlation of two normals whose ranks have this correlation (Spearman's).
    pub fn correlation_for_ranks(rank_correlation: f64) -> f64 {
        // The formula misses ±1 by rounding.
        if rank_correlation.abs() >= 1.0 {
            return rank_correlation;
        }
        2.0 * libm::sin(std::f64::consts::FRAC_PI_6 * rank_correlation)
    }

    /// The square root of the correlation matrix that it uses, row by row.
    pub fn factor(&self) -> Vec<f64> {
        self.normals.factor()
    }
}

impl Transform for GaussianCopula {
    fn dim(&self) -> usize {
        self.marginals.dim()
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        self.normals.apply(block)?;
        let values = block.values(Layout::Columns);
        qmc_simd::fixed_normal_cdf(values);
        values.iter_mut().for_each(|p| *p = inside(*p));
        self.marginals.apply(block)
    }
}

//! Turning a Gaussian so that its first coordinates are the directions that an integrand follows.

use nalgebra::DMatrix;
use qmc_core::{Block, Error, Integrand, Layout, PointSet};

use crate::{Gaussian, Transform, covariance, transform::check_length};

/// The step of a finite difference, in standard deviations.
const STEP: f64 = 1e-6;

impl Gaussian {
    /// The same distribution, with its coordinates along the active subspace of `function`: the
    /// eigenvectors of the mean of ∇f ∇fᵀ, largest first (Liu and Owen, 2023).
    ///
    /// `function` takes blocks of this Gaussian's vectors. It is evaluated (d + 1) n times, around
    /// the first `n` points of `pilot`, and 128 randomized ones are enough. The first coordinate is
    /// then the one to pre-integrate.
    ///
    /// # Errors
    ///
    /// If the dimensions differ, if the pilot has too few points, or if the function fails, is not
    /// finite, or is flat at all of them.
    pub fn aligned(
        &self,
        function: &dyn Integrand,
        pilot: &dyn PointSet,
        n: u64,
    ) -> Result<Self, Error> {
        let dim = self.dim();
        check_length("the function", function.dim(), dim)?;
        Error::check_size("number of pilot points", n, 1 << 20, "a few hundred are enough")?;
        let (factor, mut outer) = (self.factor(), DMatrix::zeros(dim, dim));
        let (mut center, mut nearby, mut values) = (Block::new(), Block::new(), Block::new());
        for index in 0..n {
            center.fill(pilot, index, 1, Layout::Columns)?;
            self.apply(&mut center)?;
            // Row k is a step along coordinate k, and the last row is the point itself.
            nearby.reshape(dim + 1, dim, Layout::Columns);
            for ((column, x), row) in
                nearby.columns().zip(center.values(Layout::Columns)).zip(factor.chunks(dim))
            {
                column.fill(*x);
                column.iter_mut().zip(row).for_each(|(x, slope)| *x += STEP * slope);
            }

            let failed =
                |source| Error::Integrand { replicate: 0, indices: index..index + 1, source };
            values.evaluate(function, &mut nearby).map_err(failed)?;
            for column in values.columns() {
                if !column.iter().all(|value| value.is_finite()) {
                    return Err(failed("it has no finite value near this pilot point".into()));
                }
                let gradient =
                    nalgebra::DVector::from_fn(dim, |k, _| (column[k] - column[dim]) / STEP);
                outer.ger(1.0, &gradient, &gradient, 1.0);
            }
        }
        if !(outer.amax() > 0.0 && outer.amax().is_finite()) {
            let reason = "the function's slope is 0 at every pilot point, or too large to square";
            return Err(Error::not_applicable("the active subspace", reason));
        }
        let (_, directions) = covariance::eigen(outer)?;
        let turn = |row: &[f64]| {
            directions.as_slice().chunks(dim).map(|axis| covariance::dot(row, axis)).collect()
        };
        Self::from_rows(&self.mean, factor.chunks(dim).map(turn).collect())
    }
}

//! Gaussians that are turned towards a function, and the calls that are priced on them.

use numpy::{PyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use rqmc::{
    Block, Error, Layout, Sampling,
    transform::{self, Gaussian},
};

use crate::{callback::Callback, convert::Outcome};

/// The factor of a Gaussian, after it is turned along the active subspace of a function.
#[pyfunction]
pub(crate) fn aligned_factor(
    py: Python<'_>,
    mean: Vec<f64>,
    factor: Vec<f64>,
    callback: Callback,
    n: u64,
    seed: u64,
) -> Outcome<Vec<f64>> {
    let gaussian = Gaussian::from_factor(&mean, &factor)?;
    let pilot = Sampling::default().sampler(mean.len(), None)?.replicate(seed, 0)?;
    callback.run(py, |function| Ok(gaussian.aligned(function, &pilot, n)?.factor()))
}

#[pyclass(frozen)]
pub(crate) struct BasketCall(transform::BasketCall);

#[pymethods]
impl BasketCall {
    #[new]
    fn new(mean: Vec<f64>, factor: Vec<f64>, weights: Vec<f64>, strike: f64) -> Outcome<Self> {
        let logs = Gaussian::from_factor(&mean, &factor)?;
        Ok(Self(transform::BasketCall::new(&logs, &weights, strike)?))
    }

    /// The value at each of some points, which lie by rows.
    fn at<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArrayDyn<'_, f64>,
    ) -> Outcome<Bound<'py, PyArray1<f64>>> {
        let dim = rqmc::Integrand::dim(&self.0);
        let rows = rows.as_slice()?;
        let len = rows.len() / dim;
        let mut points = Block::new();
        points.reshape(len, dim, Layout::Rows).copy_from_slice(&rows[..len * dim]);
        let mut values = Block::new();
        let outcome = py.detach(|| values.evaluate(&self.0, &mut points));
        outcome.map_err(|error| Error::invalid("points", error.to_string()))?;
        Ok(PyArray1::from_slice(py, values.values(Layout::Rows)))
    }
}

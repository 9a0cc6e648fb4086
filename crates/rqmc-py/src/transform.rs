//! Quantiles, Gaussians and paths, in place in NumPy's arrays.

use numpy::{PyReadonlyArray1, PyReadwriteArray1, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use rqmc::{
    Block, Error, Layout, Seed,
    transform::{Brownian, Construction, Dealer, Factorization, Gaussian, Transform},
};

use crate::convert::Outcome;

#[pyclass(frozen)]
pub(crate) struct Distribution(pub(crate) rqmc::Distribution);

#[pymethods]
impl Distribution {
    #[new]
    fn new(name: &str, parameters: Vec<f64>) -> Outcome<Self> {
        Ok(Self(rqmc::distribution(name, &parameters)?))
    }

    fn invert(&self, py: Python<'_>, mut values: PyReadwriteArrayDyn<'_, f64>) -> Outcome<()> {
        let values = values.as_slice_mut()?;
        py.detach(|| self.0.invert(values));
        Ok(())
    }
}

/// Inverts each value with parameters of its own.
#[pyfunction]
pub(crate) fn invert_each(
    py: Python<'_>,
    name: &str,
    mut values: PyReadwriteArray1<'_, f64>,
    first: PyReadonlyArray1<'_, f64>,
    second: PyReadonlyArray1<'_, f64>,
) -> Outcome<()> {
    let (values, first, second) = (values.as_slice_mut()?, first.as_slice()?, second.as_slice()?);
    if first.len() != values.len() || second.len() != values.len() {
        return Err(Error::invalid("parameters", "each value needs its own").into());
    }
    let mut block = Block::new();
    block.reshape(values.len(), 1, Layout::Columns).copy_from_slice(values);
    let deal = || {
        Dealer::learn(0, |_, _| ())?.deal(&mut block, Seed::new(0), |k, draws| {
            values[k] = match name {
                "gamma" => draws.gamma(first[k], second[k]),
                "beta" => draws.beta(first[k], second[k]),
                "poisson" => draws.poisson(first[k]) as f64,
                _ => draws.binomial(first[k] as u64, second[k]) as f64,
            };
        })
    };
    Ok(py.detach(deal).map(drop)?)
}

/// By rows.
#[pyfunction]
pub(crate) fn gaussian_factor(
    py: Python<'_>,
    covariance: Vec<f64>,
    is_triangular: bool,
) -> Outcome<Vec<f64>> {
    let kind =
        if is_triangular { Factorization::Cholesky } else { Factorization::PrincipalComponents };
    Ok(py
        .detach(|| Gaussian::new(&vec![0.0; covariance.len().isqrt()], &covariance, kind))?
        .factor())
}

/// Turns rows of uniform numbers into paths.
#[pyfunction]
pub(crate) fn brownian(
    py: Python<'_>,
    mut rows: PyReadwriteArrayDyn<'_, f64>,
    times: Vec<f64>,
    covariance: Option<Vec<f64>>,
    construction: &str,
) -> Outcome<()> {
    let construction: Construction = construction.parse()?;
    let (rows, mut block) = (rows.as_slice_mut()?, Block::new());
    let motion = py.detach(|| match covariance {
        Some(matrix) => Brownian::correlated(&times, matrix.len().isqrt(), &matrix, construction),
        None => Brownian::new(&times, construction),
    })?;
    let dim = motion.dim();
    for part in rows.chunks_mut(dim * ((1 << 15) / dim).max(16)) {
        py.check_signals()?;
        let len = part.len() / dim;
        block.reshape(len, dim, Layout::Rows).copy_from_slice(&part[..len * dim]);
        py.detach(|| motion.apply(&mut block))?;
        part[..len * dim].copy_from_slice(block.values(Layout::Rows));
    }
    Ok(())
}

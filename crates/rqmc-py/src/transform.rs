//! Quantiles, Gaussians and paths, in place in NumPy's arrays.

use numpy::{PyReadonlyArray1, PyReadwriteArray1, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use rqmc::{
    Block, Error, Layout,
    transform::{self, Brownian, Factorization, Gaussian, GaussianCopula, Marginals},
};

use crate::{
    convert::{Outcome, interruptible},
    message::PlainNotices,
};

/// The values that are inverted between two looks for Ctrl-C.
const BETWEEN_SIGNALS: usize = 1 << 16;

#[pyclass(frozen)]
pub(crate) struct Distribution(pub(crate) rqmc::Distribution, PlainNotices);

#[pymethods]
impl Distribution {
    /// A `name` with no parameters is the whole text of a distribution, as a model file has it.
    #[new]
    fn new(name: &str, parameters: Vec<f64>) -> Outcome<Self> {
        if !parameters.is_empty() || transform::parameter_names(name).is_ok() {
            return Ok(Self(rqmc::distribution(name, &parameters)?, Vec::new()));
        }
        let (law, doubt) = rqmc::model::parse_distribution(name).map_err(Error::from)?;
        Ok(Self(law, doubt.into_iter().collect()))
    }

    #[getter]
    fn warnings(&self) -> PlainNotices {
        self.1.clone()
    }

    fn quantile(&self, p: f64) -> f64 {
        self.0.quantile(p)
    }

    fn invert(&self, py: Python<'_>, mut values: PyReadwriteArrayDyn<'_, f64>) -> Outcome<()> {
        for part in values.as_slice_mut()?.chunks_mut(BETWEEN_SIGNALS) {
            py.check_signals()?;
            py.detach(|| self.0.invert(part));
        }
        Ok(())
    }
}

/// Inverts each value with parameters of its own.
#[pyfunction]
pub(crate) fn invert_each(
    py: Python<'_>,
    name: &str,
    mut values: PyReadwriteArray1<'_, f64>,
    parameters: Vec<PyReadonlyArray1<'_, f64>>,
) -> Outcome<()> {
    const PART: usize = 1024;
    let parameters =
        parameters.iter().map(|each| each.as_slice()).collect::<Result<Vec<_>, _>>()?;
    for (part, first) in values.as_slice_mut()?.chunks_mut(PART).zip((0..).step_by(PART)) {
        py.check_signals()?;
        let own = Vec::from_iter(
            parameters.iter().map(|each| each.get(first..first + part.len()).unwrap_or_default()),
        );
        py.detach(|| transform::invert_each(name, &own, part))?;
    }
    Ok(())
}

/// One quantile, with no table.
#[pyfunction]
pub(crate) fn invert_one(name: &str, p: f64, parameters: Vec<f64>) -> Outcome<f64> {
    let mut value = [p];
    transform::invert_each(name, &Vec::from_iter(parameters.chunks(1)), &mut value)?;
    Ok(value[0])
}

/// A map from rows of the unit cube to vectors that are no longer.
#[pyclass(frozen)]
pub(crate) struct Transform {
    map: Box<dyn transform::Transform>,
    /// The square root of its covariance, by rows. It is empty for a path.
    #[pyo3(get)]
    factor: Vec<f64>,
}

/// Factoring a large matrix takes long enough to want Ctrl-C.
fn factored(
    py: Python<'_>,
    entries: usize,
    make: impl FnOnce() -> Result<Transform, Error> + Send + 'static,
) -> Outcome<Transform> {
    if entries < 1 << 16 { Ok(make()?) } else { interruptible(py, move |_| make()) }
}

#[pymethods]
impl Transform {
    #[staticmethod]
    fn gaussian(
        py: Python<'_>,
        mean: Vec<f64>,
        covariance: Vec<f64>,
        is_triangular: bool,
    ) -> Outcome<Self> {
        let kind = if is_triangular {
            Factorization::Cholesky
        } else {
            Factorization::PrincipalComponents
        };
        factored(py, covariance.len(), move || {
            let gaussian = Gaussian::new(&mean, &covariance, kind)?;
            Ok(Self { factor: gaussian.factor(), map: Box::new(gaussian) })
        })
    }

    #[staticmethod]
    fn of_factor(mean: Vec<f64>, factor: Vec<f64>) -> Outcome<Self> {
        Ok(Self { map: Box::new(Gaussian::from_factor(&mean, &factor)?), factor })
    }

    /// To uniform numbers that depend on each other. Infinite `freedom` gives the Gaussian copula.
    #[staticmethod]
    fn copula(
        py: Python<'_>,
        mut correlation: Vec<f64>,
        of_ranks: bool,
        freedom: f64,
    ) -> Outcome<Self> {
        if of_ranks {
            correlation.iter_mut().for_each(|x| *x = GaussianCopula::correlation_for_ranks(*x));
        }
        factored(py, correlation.len(), move || {
            let uniforms = vec![rqmc::Distribution::uniform(0.0, 1.0)?; correlation.len().isqrt()];
            let copula = GaussianCopula::new(
                Marginals::new(uniforms),
                &correlation,
                Factorization::Cholesky,
            )?
            .with_degrees_of_freedom(freedom)?;
            Ok(Self { factor: copula.factor(), map: Box::new(copula) })
        })
    }

    #[staticmethod]
    fn brownian(
        py: Python<'_>,
        times: Vec<f64>,
        covariance: Option<Vec<f64>>,
        construction: &str,
    ) -> Outcome<Self> {
        let construction = construction.parse()?;
        factored(py, times.len() * times.len(), move || {
            let motion = match covariance {
                Some(matrix) => {
                    Brownian::correlated(&times, matrix.len().isqrt(), &matrix, construction)
                }
                None => Brownian::new(&times, construction),
            }?;
            Ok(Self { factor: Vec::new(), map: Box::new(motion) })
        })
    }

    /// Transforms each row in place. A vector that is shorter than its point takes the end of the row.
    fn apply(&self, py: Python<'_>, mut rows: PyReadwriteArrayDyn<'_, f64>) -> Outcome<()> {
        let (dim, mut block) = (self.map.dim(), Block::new());
        for part in rows.as_slice_mut()?.chunks_mut(dim * ((1 << 15) / dim).max(16)) {
            py.check_signals()?;
            let len = part.len() / dim;
            block.reshape(len, dim, Layout::Rows).copy_from_slice(&part[..len * dim]);
            py.detach(|| self.map.apply(&mut block))?;
            for (row, vector) in part.chunks_exact_mut(dim).zip(block.rows()) {
                row[dim - vector.len()..].copy_from_slice(vector);
            }
        }
        Ok(())
    }
}

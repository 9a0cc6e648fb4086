//! A Gaussian random field.

use std::cell::RefCell;

use numpy::{PyReadonlyArray2, PyReadwriteArray2};
use pyo3::prelude::*;
use rqmc::{
    Block, Layout,
    transform::{self, Transform, matern},
};

use crate::convert::Outcome;

#[derive(FromPyObject)]
pub(crate) enum Places {
    /// The shape and the spacing.
    Grid(Vec<usize>, f64),
    Listed(Vec<Vec<f64>>),
}

#[derive(FromPyObject)]
pub(crate) enum Covariance {
    /// The smoothness and the length.
    Matern(f64, f64),
    OfDistance(Py<PyAny>),
}

#[pyclass(frozen)]
pub(crate) struct GaussianField(transform::GaussianField);

#[pymethods]
impl GaussianField {
    #[new]
    fn new(py: Python<'_>, places: Places, covariance: Covariance, dim: usize) -> Outcome<Self> {
        let raised = RefCell::new(None);
        let covariance: Box<dyn Fn(f64) -> f64> = match &covariance {
            &Covariance::Matern(smoothness, length) => Box::new(matern(smoothness, length)?),
            Covariance::OfDistance(function) => Box::new(|distance| {
                if raised.borrow().is_some() {
                    return f64::NAN;
                }
                let value = function.call1(py, (distance,)).and_then(|value| value.extract(py));
                value.map_err(|exception| raised.replace(Some(exception))).unwrap_or(f64::NAN)
            }),
        };
        // Making a large field takes long, and asks for covariances all along.
        let covariance = |distance| match py.check_signals() {
            Ok(()) => covariance(distance),
            Err(exception) => {
                raised.replace(Some(exception));
                f64::NAN
            }
        };
        let field = match places {
            Places::Grid(shape, spacing) => {
                transform::GaussianField::on_grid(&shape, spacing, covariance)
            }
            Places::Listed(rows) => transform::GaussianField::at_places(
                &rows.concat(),
                rows.first().map_or(1, Vec::len),
                covariance,
            ),
        };
        match raised.take() {
            Some(exception) => Err(exception.into()),
            None => Ok(Self(field?.truncated(dim)?)),
        }
    }

    /// The number of modes, and the share of the variance that they carry.
    fn figures(&self) -> (usize, f64) {
        (self.0.dim(), self.0.explained())
    }

    fn apply(
        &self,
        py: Python<'_>,
        points: PyReadonlyArray2<'_, f64>,
        mut out: PyReadwriteArray2<'_, f64>,
    ) -> Outcome<()> {
        // A block has few enough values to take a fraction of a second, so that Ctrl-C is soon heard.
        const MOST_ROWS: usize = 64;
        const MOST_VALUES: usize = 1 << 18;
        let dim = self.0.dim();
        let width = self.0.width();
        let len = (MOST_VALUES / dim.max(width)).clamp(1, MOST_ROWS);
        let mut block = Block::new();
        for (rows, out) in
            points.as_slice()?.chunks(len * dim).zip(out.as_slice_mut()?.chunks_mut(len * width))
        {
            py.check_signals()?;
            block.reshape(rows.len() / dim, dim, Layout::Rows).copy_from_slice(rows);
            py.detach(|| self.0.apply(&mut block))?;
            out.copy_from_slice(block.values(Layout::Rows));
        }
        Ok(())
    }
}

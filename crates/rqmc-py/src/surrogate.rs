//! A fitted kernel surrogate.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use rqmc::stats;

use crate::{convert::Outcome, units::Pickled};

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Surrogate(pub(crate) stats::Surrogate);

#[pymethods]
impl Surrogate {
    #[new]
    fn from_json(text: &str) -> Outcome<Self> {
        Ok(Self(serde_json::from_str(text)?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<Pickled<'py>> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.0)?,)))
    }

    /// The mean, the error, the weights and the evaluations.
    fn figures(&self) -> (f64, f64, Vec<f64>, u64) {
        (self.0.mean(), self.0.error(), self.0.weights().into(), self.0.evaluations())
    }

    fn at(
        &self,
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        is_variance: bool,
    ) -> Outcome<Vec<f64>> {
        let mut values = Vec::new();
        for row in rows.as_slice()?.chunks(self.0.dim()) {
            py.check_signals()?;
            values.push(
                py.detach(|| if is_variance { self.0.variance(row) } else { self.0.predict(row) })?,
            );
        }
        Ok(values)
    }
}

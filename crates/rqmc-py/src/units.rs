//! Units of work and their tallies, which become JSON on their way to an executor and back.

use numpy::PyReadonlyArray2;
use pyo3::{prelude::*, types::PyType};
use rqmc::stats;

use crate::convert::Outcome;

/// What `__reduce__` returns: a class, and the text to call it with.
pub(crate) type Pickled<'py> = (Bound<'py, PyType>, (String,));

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Tally(pub(crate) stats::Tally);

#[pymethods]
impl Tally {
    #[new]
    fn from_json(text: &str) -> Outcome<Self> {
        Ok(Self(serde_json::from_str(text)?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<Pickled<'py>> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.0)?,)))
    }
}

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Unit {
    pub(crate) unit: stats::Unit,
    pub(crate) seed: u64,
}

#[pymethods]
impl Unit {
    #[new]
    fn from_json(text: &str) -> Outcome<Self> {
        let (unit, seed) = serde_json::from_str(text)?;
        Ok(Self { unit, seed })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<Pickled<'py>> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&(&self.unit, self.seed))?,)))
    }

    /// The unit's seed, replicate and first index.
    #[getter]
    fn place(&self) -> (u64, usize, u64) {
        (self.seed, self.unit.replicate(), self.unit.indices().start)
    }

    #[getter]
    fn rows(&self) -> u64 {
        self.unit.indices().end - self.unit.indices().start
    }

    /// A tally of just these values, which is far smaller than they are. It is `None` if they have a
    /// fault, which the study can then name with its point.
    fn record(&self, values: PyReadonlyArray2<'_, f64>) -> Outcome<Option<Tally>> {
        Ok(self.unit.record(values.as_slice()?).ok().map(Tally))
    }
}

//! The host of a study in Python: it shows the progress, and has Python carry out the units.

use std::{
    ops::ControlFlow,
    sync::{Arc, atomic::Ordering},
};

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use rqmc::{
    Error, Progress,
    study::{Host, Work},
};

use crate::{
    callback::PythonIntegrand,
    convert::Raised,
    units::{Tally, Unit},
};

/// The attributes of `rqmc._hosting.Units`.
#[derive(FromPyObject)]
pub(crate) struct Units {
    /// The most rows in one.
    rows: u64,
    /// From a unit to the model's values at its points.
    evaluate: Py<PyAny>,
    /// With an executor: from some units, what the pilots learnt, and whether the work is direct, to
    /// an iterator of each unit with its tally or its values.
    spread: Option<Py<PyAny>>,
}

/// The most units that go to an executor at once. It bounds the memory of a very large run.
const MOST_UNITS_IN_FLIGHT: usize = 1 << 16;

pub(crate) struct PythonHost {
    pub(crate) raised: Arc<Raised>,
    /// Is told the work that is done, and that which is planned.
    pub(crate) watcher: Option<Py<PyAny>>,
    pub(crate) integrand: Option<Arc<PythonIntegrand>>,
    pub(crate) units: Option<Units>,
    pub(crate) seed: u64,
}

/// What a worker makes of a unit.
#[derive(FromPyObject)]
enum Done<'py> {
    Summed(PyRef<'py, Tally>),
    Values(PyReadonlyArray2<'py, f64>),
}

impl PythonHost {
    /// Hands what was done to the study. The outer error is Python's, and the inner one the study's.
    fn hand_back(work: &Work<'_>, unit: &Unit, done: Done<'_>) -> PyResult<Result<(), Error>> {
        Ok(match done {
            Done::Summed(part) => work.merge(&part.0),
            Done::Values(values) => work.record(&unit.unit, values.as_slice()?),
        })
    }

    /// NumPy then fills its own array with the points, so nothing is copied.
    fn evaluate_here(&self, work: &Work<'_>, evaluate: &Py<PyAny>) -> Result<(), Error> {
        self.raised.attempt(|py| {
            while let Some(unit) = work.take() {
                let unit = Bound::new(py, Unit { unit, seed: self.seed })?;
                let values = evaluate.bind(py).call1((&unit,))?;
                if let Err(error) =
                    Self::hand_back(work, unit.get(), Done::Values(values.extract()?))?
                {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        })?
    }

    fn evaluate_elsewhere(&self, work: &Work<'_>, spread: &Py<PyAny>) -> Result<(), Error> {
        let learnt = serde_json::to_string(work.learnt())
            .map_err(|error| Error::invalid("change of variables", error.to_string()))?;
        self.raised.attempt(|py| {
            loop {
                let taken = std::iter::from_fn(|| work.take()).take(MOST_UNITS_IN_FLIGHT);
                let units = Vec::from_iter(taken.map(|unit| Unit { unit, seed: self.seed }));
                if units.is_empty() {
                    return Ok(Ok(()));
                }
                for item in spread.bind(py).call1((units, &learnt, work.is_direct()))?.try_iter()? {
                    let (unit, done): (PyRef<'_, Unit>, Done<'_>) = item?.extract()?;
                    if let Err(error) = Self::hand_back(work, &unit, done)? {
                        return Ok(Err(error));
                    }
                }
            }
        })?
    }
}

impl Host for PythonHost {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        self.raised.tell(self.watcher.as_ref(), progress)
    }

    fn exploring(&self, is_exploring: bool) {
        if let Some(integrand) = &self.integrand {
            integrand.is_exploring.store(is_exploring, Ordering::Relaxed);
        }
    }

    fn batch(&self) -> Option<u64> {
        self.units.as_ref().map(|units| units.rows)
    }

    fn evaluate(&self, work: &Work<'_>) -> Result<(), Error> {
        match &self.units {
            Some(Units { spread: Some(spread), .. }) => self.evaluate_elsewhere(work, spread),
            Some(Units { evaluate, .. }) if work.is_direct() => self.evaluate_here(work, evaluate),
            _ => work.run_here(),
        }
    }
}

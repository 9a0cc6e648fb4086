//! Python asks a tally for units of work, evaluates them in batches as large as it likes, and hands
//! back the values. A unit or a tally becomes JSON only when it is pickled.

use std::sync::{Arc, OnceLock};

use numpy::PyReadonlyArray2;
use pyo3::{prelude::*, types::PyType};
use rqmc::{Error, PointSet, stats};

use crate::{
    adaptation::Adaptation,
    callback::Callback,
    convert::{EstimateReport, Outcome, PlanOptions},
    outcomes::Outcomes,
    points::Points,
};

/// What `__reduce__` returns: a class, and the text to call it with.
type Pickled<'py> = (Bound<'py, PyType>, (String,));

#[pyclass(module = "rqmc._rust")]
pub(crate) struct Tally {
    tally: stats::Tally,
    /// The missing work that has not been taken yet.
    units: Box<dyn Iterator<Item = stats::Unit> + Send + Sync>,
    /// The first exception of the function of the means.
    raised: Arc<OnceLock<PyErr>>,
}

impl From<stats::Tally> for Tally {
    fn from(tally: stats::Tally) -> Self {
        Self { tally, units: Box::new(std::iter::empty()), raised: Arc::default() }
    }
}

#[pymethods]
impl Tally {
    #[new]
    fn from_json(text: &str) -> Outcome<Self> {
        Ok(serde_json::from_str::<stats::Tally>(text)?.into())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<Pickled<'py>> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.tally)?,)))
    }

    #[staticmethod]
    fn start(
        py: Python<'_>,
        options: PlanOptions,
        points: &Points,
        callback: Callback,
    ) -> Outcome<Self> {
        let plan = options.plan()?;
        Ok(callback.run(py, |integrand, _| plan.tally(integrand, &points.sampler))?.into())
    }

    /// Lines up the missing work. Returns the evaluations that are done, and those that are
    /// planned.
    fn begin(&mut self, py: Python<'_>, len: u64) -> Outcome<(u64, u64)> {
        let units = self.tally.units(len);
        self.units = Box::new(self.or_raised(py, units)?);
        let progress = self.tally.progress();
        Ok((progress.done, progress.planned))
    }

    /// The next units that were lined up.
    fn take(&mut self, count: usize) -> Vec<Unit> {
        let seed = self.tally.seed();
        self.units.by_ref().take(count).map(|unit| Unit { unit, seed }).collect()
    }

    fn record(
        &mut self,
        unit: &Unit,
        values: PyReadonlyArray2<'_, f64>,
        points: &Points,
    ) -> Outcome<()> {
        let (replicate, first) = (unit.unit.replicate(), unit.unit.indices().start);
        let recorded = self.tally.record(replicate, first, values.as_slice()?);
        Ok(recorded.map_err(|error| unit.with_point(error, points))?)
    }

    fn merge(&mut self, part: &Self) -> Outcome<()> {
        Ok(self.tally.merge(&part.tally)?)
    }

    /// Reports the first `shown` means, and then the values of `function`, which takes a list of all
    /// means and returns a list.
    fn combine_after(&mut self, shown: usize, function: Py<PyAny>) {
        let raised = Arc::clone(&self.raised);
        self.tally.combine_after(shown, move |means| {
            let values = Python::attach(|py| function.call1(py, (means,))?.extract(py));
            // With no values, the estimate ends in an error.
            values.map_err(|exception| raised.set(exception)).unwrap_or_default()
        });
    }

    /// The report, and any kept values. `trials` are the evaluations that Python made before it
    /// began.
    fn estimate(
        &self,
        py: Python<'_>,
        trials: u64,
        skips: bool,
        adaptation: Option<&Adaptation>,
    ) -> Outcome<(EstimateReport, Option<Outcomes>)> {
        let estimate = self.or_raised(py, py.detach(|| self.tally.estimate()))?.with_pilot(trials);
        let mut estimate = if skips { estimate.with_skipped() } else { estimate };
        if let Some(adaptation) = adaptation {
            estimate = adaptation.0.finish(estimate);
        }
        Ok((EstimateReport::new(&estimate), estimate.outcomes().map(Outcomes)))
    }
}

impl Tally {
    fn or_raised<T>(&self, py: Python<'_>, outcome: Result<T, Error>) -> Outcome<T> {
        match self.raised.get() {
            Some(exception) => Err(exception.clone_ref(py).into()),
            None => Ok(outcome?),
        }
    }
}

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Unit {
    unit: stats::Unit,
    seed: u64,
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

    /// A tally of just its values, for a function that Rust wraps.
    fn run(&self, py: Python<'_>, callback: Callback, points: &Points) -> Outcome<Tally> {
        Ok(callback.run(py, |integrand, _| self.unit.run(integrand, &points.sampler))?.into())
    }

    /// A tally of just its values.
    fn record(&self, values: PyReadonlyArray2<'_, f64>, points: &Points) -> Outcome<Tally> {
        let part = self.unit.record(values.as_slice()?);
        Ok(part.map_err(|error| self.with_point(error, points))?.into())
    }
}

impl Unit {
    /// Adds the point to an error about a value.
    fn with_point(&self, mut error: Error, points: &Points) -> Error {
        if let Error::NonFinite { replicate, index, point, .. } = &mut error
            && let Ok(set) = points.replicate(self.seed, *replicate)
        {
            point.resize(set.dim(), 0.0);
            set.point(*index, point);
        }
        error
    }
}

//! Python evaluates the integrand, in batches as large as it likes, and the values are summed here.
//! Units and their results travel as JSON.

use std::sync::atomic::{AtomicUsize, Ordering};

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::{prelude::*, types::PyDict};
use rqmc::{
    Block, Integrand, IntegrandError, Layout,
    stats::{self, Unit},
};

use crate::{
    convert::{self, Outcome, PlanOptions},
    points::Points,
};

/// Gives back values that are known already, in the order that a unit asks for them.
struct Replay<'a> {
    dim: usize,
    outputs: usize,
    values: &'a [f64],
    next: AtomicUsize,
}

impl Integrand for Replay<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&self, _: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let out = values.values(Layout::Rows);
        let first = self.next.fetch_add(out.len(), Ordering::Relaxed);
        out.copy_from_slice(
            self.values.get(first..first + out.len()).ok_or("there are too few values")?,
        );
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}

#[pyclass]
pub(crate) struct Tally {
    tally: stats::Tally,
    units: Box<dyn Iterator<Item = Unit> + Send + Sync>,
}

#[pymethods]
impl Tally {
    #[new]
    fn new(options: PlanOptions, points: &Points, outputs: usize) -> Outcome<Self> {
        let shape = Replay { dim: points.0.dim(), outputs, values: &[], next: AtomicUsize::new(0) };
        Ok(Self {
            tally: options.plan()?.tally(&shape, &points.0)?,
            units: Box::new(std::iter::empty()),
        })
    }

    /// Lines up the missing work. Returns the evaluations that are done, and those that are
    /// planned.
    fn begin(&mut self, len: u64) -> Outcome<(u64, u64)> {
        self.units = Box::new(self.tally.units(len)?);
        Ok((self.tally.progress().done, self.tally.progress().planned))
    }

    /// The next units, each with its replicate, its first index and its length.
    fn take(&mut self, count: usize) -> Outcome<Vec<(String, usize, u64, u64)>> {
        let describe = |unit: Unit| {
            let indices = unit.indices();
            Ok((
                serde_json::to_string(&unit)?,
                unit.replicate(),
                indices.start,
                indices.end - indices.start,
            ))
        };
        self.units.by_ref().take(count).map(describe).collect()
    }

    fn merge(&mut self, part: &str) -> Outcome<()> {
        Ok(self.tally.merge(&serde_json::from_str(part)?)?)
    }

    fn estimate<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyDict>> {
        convert::estimate(py, &py.detach(|| self.tally.estimate())?)
    }
}

/// The partial sums of a unit's values.
#[pyfunction]
pub(crate) fn record(
    py: Python<'_>,
    unit: &str,
    points: &Points,
    values: PyReadonlyArray2<'_, f64>,
) -> Outcome<String> {
    let replay = Replay {
        dim: points.0.dim(),
        outputs: values.shape()[1],
        values: values.as_slice()?,
        next: AtomicUsize::new(0),
    };
    py.detach(|| {
        Ok(serde_json::to_string(&serde_json::from_str::<Unit>(unit)?.run(&replay, &points.0)?)?)
    })
}

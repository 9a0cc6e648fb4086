//! A Python function as an integrand.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use rqmc::{Block, Error, Integrand, IntegrandError, Layout, RareOutcome};

use crate::convert::{Outcome, Raised};

/// The attributes of `rqmc._functions.Callback`.
#[derive(FromPyObject)]
pub(crate) struct Callback {
    /// From an array of points to one of values, both with a row for each point. Its second argument
    /// says whether the points are a pilot's, and it may then return `None` for a failure.
    function: Py<PyAny>,
    dim: usize,
    outputs: usize,
    /// The inputs whose outcomes are listed: the coordinate of each, its distribution and its parameters.
    listed: Vec<(usize, String, Vec<f64>)>,
}

pub(crate) struct PythonIntegrand {
    callback: Callback,
    raised: Arc<Raised>,
    pub(crate) is_exploring: AtomicBool,
}

impl Callback {
    /// Does `work` without the GIL, which is taken again for each call of the function.
    pub(crate) fn run<T: Send>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&dyn Integrand) -> Result<T, Error> + Send,
    ) -> Outcome<T> {
        let integrand = PythonIntegrand::new(self, Arc::default());
        let outcome = py.detach(|| work(&integrand));
        integrand.raised.or(py, outcome)
    }
}

impl PythonIntegrand {
    pub(crate) fn new(callback: Callback, raised: Arc<Raised>) -> Self {
        Self { callback, raised, is_exploring: AtomicBool::new(false) }
    }
}

impl Integrand for PythonIntegrand {
    fn dim(&self) -> usize {
        self.callback.dim
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let is_exploring = self.is_exploring.load(Ordering::Relaxed);
        let has_values = self.raised.attempt(|py| {
            let shape = [points.len(), points.width()];
            let points = PyArray1::from_slice(py, points.values(Layout::Rows)).reshape(shape)?;
            let result = self.callback.function.call1(py, (points, is_exploring))?;
            let Some(result) = result.extract::<Option<PyReadonlyArray2<'_, f64>>>(py)? else {
                return Ok(false);
            };
            for (out, value) in values.values(Layout::Rows).iter_mut().zip(result.as_array()) {
                *out = *value;
            }
            Ok(true)
        })?;
        if has_values { Ok(()) } else { Err("it raised an exception".into()) }
    }

    fn outputs(&self) -> usize {
        self.callback.outputs
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        let mut outcomes = Vec::new();
        for (coordinate, name, parameters) in &self.callback.listed {
            let Ok(input) = rqmc::transform::distribution(name, parameters) else { continue };
            outcomes.extend(input.rare_outcomes(*coordinate));
        }
        // Python counts from 0.
        outcomes.iter_mut().for_each(|each| each.input = format!("input {}", each.coordinate));
        outcomes
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}

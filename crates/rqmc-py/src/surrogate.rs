//! A fitted kernel surrogate.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use rqmc::stats;

use crate::{
    callback::Callback,
    convert::{Outcome, PlanOptions},
    estimators::cubature,
    points::Points,
};

#[pyclass(frozen)]
pub(crate) struct Surrogate(stats::Surrogate);

#[pymethods]
impl Surrogate {
    #[new]
    fn new(
        py: Python<'_>,
        callback: Callback,
        options: PlanOptions,
        points: &Points,
        smoothness: u32,
        periodization: &str,
        weight: Option<f64>,
    ) -> Outcome<Self> {
        let (mut kernel, plan) = (cubature(smoothness, periodization)?, options.plan()?);
        if let Some(weight) = weight {
            kernel = kernel.weight(weight);
        }
        Ok(Self(
            callback.run(py, |function, _| kernel.surrogate(&plan, function, &points.sampler))?,
        ))
    }

    #[staticmethod]
    fn params(py: Python<'_>, dim: usize, n: Option<u64>) -> Option<String> {
        py.detach(|| rqmc::Sampling::surrogate_params(dim, n))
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

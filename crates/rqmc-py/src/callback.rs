//! A Python function as an integrand.

use std::{
    ops::ControlFlow,
    sync::{Arc, OnceLock},
};

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use rqmc::{
    Block, Error, Integrand, IntegrandError, Layout, Progress,
    stats::{Antithetic, Preintegrated, Skipping},
};

use crate::{
    adaptation::Adaptation,
    convert::{Outcome, Watcher},
};

/// The attributes of `rqmc._functions.Callback`.
#[derive(FromPyObject)]
pub(crate) struct Callback {
    /// From an array of points of the unit cube to one of values, both with a row for each point.
    function: Py<PyAny>,
    dim: usize,
    outputs: usize,
    /// Is told the work that is done, and that which is planned.
    watcher: Py<PyAny>,
    wrappers: Wrappers,
}

/// The attributes of `rqmc._functions.Wrappers`.
#[derive(FromPyObject)]
struct Wrappers {
    adaptation: Option<Py<Adaptation>>,
    preintegrate: Option<usize>,
    antithetic: bool,
    skips: bool,
}

/// The relative tolerance of pre-integration.
const QUADRATURE: f64 = 1e-9;

impl Wrappers {
    fn around<'a>(
        &'a self,
        function: &'a PythonIntegrand,
    ) -> Result<Box<dyn Integrand + 'a>, Error> {
        let mut integrand: Box<dyn Integrand> = Box::new(function);
        if let Some(adaptation) = &self.adaptation {
            integrand = Box::new(adaptation.get().0.apply(integrand));
        }
        if let Some(coordinate) = self.preintegrate {
            integrand = Box::new(Preintegrated::new(integrand, coordinate, QUADRATURE)?);
        }
        if self.antithetic {
            integrand = Box::new(Antithetic::new(integrand));
        }
        Ok(if self.skips { Box::new(Skipping::new(integrand)) } else { integrand })
    }
}

pub(crate) struct PythonIntegrand {
    callback: Callback,
    /// The first exception, which ends the work and is raised as it was.
    raised: Arc<OnceLock<PyErr>>,
}

impl Callback {
    /// Does `work` without the GIL, which is taken again for each call of the function.
    pub(crate) fn run<T: Send>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&dyn Integrand, Watcher<'_>) -> Result<T, Error> + Send,
    ) -> Outcome<T> {
        let integrand = PythonIntegrand::new(self, Arc::default());
        let watcher = |Progress { done, planned, .. }| {
            let tell =
                |py: Python<'_>| integrand.callback.watcher.call1(py, (done, planned)).map(drop);
            if integrand.attempt(tell) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let outcome =
            py.detach(|| work(&*integrand.callback.wrappers.around(&integrand)?, &watcher));
        match integrand.raised.get() {
            Some(exception) => Err(exception.clone_ref(py).into()),
            None => Ok(outcome?),
        }
    }
}

impl PythonIntegrand {
    pub(crate) fn new(callback: Callback, raised: Arc<OnceLock<PyErr>>) -> Self {
        Self { callback, raised }
    }

    /// Whether `work` was done without an exception. After the first, none is begun.
    fn attempt(&self, work: impl FnOnce(Python<'_>) -> PyResult<()>) -> bool {
        self.raised.get().is_none()
            && Python::attach(work).map_err(|error| self.raised.set(error)).is_ok()
    }
}

impl Integrand for PythonIntegrand {
    fn dim(&self) -> usize {
        self.callback.dim
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let is_done = self.attempt(|py| {
            let shape = [points.len(), points.width()];
            let points = PyArray1::from_slice(py, points.values(Layout::Rows)).reshape(shape)?;
            let result = self.callback.function.call1(py, (points,))?;
            let result: PyReadonlyArray2<'_, f64> = result.extract(py)?;
            for (out, value) in values.values(Layout::Rows).iter_mut().zip(result.as_array()) {
                *out = *value;
            }
            Ok(())
        });
        if is_done { Ok(()) } else { Err("it raised an exception".into()) }
    }

    fn outputs(&self) -> usize {
        self.callback.outputs
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}

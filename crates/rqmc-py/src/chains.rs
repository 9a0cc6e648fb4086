//! Markov chains, arrays and particle filters, whose steps are taken in NumPy.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use rqmc::{
    Error, Method,
    chains::{Source, batched},
};

use crate::{
    convert::{EstimateReport, Outcome, Raised},
    options::{PlanOptions, SamplingOptions},
};

/// The attributes of `rqmc._particles.Swarm`. All of its arrays are flat.
#[derive(FromPyObject)]
pub(crate) struct Swarm {
    draws: usize,
    advance: Py<PyAny>,
    keys: Option<Py<PyAny>>,
}

struct PythonParticles {
    swarm: Swarm,
    raised: Raised,
}

impl batched::Particles for PythonParticles {
    fn draws(&self) -> usize {
        self.swarm.draws
    }

    fn has_keys(&self) -> bool {
        self.swarm.keys.is_some()
    }

    fn keys(&self, states: &[f64]) -> Vec<f64> {
        let Some(keys) = &self.swarm.keys else { return Vec::new() };
        let found = self.raised.attempt(|py| {
            let found = keys.call1(py, (PyArray1::from_slice(py, states),))?;
            Ok(found.extract::<PyReadonlyArray1<'_, f64>>(py)?.as_array().to_vec())
        });
        // With no keys, the run ends in an error.
        found.unwrap_or_default()
    }

    fn advance(
        &self,
        place: (usize, u64),
        states: &[f64],
        points: Vec<f64>,
    ) -> Result<(Vec<f64>, Vec<f64>), Error> {
        self.raised.attempt(|py| {
            let arguments =
                (place, PyArray1::from_slice(py, states), PyArray1::from_vec(py, points));
            let result = self.swarm.advance.call1(py, arguments)?;
            let [states, values]: [PyReadonlyArray1<'_, f64>; 2] = result.extract(py)?;
            Ok((states.as_array().to_vec(), values.as_array().to_vec()))
        })
    }
}

impl Swarm {
    fn run(
        self,
        py: Python<'_>,
        work: impl FnOnce(&PythonParticles) -> Result<rqmc::Estimate, Error> + Send,
    ) -> Outcome<EstimateReport> {
        let model = PythonParticles { swarm: self, raised: Raised::default() };
        let estimate = model.raised.or(py, py.detach(|| work(&model)))?;
        Ok(EstimateReport::new(&estimate))
    }
}

#[pyfunction]
pub(crate) fn array(
    py: Python<'_>,
    swarm: Swarm,
    start: Vec<f64>,
    max_steps: u64,
    options: PlanOptions,
    sampling: SamplingOptions,
) -> Outcome<EstimateReport> {
    let (plan, source) = (options.plan()?, Source::from(sampling.sampling()?));
    swarm.run(py, |model| batched::array(model, &start, max_steps, &plan, &source))
}

/// `size` is the dimension of a state and the number of times.
#[pyfunction]
pub(crate) fn particle_filter(
    py: Python<'_>,
    swarm: Swarm,
    size: (usize, usize),
    options: PlanOptions,
    method: &str,
) -> Outcome<EstimateReport> {
    let (plan, source) = (options.plan()?, Source::from(method.parse::<Method>()?));
    swarm.run(py, |model| batched::filter(model, size, &plan, &source))
}

/// The attributes of `rqmc._chains.Steps`. All of its arrays are flat.
#[derive(FromPyObject)]
pub(crate) struct Steps {
    draws: usize,
    advance: Py<PyAny>,
    observe: Option<Py<PyAny>>,
}

struct PythonChains {
    steps: Steps,
    raised: Raised,
}

impl PythonChains {
    /// The array that `call` returns. A step of scouts that fails returns `None`, and raises nothing.
    fn array_from(
        &self,
        call: impl for<'py> FnOnce(Python<'py>) -> PyResult<Bound<'py, PyAny>>,
    ) -> Result<Vec<f64>, Error> {
        let found = self.raised.attempt(|py| {
            let array = call(py)?.extract::<Option<PyReadonlyArray1<'_, f64>>>()?;
            Ok(array.map(|array| array.as_array().to_vec()))
        })?;
        found.ok_or(Error::Cancelled)
    }
}

impl batched::Chains for PythonChains {
    fn draws(&self) -> usize {
        self.steps.draws
    }

    fn advance(&self, step: &batched::Step<'_>) -> Result<Vec<f64>, Error> {
        self.array_from(|py| {
            let states = PyArray1::from_slice(py, step.states);
            let points = PyArray1::from_slice(py, step.points);
            let arguments = (step.is_scouting, step.seed, step.number, states, points);
            self.steps.advance.bind(py).call1(arguments)
        })
    }

    fn observe(&self, step: &batched::Step<'_>, states: &[f64]) -> Result<Vec<f64>, Error> {
        let Some(observe) = &self.steps.observe else { return Ok(states.into()) };
        self.array_from(|py| {
            let states = PyArray1::from_slice(py, states);
            observe.bind(py).call1((step.is_scouting, step.number, states))
        })
    }
}

#[pyfunction]
pub(crate) fn chain(
    py: Python<'_>,
    steps: Steps,
    starts: Vec<Vec<f64>>,
    burn_in: u64,
    options: PlanOptions,
    method: &str,
) -> Outcome<EstimateReport> {
    let model = PythonChains { steps, raised: Raised::default() };
    let source = Source::from(method.parse::<Method>()?);
    // The steps are too short to be worth giving up the GIL between them.
    let estimate = batched::chain(&model, &starts, burn_in, &options.plan()?, &source);
    Ok(EstimateReport::new(&model.raised.or(py, estimate)?))
}

//! Markov chains, arrays and particle filters, whose steps are taken in NumPy.

use std::{cell::OnceCell, sync::OnceLock};

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{
    Error, Method, PointSet, Seed,
    chains::{Cud, CudFamily, Source, batched},
};

use crate::{
    convert::{EstimateReport, Outcome, PlanOptions},
    points::SamplingOptions,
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
    /// The first exception, which ends the work and is raised as it was.
    raised: OnceLock<PyErr>,
}

impl PythonParticles {
    fn attempt<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, Error> {
        Python::attach(work).map_err(|exception| {
            self.raised.get_or_init(|| exception);
            Error::Cancelled
        })
    }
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
        let found = self.attempt(|py| {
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
        self.attempt(|py| {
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
        let model = PythonParticles { swarm: self, raised: OnceLock::new() };
        let outcome = py.detach(|| work(&model));
        match model.raised.into_inner() {
            Some(exception) => Err(exception.into()),
            None => Ok(EstimateReport::new(&outcome?)),
        }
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

/// The estimate of a driven chain, with its bias allowed for. `average` takes a number of steps, a
/// number of replicates and a seed, and returns a row of means for each replicate.
#[pyfunction]
pub(crate) fn driven_chain(
    options: PlanOptions,
    average: Bound<'_, PyAny>,
) -> Outcome<EstimateReport> {
    let (plan, raised) = (options.plan()?, OnceCell::new());
    let estimate =
        plan.run_biased(plan.given_n().unwrap_or(0), Cud::LEAST_ROWS, |n, replicates, seed| {
            match average
                .call1((n, replicates, seed))
                .and_then(|rows| rows.extract::<Vec<Vec<f64>>>())
            {
                Ok(means) => {
                    let plan = plan.clone().replicates(means.len()).seed(seed);
                    plan.repeat(n, |replicate, _| Ok(means[replicate].clone()))
                }
                Err(exception) => {
                    raised.get_or_init(|| exception);
                    Err(Error::Cancelled)
                }
            }
        });
    match raised.into_inner() {
        Some(exception) => Err(exception.into()),
        None => Ok(EstimateReport::new(&estimate?)),
    }
}

/// Rows of the driving sequence of `n` steps, for each replicate: the same as in Rust.
#[pyfunction]
pub(crate) fn driving_rows(
    py: Python<'_>,
    mut out: PyReadwriteArrayDyn<'_, f64>,
    n: u64,
    seed: u64,
    start: u64,
) -> Outcome<()> {
    let &[_, len @ 1..=usize::MAX, dim] = out.shape() else {
        return Err(Error::invalid("buffer", "it must have replicates, rows and columns").into());
    };
    let (cud, out) = (Cud::new(CudFamily::Harase, n, dim)?, out.as_slice_mut()?);
    let fill =
        |(rows, replicate)| cud.shifted(Seed::new(seed).child(replicate)).fill_rows(start, rows);
    Ok(py.detach(|| out.chunks_mut(len * dim).zip(0..).try_for_each(fill))?)
}

//! The estimators that run whole in Rust, calling back for any values that they need.

use std::{ops::ControlFlow, sync::OnceLock};

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray2};
use pyo3::{prelude::*, types::PyDict};
use rqmc::{
    Block, Comparison, Error, Integrand, IntegrandError, Layout, Progress, Summary,
    stats::{EffectiveDimension, Sensitivity},
    transform::{BoxProbability, Factorization, Gaussian},
};

use crate::{
    convert::{self, Outcome, PlanOptions, Watcher, figure, interruptible, texts},
    points::{Points, SamplingOptions},
};

/// A function from an array of points to one of values, its dimension and its number of outputs,
/// and a function to tell of progress.
type Parts = (Py<PyAny>, usize, usize, Py<PyAny>);

struct Callback {
    parts: Parts,
    /// The first exception, which ends the work and is raised as it was.
    raised: OnceLock<PyErr>,
}

impl Callback {
    fn attempt(&self, work: impl FnOnce(Python<'_>) -> PyResult<()>) -> bool {
        self.raised.get().is_none()
            && Python::attach(work).map_err(|error| self.raised.set(error)).is_ok()
    }

    fn run<T: Send>(
        py: Python<'_>,
        parts: Parts,
        work: impl FnOnce(&Self, Watcher<'_>) -> Result<T, Error> + Send,
    ) -> Outcome<T> {
        let callback = Self { parts, raised: OnceLock::new() };
        let watcher = |Progress { done, planned, .. }| {
            let goes_on =
                callback.attempt(|py| callback.parts.3.call1(py, (done, planned)).map(drop));
            if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let outcome = py.detach(|| work(&callback, &watcher));
        callback.raised.into_inner().map_or_else(|| Ok(outcome?), |error| Err(error.into()))
    }
}

impl Integrand for Callback {
    fn dim(&self) -> usize {
        self.parts.1
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let is_done = self.attempt(|py| {
            let shape = [points.len(), points.width()];
            let result = self.parts.0.call1(
                py,
                (PyArray1::from_slice(py, points.values(Layout::Rows)).reshape(shape)?,),
            )?;
            let result: PyReadonlyArray2<'_, f64> = result.extract(py)?;
            values
                .values(Layout::Rows)
                .iter_mut()
                .zip(result.as_array())
                .for_each(|(out, value)| *out = *value);
            Ok(())
        });
        if is_done { Ok(()) } else { Err("it raised an exception".into()) }
    }

    fn outputs(&self) -> usize {
        self.parts.2
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}

#[pyfunction]
pub(crate) fn sensitivity<'py>(
    py: Python<'py>,
    parts: Parts,
    run: (PlanOptions, PyRef<'_, Points>),
    groups: Vec<Vec<usize>>,
    interactions: usize,
) -> Outcome<Bound<'py, PyDict>> {
    let (options, points) = run;
    let (plan, sampler) = (options.plan()?, &points.0);
    let sensitivity = groups
        .iter()
        .fold(Sensitivity::new().interactions(interactions), |all, group| all.group(group));
    let analysis = Callback::run(py, parts, |f, watcher| {
        sensitivity.run_with_progress(&plan, f, sampler, watcher)
    })?;
    let figures = |summaries: &[Summary]| Vec::from_iter(summaries.iter().map(figure));
    let dimension = |found: Option<&EffectiveDimension>| {
        found.map(|found| (found.value(), found.range().into_inner()))
    };
    let outputs = analysis.outputs().iter().map(|indices| {
        let lists =
            [indices.first_order(), indices.total(), indices.group_closed(), indices.group_total()]
                .map(figures);
        let singles = [indices.mean(), indices.variance(), indices.mean_dimension()].map(figure);
        (
            lists,
            singles,
            [indices.truncation_dimension(), indices.superposition_dimension()].map(dimension),
        )
    });
    let report = PyDict::new(py);
    report.set_item("outputs", Vec::from_iter(outputs))?;
    report.set_item("n", analysis.n())?;
    report.set_item("evaluations", analysis.evaluations())?;
    report.set_item("warnings", texts(analysis.warnings()))?;
    Ok(report)
}

#[pyfunction]
pub(crate) fn compare<'py>(
    py: Python<'py>,
    parts: Parts,
    methods: Option<Vec<SamplingOptions>>,
    settings: (Option<u64>, u64, usize, usize, u64),
) -> Outcome<Bound<'py, PyDict>> {
    let (min_n, max_n, replicates, output, seed) = settings;
    let comparison =
        Comparison::new().max_n(max_n).replicates(replicates).output(output).seed(seed).threads(1);
    let mut comparison = min_n.into_iter().fold(comparison, Comparison::min_n);
    if let Some(methods) = methods {
        comparison = comparison
            .methods(methods.iter().map(SamplingOptions::sampling).collect::<Result<Vec<_>, _>>()?);
    }
    let ranking = Callback::run(py, parts, |f, watcher| comparison.run_with_progress(f, watcher))?;
    let methods = ranking.methods().iter().map(|contender| {
        let rows = Vec::from_iter(
            contender.rows().iter().map(|row| (row.n, row.estimate, row.variance, row.seconds)),
        );
        (contender.sampling().to_string(), contender.rate(), rows)
    });
    let report = PyDict::new(py);
    report.set_item("methods", Vec::from_iter(methods))?;
    report.set_item("best", ranking.best().sampling().to_string())?;
    report
        .set_item("ties", Vec::from_iter(ranking.ties().map(|tie| tie.sampling().to_string())))?;
    report.set_item("recommendation", ranking.recommendation())?;
    report.set_item("warnings", texts(ranking.warnings()))?;
    Ok(report)
}

#[pyfunction]
pub(crate) fn probability<'py>(
    py: Python<'py>,
    problem: [Vec<f64>; 4],
    freedom: Option<f64>,
    options: PlanOptions,
    sampling: SamplingOptions,
) -> Outcome<Bound<'py, PyDict>> {
    let [mean, covariance, lower, upper] = problem;
    let estimate = interruptible(py, move |watcher| {
        let (x, plan) =
            (Gaussian::new(&mean, &covariance, Factorization::Cholesky)?, options.plan()?);
        let chance = match freedom {
            Some(freedom) => BoxProbability::student_t(&x, freedom, &lower, &upper),
            None => BoxProbability::normal(&x, &lower, &upper),
        }?;
        plan.run_with_progress(
            &chance,
            &sampling.sampling()?.sampler(chance.dim(), plan.given_n())?,
            watcher,
        )
    })?;
    convert::estimate(py, &estimate)
}

/// The estimate from a row of means for each replicate.
#[pyfunction]
pub(crate) fn summarize<'py>(
    py: Python<'py>,
    options: PlanOptions,
    means: Vec<Vec<f64>>,
) -> Outcome<Bound<'py, PyDict>> {
    let plan = options.plan()?.replicates(means.len());
    convert::estimate(
        py,
        &plan.repeat(plan.given_n().unwrap_or(0), |replicate, _| Ok(means[replicate].clone()))?,
    )
}

//! Multilevel estimates and Bayesian cubature.

use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;
use rqmc::{
    Error, Guards, Integrand,
    stats::{BayesianCubature, Multilevel, Periodization},
};

use crate::{
    callback::{Callback, PythonIntegrand},
    convert::{EstimateReport, Notices, Outcome, PlanOptions, notices},
    points::{Points, SamplingOptions},
};

/// The keys of a dict that `rqmc.multilevel` makes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct MultilevelOptions {
    target: f64,
    n: u64,
    replicates: usize,
    seed: u64,
    guards: String,
    cost_growth: f64,
    bias_decay: f64,
    max_levels: usize,
    budget: f64,
    sampling: SamplingOptions,
}

#[derive(IntoPyObject)]
pub(crate) struct MultilevelReport {
    mean: f64,
    std_error: f64,
    bias: f64,
    cost: f64,
    levels: Vec<EstimateReport>,
    warnings: Notices,
    text: String,
}

/// `make` takes a level, and returns its callback.
#[pyfunction]
pub(crate) fn multilevel(
    py: Python<'_>,
    make: Py<PyAny>,
    options: MultilevelOptions,
) -> Outcome<MultilevelReport> {
    let multilevel = Multilevel::new(options.target)
        .n(options.n)
        .replicates(options.replicates)
        .seed(options.seed)
        .guards(Guards::from_name(&options.guards)?)
        .cost_growth(options.cost_growth)
        .bias_decay(options.bias_decay)
        .max_levels(options.max_levels)
        .budget(options.budget)
        .threads(1);
    let (sampling, raised) = (options.sampling.sampling()?, Arc::new(OnceLock::new()));
    let level = |level: usize| {
        let callback = Python::attach(|py| make.call1(py, (level,))?.extract::<Callback>(py));
        let callback = callback.map_err(|exception| {
            raised.get_or_init(|| exception);
            Error::Cancelled
        })?;
        let integrand = PythonIntegrand::new(callback, Arc::clone(&raised));
        let sampler = sampling.sampler(integrand.dim(), None)?;
        Ok((integrand, sampler))
    };
    let outcome = py.detach(|| multilevel.run(level));
    if let Some(exception) = raised.get() {
        return Err(exception.clone_ref(py).into());
    }
    let estimate = outcome?;
    Ok(MultilevelReport {
        mean: estimate.mean(),
        std_error: estimate.std_error(),
        bias: estimate.bias(),
        cost: estimate.cost(),
        levels: estimate.levels().iter().map(EstimateReport::new).collect(),
        warnings: notices(estimate.warnings()),
        text: estimate.to_string(),
    })
}

#[pyfunction]
pub(crate) fn bayesian(
    py: Python<'_>,
    callback: Callback,
    options: PlanOptions,
    points: &Points,
    smoothness: u32,
    periodization: &str,
    full_bayes: bool,
) -> Outcome<EstimateReport> {
    let cubature = cubature(smoothness, periodization)?.full_bayes(full_bayes);
    let plan = options.plan()?;
    let estimate =
        callback.run(py, |integrand, _| cubature.run(&plan, integrand, &points.sampler))?;
    Ok(EstimateReport::new(&estimate))
}

pub(crate) fn cubature(smoothness: u32, periodization: &str) -> Result<BayesianCubature, Error> {
    let periodization = match periodization {
        "none" => Periodization::None,
        "baker" => Periodization::Baker,
        "sine" => Periodization::Sine,
        _ => return Err(Error::invalid("periodization", "it is baker, sine or none")),
    };
    Ok(BayesianCubature::new().smoothness(smoothness).periodization(periodization))
}

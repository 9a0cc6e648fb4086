//! Multilevel estimates.

use std::sync::Arc;

use pyo3::prelude::*;
use rqmc::{Guards, Integrand, stats::Multilevel};

use crate::{
    callback::{Callback, PythonIntegrand},
    convert::{EstimateReport, Notices, Outcome, Raised, notices},
    options::SamplingOptions,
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
    let sampling = options.sampling.sampling()?;
    let raised = Arc::<Raised>::default();
    let level = |level: usize| {
        let callback = raised.attempt(|py| make.call1(py, (level,))?.extract::<Callback>(py))?;
        let integrand = PythonIntegrand::new(callback, Arc::clone(&raised));
        let sampler = sampling.sampler(integrand.dim(), None)?;
        Ok((integrand, sampler))
    };
    let estimate = raised.or(py, py.detach(|| multilevel.run(level)))?;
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

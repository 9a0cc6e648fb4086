//! The estimators that run whole in Rust, calling back for any values that they need.

use std::sync::Arc;

use pyo3::prelude::*;
use rqmc::{
    Comparison, Contender, Error, Integrand, Warning,
    stats::Plan,
    transform::{BoxProbability, Factorization, Gaussian},
};

use crate::options::{PlanOptions, SamplingOptions};
use crate::{
    callback::{Callback, PythonIntegrand},
    convert::{EstimateReport, Notices, Outcome, Raised, Watcher, interruptible, notices},
};

/// The keys of a dict that `rqmc.compare` makes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct ComparisonOptions {
    methods: Option<Vec<SamplingOptions>>,
    min_n: Option<u64>,
    max_n: u64,
    replicates: usize,
    output: usize,
    seed: u64,
}

#[derive(IntoPyObject)]
struct ContenderReport {
    name: String,
    rate: Option<f64>,
    n: Vec<u64>,
    estimate: Vec<f64>,
    variance: Vec<f64>,
    seconds: Vec<f64>,
}

impl ContenderReport {
    fn new(contender: &Contender) -> Self {
        let rows = contender.rows();
        Self {
            name: contender.to_string(),
            rate: contender.rate(),
            n: rows.iter().map(|row| row.n).collect(),
            estimate: rows.iter().map(|row| row.estimate).collect(),
            variance: rows.iter().map(|row| row.variance).collect(),
            seconds: rows.iter().map(|row| row.seconds).collect(),
        }
    }
}

#[derive(IntoPyObject)]
pub(crate) struct RankingReport {
    methods: Vec<ContenderReport>,
    best: String,
    ties: Vec<String>,
    recommendation: String,
    evaluations: u64,
    warnings: Notices,
}

#[pyfunction]
pub(crate) fn compare(
    py: Python<'_>,
    callback: Callback,
    watcher: Option<Py<PyAny>>,
    options: ComparisonOptions,
) -> Outcome<RankingReport> {
    let mut comparison = Comparison::new()
        .max_n(options.max_n)
        .replicates(options.replicates)
        .output(options.output)
        .seed(options.seed)
        .threads(1);
    if let Some(min_n) = options.min_n {
        comparison = comparison.min_n(min_n);
    }
    if let Some(methods) = options.methods {
        let methods = methods.iter().map(SamplingOptions::sampling);
        comparison = comparison.methods(methods.collect::<Result<Vec<_>, _>>()?);
    }
    let raised = Arc::<Raised>::default();
    let integrand = PythonIntegrand::new(callback, Arc::clone(&raised));
    let tell = |progress| raised.tell(watcher.as_ref(), progress);
    let ranking = raised.or(py, py.detach(|| comparison.run_with_progress(&integrand, tell)))?;
    Ok(RankingReport {
        methods: ranking.methods().iter().map(ContenderReport::new).collect(),
        best: ranking.best().to_string(),
        ties: ranking.ties().map(Contender::to_string).collect(),
        recommendation: ranking.recommendation(),
        evaluations: ranking.evaluations(),
        warnings: notices(ranking.warnings()),
    })
}

/// The plan for values in a unit with this logarithm.
fn plan_in_unit(options: &PlanOptions, log_unit: f64) -> Result<Plan, Error> {
    // A tolerance must be finite, and the exponential overflows a little above this.
    const LARGEST_LOG: f64 = 700.0;
    let plan = options.plan()?;
    Ok(match options.abs_tol.filter(|&tolerance| tolerance > 0.0 && log_unit != 0.0) {
        Some(tolerance) => plan.abs_tol((tolerance.ln() - log_unit).min(LARGEST_LOG).exp()),
        None => plan,
    })
}

/// The report in a unit of about the probability if that is tiny, and the logarithm of that unit.
#[pyfunction]
pub(crate) fn probability(
    py: Python<'_>,
    problem: [Vec<f64>; 4],
    freedom: Option<f64>,
    options: PlanOptions,
    sampling: SamplingOptions,
) -> Outcome<(EstimateReport, f64)> {
    let [mean, covariance, lower, upper] = problem;
    let is_quick = mean.len() <= 2;
    let work = move |watcher: Watcher<'_>| {
        let x = Gaussian::new(&mean, &covariance, Factorization::Cholesky)?;
        let (probability, log_unit) = match freedom {
            Some(freedom) => BoxProbability::student_t(&x, freedom, &lower, &upper),
            None => BoxProbability::normal(&x, &lower, &upper),
        }?
        .scaled();
        let plan = plan_in_unit(&options, log_unit)?;
        let sampling = sampling.sampling()?;
        if let Some(value) = probability.by_quadrature() {
            return Ok((EstimateReport::new(&plan.exact(value, 1e-11 * value)?), log_unit));
        }
        let sampler = sampling.sampler(probability.dim(), plan.given_n())?;
        Ok((
            EstimateReport::new(&plan.run_with_progress(&probability, &sampler, watcher)?),
            log_unit,
        ))
    };
    if is_quick {
        Ok(work(&|_| std::ops::ControlFlow::Continue(()))?)
    } else {
        interruptible(py, work)
    }
}

/// The code and the text of the warning that a model is not repeatable.
#[pyfunction]
pub(crate) fn not_repeatable() -> Notices {
    notices(&[Warning::NotRepeatable])
}

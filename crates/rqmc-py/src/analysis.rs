//! The estimators that run whole in Rust, calling back for any values that they need.

use pyo3::prelude::*;
use rqmc::{
    Comparison, Contender, Guards, Integrand, Warning,
    stats::Density,
    transform::{BoxProbability, Factorization, Gaussian},
};

use crate::{
    callback::Callback,
    convert::{EstimateReport, Notices, Outcome, PlanOptions, Watcher, interruptible, notices},
    points::{Points, SamplingOptions},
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
            name: contender.sampling().to_string(),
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
    let ranking =
        callback.run(py, |integrand, watcher| comparison.run_with_progress(integrand, watcher))?;
    Ok(RankingReport {
        methods: ranking.methods().iter().map(ContenderReport::new).collect(),
        best: ranking.best().sampling().to_string(),
        ties: ranking.ties().map(|tie| tie.sampling().to_string()).collect(),
        recommendation: ranking.recommendation(),
        evaluations: ranking.evaluations(),
        warnings: notices(ranking.warnings()),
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
        let (plan, sampling) = (options.plan_in_unit(log_unit)?, sampling.sampling()?);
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

/// The estimate from a row of means for each replicate, and from any rows of the first one `nudged`.
#[pyfunction]
pub(crate) fn summarize(
    options: PlanOptions,
    means: Vec<Vec<f64>>,
    nudged: Vec<Vec<f64>>,
) -> Outcome<EstimateReport> {
    let plan = options.plan()?.replicates(means.len());
    let n = plan.given_n().unwrap_or(0);
    let estimate = plan.repeat(n, |replicate, _| Ok(means[replicate].clone()))?;
    Ok(EstimateReport::new(&estimate.allow_for_jumps(&nudged).with_pilot(n * nudged.len() as u64)))
}

/// The code and the text of the warning that a model is not repeatable.
#[pyfunction]
pub(crate) fn not_repeatable() -> Notices {
    notices(&[Warning::NotRepeatable])
}

/// The density of one output at each of `at`. `points` have one coordinate fewer than the function.
#[pyfunction]
pub(crate) fn density(
    py: Python<'_>,
    callback: Callback,
    options: PlanOptions,
    points: &Points,
    output: usize,
    coordinate: usize,
    at: Vec<f64>,
) -> Outcome<EstimateReport> {
    // An exception in a probe would end the run, and a conditional density seldom has a jump.
    let plan = options.plan()?.guards(Guards::Values);
    let estimate = callback.run(py, |integrand, watcher| {
        let density = Density::new(integrand, output, coordinate, &at)?;
        plan.run_with_progress(&density, &points.sampler, watcher)
    })?;
    Ok(EstimateReport::new(&estimate))
}

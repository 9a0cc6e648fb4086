//! The estimators that run whole in Rust, calling back for any values that they need.

use std::cell::OnceCell;

use pyo3::prelude::*;
use rqmc::{
    Comparison, Contender, Error, Guards, Integrand, Warning,
    chains::Cud,
    stats::{Density, EffectiveDimension, Indices, Sensitivity},
    transform::{BoxProbability, Factorization, Gaussian},
};

use crate::{
    callback::Callback,
    convert::{EstimateReport, Figure, Notices, Outcome, PlanOptions, interruptible, notices},
    points::{Points, SamplingOptions},
};

/// An effective dimension: its estimate, and the least and the most that it may be.
type Dimension = (Option<usize>, (usize, usize));

#[derive(IntoPyObject)]
struct IndicesReport {
    first_order: Vec<Figure>,
    total: Vec<Figure>,
    group_closed: Vec<Figure>,
    group_total: Vec<Figure>,
    mean: Figure,
    variance: Figure,
    mean_dimension: Figure,
    truncation_dimension: Option<Dimension>,
    superposition_dimension: Option<Dimension>,
}

impl IndicesReport {
    fn new(indices: &Indices) -> Self {
        let dimension = |found: &EffectiveDimension| (found.value(), found.range().into_inner());
        Self {
            first_order: Figure::of_each(indices.first_order()),
            total: Figure::of_each(indices.total()),
            group_closed: Figure::of_each(indices.group_closed()),
            group_total: Figure::of_each(indices.group_total()),
            mean: Figure::new(indices.mean()),
            variance: Figure::new(indices.variance()),
            mean_dimension: Figure::new(indices.mean_dimension()),
            truncation_dimension: indices.truncation_dimension().map(dimension),
            superposition_dimension: indices.superposition_dimension().map(dimension),
        }
    }
}

#[derive(IntoPyObject)]
pub(crate) struct AnalysisReport {
    outputs: Vec<IndicesReport>,
    n: u64,
    evaluations: u64,
    pilot_evaluations: u64,
    warnings: Notices,
}

#[pyfunction]
pub(crate) fn sensitivity(
    py: Python<'_>,
    callback: Callback,
    options: PlanOptions,
    points: &Points,
    groups: Vec<Vec<usize>>,
    interactions: usize,
) -> Outcome<AnalysisReport> {
    let plan = options.plan()?;
    let mut sensitivity = Sensitivity::new().interactions(interactions);
    for group in &groups {
        sensitivity = sensitivity.group(group);
    }
    let analysis = callback.run(py, |integrand, watcher| {
        sensitivity.run_with_progress(&plan, integrand, &points.sampler, watcher)
    })?;
    Ok(AnalysisReport {
        outputs: analysis.outputs().iter().map(IndicesReport::new).collect(),
        n: analysis.n(),
        evaluations: analysis.evaluations(),
        pilot_evaluations: analysis.pilot_evaluations(),
        warnings: notices(analysis.warnings()),
    })
}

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

#[pyfunction]
pub(crate) fn probability(
    py: Python<'_>,
    problem: [Vec<f64>; 4],
    freedom: Option<f64>,
    options: PlanOptions,
    sampling: SamplingOptions,
) -> Outcome<EstimateReport> {
    let [mean, covariance, lower, upper] = problem;
    let estimate = interruptible(py, move |watcher| {
        let x = Gaussian::new(&mean, &covariance, Factorization::Cholesky)?;
        let plan = options.plan()?;
        let probability = match freedom {
            Some(freedom) => BoxProbability::student_t(&x, freedom, &lower, &upper),
            None => BoxProbability::normal(&x, &lower, &upper),
        }?;
        let sampler = sampling.sampling()?.sampler(probability.dim(), plan.given_n())?;
        plan.run_with_progress(&probability, &sampler, watcher)
    })?;
    Ok(EstimateReport::new(&estimate))
}

/// The estimate from a row of means for each replicate.
#[pyfunction]
pub(crate) fn summarize(options: PlanOptions, means: Vec<Vec<f64>>) -> Outcome<EstimateReport> {
    let plan = options.plan()?.replicates(means.len());
    let n = plan.given_n().unwrap_or(0);
    Ok(EstimateReport::new(&plan.repeat(n, |replicate, _| Ok(means[replicate].clone()))?))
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

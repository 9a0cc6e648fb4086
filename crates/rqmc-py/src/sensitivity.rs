//! Sobol' indices, and the designs whose runs are made elsewhere.

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{
    Block, Layout,
    stats::{Analysis, EffectiveDimension, Indices, Sensitivity},
};

use crate::options::PlanOptions;
use crate::{
    convert::{Figure, Notices, Outcome, notices},
    points::Points,
};

/// The attributes of `rqmc._sensitivity.Asked`.
#[derive(FromPyObject)]
pub(crate) struct Asked {
    dim: usize,
    groups: Vec<Vec<usize>>,
    interactions: usize,
    second_order: bool,
    factor: Option<Vec<f64>>,
}

impl Asked {
    fn sensitivity(&self) -> Sensitivity {
        let mut sensitivity =
            Sensitivity::new().interactions(self.interactions).second_order(self.second_order);
        for group in &self.groups {
            sensitivity = sensitivity.group(group);
        }
        match &self.factor {
            Some(factor) => sensitivity.correlated(factor),
            None => sensitivity,
        }
    }
}

/// An effective dimension: its estimate, and the least and the most that it may be.
type Dimension = (Option<usize>, (usize, usize));

#[derive(IntoPyObject)]
struct IndicesReport {
    first_order: Vec<Figure>,
    total: Vec<Figure>,
    /// The index of each pair j < k, in order.
    second_order: Vec<Figure>,
    full_first_order: Vec<Figure>,
    independent_total: Vec<Figure>,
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
        let dim = indices.total().len();
        let pairs =
            (0..dim).flat_map(|j| (j + 1..dim).map_while(move |k| indices.second_order(j, k)));
        Self {
            second_order: pairs.map(Figure::new).collect(),
            full_first_order: Figure::of_each(indices.full_first_order()),
            independent_total: Figure::of_each(indices.independent_total()),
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

impl AnalysisReport {
    pub(crate) fn new(analysis: &Analysis) -> Self {
        Self {
            outputs: analysis.outputs().iter().map(IndicesReport::new).collect(),
            n: analysis.n(),
            evaluations: analysis.evaluations(),
            pilot_evaluations: analysis.pilot_evaluations(),
            warnings: notices(analysis.warnings()),
        }
    }
}

/// The runs for each point, and the usual n.
#[pyfunction]
pub(crate) fn design_size(asked: Asked, points: &Points) -> Outcome<(usize, u64)> {
    let design = asked.sensitivity().design(asked.dim)?;
    Ok((design.runs(), design.usual_n(&points.sampler)))
}

/// The points of the unit cube for the runs at some `pairs`, flattened.
#[pyfunction]
pub(crate) fn design_runs<'py>(
    asked: Asked,
    pairs: PyReadonlyArray2<'py, f64>,
) -> Outcome<Bound<'py, PyArray1<f64>>> {
    let (design, mut block, values) =
        (asked.sensitivity().design(asked.dim)?, Block::new(), pairs.as_slice()?);
    let len = values.len() / (2 * asked.dim);
    // The runs are held as they are made, and again in the array that is returned.
    let bytes = 2 * (len * size_of::<f64>()) as u128 * (design.runs() * asked.dim) as u128;
    rqmc::check_memory("this design", bytes, "take fewer points or inputs")?;
    block.reshape(len, 2 * asked.dim, Layout::Rows).copy_from_slice(&values[..len * 2 * asked.dim]);
    design.expand(&mut block);
    Ok(PyArray1::from_slice(pairs.py(), block.values(Layout::Rows)))
}

/// The indices from a row of values for each run.
#[pyfunction]
pub(crate) fn analyze_design(
    asked: Asked,
    options: PlanOptions,
    values: PyReadonlyArray2<'_, f64>,
) -> Outcome<AnalysisReport> {
    let (design, plan) = (asked.sensitivity().design(asked.dim)?, options.plan()?);
    let (outputs, rows) = (values.shape()[1], values.as_slice()?);
    Ok(AnalysisReport::new(&values.py().detach(|| design.analyze(&plan, rows, outputs))?))
}

/// The indices from Saltelli's samples, as SALib makes them.
#[pyfunction]
pub(crate) fn analyze_saltelli(
    samples: PyReadonlyArray2<'_, f64>,
    options: PlanOptions,
    values: PyReadonlyArray2<'_, f64>,
) -> Outcome<AnalysisReport> {
    let (plan, dim) = (options.plan()?, samples.shape()[1]);
    let analysis =
        Sensitivity::analyze_saltelli(&plan, dim, samples.as_slice()?, values.as_slice()?)?;
    Ok(AnalysisReport::new(&analysis))
}

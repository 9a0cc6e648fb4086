//! Telling a bounded peak from a pole.
//!
//! The largest values of a narrow peak look just like those of a tail with no mean, until the points
//! resolve its top. Climbing finds that top, or goes on rising.

use qmc_core::{Error, Integrand, Layout, Warning};

use super::{
    Adaptation,
    climbing::{Foothold, MOST_STEPS, around, climb},
    explorer::Explorer,
    proposal::Proposal,
};
use crate::{Estimate, Guards, Plan, interval::median};

/// The points among which the climbs choose their starts, and the most as one in so many of the run's.
const STARTING_POINTS: u64 = 512;
const STARTING_ONE_IN: u64 = 16;
/// A smaller run is taken to be costly, and is not checked.
const LEAST_CHECKED: u64 = 2048;
/// Nor is one that has under this many times the evaluations that the climbs may take.
const RUN_OVER_CLIMBS: u64 = 4;
/// The climbs for each output. One alone might stall beside a pole by accident.
const CLIMBS: usize = 2;
/// Only this many outputs are checked.
const MOST_OUTPUTS: usize = 4;
/// A top is level if the logarithm of the size changes by less than [`LEVEL`] over this step.
const LEVEL_STEP: f64 = 1e-5;
const LEVEL: f64 = 0.05;
/// A climb may also end near a face. It is level there if it has the same height when the coordinates
/// beyond the first of these standard deviations are moved to the second, and to the third.
const FACE: [f64; 3] = [2.5, 5.5, 7.5];
/// The top must reach this share of the run's largest value, or that came from somewhere else.
const LEAST_SHARE_OF_LARGEST: f64 = 0.9;

/// Which of the outputs that seem to have a heavy tail are in fact bounded.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Summits {
    bounded: Vec<usize>,
    /// Whether the points were moved, so that the large values are the fault of the weights.
    is_weighted: bool,
    evaluations: u64,
}

fn heavy_outputs(warning: &mut Warning) -> Option<&mut Vec<usize>> {
    match warning {
        Warning::InfiniteVariance { outputs } | Warning::MeanMayNotExist { outputs } => {
            Some(outputs)
        }
        _ => None,
    }
}

impl Adaptation {
    /// Climbs each output of `function` whose `estimate` warns of a heavy tail, to see if it has a top. That
    /// takes some hundreds of evaluations. It gives `None` if there is nothing to check, or the plan's
    /// guards may take no evaluations. For a run with no change of variables, call it on [`new`](Self::new).
    ///
    /// # Errors
    ///
    /// If no seed is given, and the system has none to give.
    pub fn find_summits(
        &self,
        function: &dyn Integrand,
        plan: &Plan,
        estimate: &Estimate,
    ) -> Result<Option<Summits>, Error> {
        let mut warnings = estimate.warnings.clone();
        let heavy =
            warnings.iter_mut().filter_map(heavy_outputs).flat_map(|outputs| outputs.clone());
        let heavy = Vec::from_iter(heavy.take(MOST_OUTPUTS));
        let points = estimate.n * estimate.replicates() as u64;
        // With controls, weights or statistics, a figure is not the mean of one output of the function.
        let is_plain = plan.auxiliary_outputs() == 0 && plan.combine.is_none();
        let most_evaluations = (CLIMBS * MOST_STEPS * function.dim()) as u64;
        let may_evaluate = plan.guards == Guards::Probe
            && points >= LEAST_CHECKED.max(RUN_OVER_CLIMBS * most_evaluations);
        if heavy.is_empty() || !is_plain || !may_evaluate || self.likeliest.is_some() {
            return Ok(None);
        }
        let unmoved = Self { proposal: Proposal::Uniform, ..self.clone() };
        let integrand = unmoved.weighted(function);
        let mut explorer = Explorer::without_sampler(&integrand, plan)?;
        let mut starts = explorer.points(STARTING_POINTS.min(points / STARTING_ONE_IN) as usize)?;
        let starts = starts.values(Layout::Rows);
        qmc_simd::normal_quantile(starts);
        let values = explorer.values_at_normals(starts);
        let is_weighted = self.proposal != Proposal::Uniform;
        let mut bounded = Vec::new();
        for output in heavy {
            let column =
                Vec::from_iter(values[output..].iter().step_by(function.outputs()).copied());
            let largest = if is_weighted { 0.0 } else { estimate.outputs[output].largest };
            if has_top(&mut explorer, output, starts, &column, largest) {
                bounded.push(output);
            }
        }
        Ok(Some(Summits { bounded, is_weighted, evaluations: explorer.evaluations() }))
    }
}

/// Whether the climbs from the most extreme of some starts all end on level ground, and one of them at
/// about the `largest` size or above.
fn has_top(
    explorer: &mut Explorer<'_>,
    output: usize,
    starts: &[f64],
    values: &[f64],
    largest: f64,
) -> bool {
    let outputs = explorer.integrand.outputs();
    let usual = median::of(values);
    let height = |value: &f64| libm::log((value - usual).abs()).max(f64::NEG_INFINITY);
    let footholds = starts.chunks(explorer.dim()).zip(values);
    let mut footholds = Vec::from_iter(
        footholds.map(|(point, value)| Foothold { point: point.into(), height: height(value) }),
    );
    footholds.sort_by(|a, b| b.height.total_cmp(&a.height));
    let mut heights = |points: &[f64]| {
        let values = explorer.values_at_normals(points);
        Vec::from_iter(values.chunks(outputs).map(|row| height(&row[output])))
    };
    let mut highest: f64 = 0.0;
    for start in footholds.into_iter().take(CLIMBS) {
        let mut is_far = |place: &Foothold| place.point.iter().any(|z| z.abs() > FACE[2]);
        let top = climb(&mut heights, start, &mut is_far);
        let at_face = |distance: f64| {
            top.point.iter().map(move |&z| if z.abs() > FACE[0] { distance.copysign(z) } else { z })
        };
        let at_faces = heights(&Vec::from_iter(at_face(FACE[1]).chain(at_face(FACE[2]))));
        let beside = around(&mut heights, &top.point, LEVEL_STEP);
        let is_level = beside.iter().all(|height| (height - top.height).abs() < LEVEL)
            && at_faces[1] <= at_faces[0] + LEVEL;
        if !is_level {
            return false;
        }
        highest = highest.max(libm::exp(top.height.max(at_faces[1])) + usual.abs());
    }
    highest.is_finite() && highest >= LEAST_SHARE_OF_LARGEST * largest
}

impl Summits {
    /// Adds its evaluations to an estimate. For each bounded output, it replaces the warning of a heavy tail
    /// with the true cause: a peak that too few points see, or that a change of variables neglects.
    pub fn finish(&self, mut estimate: Estimate) -> Estimate {
        let mut peaked = Vec::new();
        estimate.warnings.retain_mut(|warning| {
            let Some(outputs) = heavy_outputs(warning) else { return true };
            peaked.extend(outputs.extract_if(.., |output| self.bounded.contains(output)));
            !outputs.is_empty()
        });
        if self.is_weighted && !peaked.is_empty() {
            estimate.warnings.push(Warning::PilotsIncomplete { is_event: false });
        } else if !peaked.is_empty() {
            estimate.warnings.retain(|warning| {
                let Warning::FewPoints { outputs } = warning else { return true };
                peaked.extend(outputs);
                false
            });
            peaked.sort_unstable();
            peaked.dedup();
            estimate.warnings.insert(0, Warning::FewPoints { outputs: peaked });
        }
        estimate.with_pilot(self.evaluations)
    }
}

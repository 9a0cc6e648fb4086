//! Looking for ways to fail that the cross-entropy method has lost.
//!
//! Its stages follow the likeliest few ways, and drop the others. The design points that are known
//! predict the margin everywhere, so a pilot point whose margin is much lower than predicted belongs to
//! another way. A descent from there finds its design point.
//!
//! `cargo xtask study agreement` checks the constants here, on its families of events.

use std::ops::Range;

use qmc_core::{Error, Layout};

use super::{
    FARTHEST,
    design_points::{DesignPoint, descend},
};
use crate::adaptation::{
    GOLDEN,
    explorer::{Explorer, Sample},
    mixture::{Component, Densities, Factor, Mixture, dot, log_sum},
    ranks::surprises,
};

/// The points of a very wide stage, which only serve as starts. A way to fail whose margin is in a large
/// unit, or gives no hint at all, shows nowhere but in the event itself.
const SCOUTS: usize = 512;
/// Their standard deviation puts the nearest design point this many of them out. About 4% of the scouts
/// then fall in a half-space that is as likely, and 1% in one that is a third further.
const SCOUTED_INDEX: f64 = 1.75;
/// A point is followed up only if it stands this many times further forward than predicted.
const LEAST_SURPRISE: f64 = 2.0;
/// The search ends once this many evaluations in a row, or descents, have found nothing that matters.
const MOST_IDLE_EVALUATIONS: u64 = 2000;
const MOST_IDLE_DESCENTS: usize = 40;
/// But it makes this many descents in any dimension.
const LEAST_IDLE_DESCENTS: usize = 3;
/// Each way to fail costs an evaluation for each point of the run, so their number is limited.
const MOST_WAYS: usize = 256;
/// A way with less than this share of the probability is left out. The errors are twenty times as large.
const NEGLIGIBLE: f64 = 1e-4;
/// A mixture neglects a way if a component of its own would raise the logarithm of the density there by
/// this much on average. One that fits, though the boundary is curved, loses up to about 1.
const NEGLECT: f64 = 1.5;
/// That average is over this many points, which cost no evaluations.
const NEGLECT_POINTS: usize = 32;
/// The standard deviation of a new component along its axis. It is the least that the fits allow.
const ALONG: f64 = 0.84;
/// The centers of new components are spread over this many standard deviations along their axes. That
/// is two cells of 16 points, which is the fewest that a component gets by default.
const STAGGER: f64 = 0.3;

/// What the search has found.
pub(super) struct Ways {
    /// A component for each way to fail that matters, with its probability by a flat boundary.
    pub(super) components: Vec<Component>,
    /// Whether the first fit neglects any of them.
    pub(super) has_lost: bool,
    /// Whether the search was still finding more when it had to stop.
    pub(super) is_cut_short: bool,
}

/// A design point, for a sample that has never reached the event. The descents start from the plain points
/// of least margin.
pub(super) fn first_design_point(
    explorer: &mut Explorer<'_>,
    sample: &Sample,
) -> Option<DesignPoint> {
    let mut rows = Vec::from_iter((0..explorer.size).filter(|&row| !sample.values[row].is_nan()));
    rows.sort_by(|&a, &b| sample.values[a].total_cmp(&sample.values[b]));
    let starts = rows.into_iter().take(LEAST_IDLE_DESCENTS);
    let found = starts.filter_map(|row| descend(explorer, sample.row(row), &[])).next()?;
    // Further out, the upper coordinates of the cube have no digits left.
    found.point.iter().all(|&z| z < FARTHEST).then_some(found)
}

/// The law of the scouts for a design point at this distance from the origin.
pub(in crate::adaptation) fn scouts(dim: usize, index: f64) -> Mixture {
    Mixture::standard(dim, (index / SCOUTED_INDEX).max(1.0))
}

/// Adds the design points that it finds to `known`, and its scouts to `sample`.
pub(super) fn search(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    fit: &Mixture,
    log_probability: f64,
    known: &mut Vec<DesignPoint>,
) -> Result<Ways, Error> {
    let dim = explorer.dim();
    let nearest = known.iter().map(DesignPoint::index).fold(f64::INFINITY, f64::min);
    let fitted = sample.len();
    explorer.add_stage_of(SCOUTS, &scouts(dim, nearest), sample)?;
    let mut starts =
        Starts::new(sample, [0..explorer.size, fitted..sample.len(), explorer.size..fitted]);

    let test = NeglectTest::new(explorer)?;
    let mut ways = Ways { components: Vec::new(), has_lost: false, is_cut_short: false };
    let mut covered = fit.clone();
    // This takes in one design point, and returns whether it was lost.
    let mut consider = |design: &DesignPoint, ways: &mut Ways| {
        let Some(own) = component_at(design, log_probability, ways.components.len()) else {
            return false;
        };
        let is_lost = test.neglects(&covered, &own);
        if is_lost {
            covered.components.push(own.clone());
        }
        ways.has_lost |= is_lost;
        ways.components.push(own);
        is_lost
    };
    for design in &*known {
        starts.predict_with(design);
        consider(design, &mut ways);
    }

    let mut last_find = explorer.evaluations();
    let mut idle_descents = 0;
    while let Some(start) = starts.next() {
        idle_descents += 1;
        if let Some(design) = descend(explorer, start, known) {
            starts.predict_with(&design);
            if consider(&design, &mut ways) {
                last_find = explorer.evaluations();
                idle_descents = 0;
            }
            known.push(design);
        }
        if ways.components.len() >= MOST_WAYS {
            ways.is_cut_short = true;
            break;
        }
        let is_spent = explorer.evaluations() - last_find > MOST_IDLE_EVALUATIONS;
        if idle_descents >= if is_spent { LEAST_IDLE_DESCENTS } else { MOST_IDLE_DESCENTS } {
            break;
        }
    }
    Ok(ways)
}

/// The probability of the half-space beyond a design point, as a share of the one that is known.
fn share_of(design: &DesignPoint, log_probability: f64) -> f64 {
    libm::exp(libm::log(qmc_simd::normal_tail(design.index())) - log_probability)
}

pub(super) fn matters(design: &DesignPoint, log_probability: f64) -> bool {
    share_of(design, log_probability) >= NEGLIGIBLE
}

/// The component for the half-space beyond a design point, or `None` if that is negligible or not rare.
fn component_at(design: &DesignPoint, log_probability: f64, number: usize) -> Option<Component> {
    if !matters(design, log_probability) {
        return None;
    }
    let weight = share_of(design, log_probability).min(1.0);
    Some(Component { weight, ..component_beyond(&design.point, number)? })
}

/// The component of weight 1 for the half-space beyond a point, or `None` if that is not rare. `number`
/// counts such components.
pub(in crate::adaptation) fn component_beyond(point: &[f64], number: usize) -> Option<Component> {
    let index = dot(point, point).sqrt();
    if index < 1.0 {
        return None;
    }
    let axis = Vec::from_iter(point.iter().map(|z| z / index));
    // The mean of a normal beyond β is about β + 1 / β. All components take the same points, so with
    // equal offsets the boundary would cut each at the same place, and their errors would add up.
    let offset = 1.0 / index + STAGGER * ((number as f64 * GOLDEN).fract() - 0.5);
    let center = axis.iter().map(|entry| entry * (index + offset)).collect();
    let factor = Factor::Axial { axis, along: ALONG, across: 1.0 };
    Some(Component { weight: 1.0, center, factor, tail: 0.0 })
}

/// Tells whether a mixture neglects the place of another component.
pub(in crate::adaptation) struct NeglectTest {
    /// Standard normal points, by rows.
    normals: Vec<f64>,
}

impl NeglectTest {
    pub(in crate::adaptation) fn new(explorer: &mut Explorer<'_>) -> Result<Self, Error> {
        let mut normals = explorer.points(NEGLECT_POINTS)?.values(Layout::Rows).to_vec();
        qmc_simd::normal_quantile(&mut normals);
        Ok(Self { normals })
    }

    pub(in crate::adaptation) fn neglects(&self, mixture: &Mixture, own: &Component) -> bool {
        let mut old_density = mixture.densities();
        let mut own_density = Densities::of(std::slice::from_ref(own));
        let mut gain = 0.0;
        for normal in self.normals.chunks(own.center.len()) {
            let mut point = normal.to_vec();
            own.place(&mut point);
            let old = old_density.log_total(&point);
            gain += log_sum([old, own_density.log_total(&point)].into_iter()) - old;
        }
        gain > NEGLECT * NEGLECT_POINTS as f64
    }
}

/// The pilot points from which descents may start.
struct Starts<'a> {
    sample: &'a Sample,
    /// The plain points, the scouts and the other stages. Each group is ranked alone, and they take turns,
    /// so that a margin which is only curved far out does not use up the search.
    groups: [Range<usize>; 3],
    turn: usize,
    /// At each point, the least margin that a known design point predicts.
    predicted: Vec<f64>,
    is_used: Vec<bool>,
}

impl<'a> Starts<'a> {
    fn new(sample: &'a Sample, groups: [Range<usize>; 3]) -> Self {
        let is_used = sample.values.iter().map(|margin| margin.is_nan()).collect();
        Self { sample, groups, turn: 0, predicted: vec![f64::INFINITY; sample.len()], is_used }
    }

    fn predict_with(&mut self, design: &DesignPoint) {
        for (predicted, point) in self.predicted.iter_mut().zip(self.sample.rows()) {
            *predicted = predicted.min(design.linear_margin(point));
        }
    }

    /// The most surprising point of the next group that has any.
    fn next(&mut self) -> Option<&'a [f64]> {
        for _ in 0..self.groups.len() {
            let group = self.groups[self.turn % self.groups.len()].clone();
            self.turn += 1;
            let margins = &self.sample.values[group.clone()];
            let predicted = &self.predicted[group.clone()];
            let mut scores = surprises(margins, predicted);
            for ((score, &margin), &predicted) in scores.iter_mut().zip(margins).zip(predicted) {
                // Many points may share a flag for failure, and then their ranks tell little.
                if margin < 0.0 && predicted > 0.0 {
                    *score *= LEAST_SURPRISE;
                }
            }
            let unused = group.zip(scores).filter(|&(row, _)| !self.is_used[row]);
            let best = unused.max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((row, _)) = best.filter(|&(_, score)| score >= LEAST_SURPRISE) {
                self.is_used[row] = true;
                return self.sample.rows().nth(row);
            }
        }
        None
    }
}

//! Learning where an integrand lies.
//!
//! The pilots fit up to two changes of variables: a [mixture](tempering::fit_mixture) and a
//! [map of each axis](tempering::fit_axes). Short trial runs then pick the better one, or neither, and a
//! [search](lost) for what that has lost checks it. The
//! *efficiency* of some weighted points is their effective sample size as a share of their number.
//!
//! The constants here are judgements that trade pilot evaluations against a poor choice.
//! `cargo xtask study peaks` checks the errors and the coverage that they give.

mod amending;
mod lost;
mod sizes;
mod survey;
mod tempering;

use qmc_core::{Block, Error, Layout};

pub(super) use self::{
    amending::{Outcome, check},
    sizes::Sizes,
    survey::Survey,
};
use super::{
    axes::Axes,
    explorer::{Explorer, Sample, normalized},
    mixture::{Mixture, log_sum, to_cube},
    proposal::Proposal,
    rotation::variance_ratio,
};
use crate::arithmetic::Moments;

/// The most dimensions for a mixture. A covariance there has 528 entries, to be fitted to about a
/// thousand points of a stage.
const MOST_MIXED_DIM: usize = 32;

/// If plain points have this efficiency, the integrand is nearly flat and a change would gain little.
const FLAT: f64 = 0.9;
/// If they have more than this, it has no peak for a mixture to fit. A mixture that reaches it fits well.
const BROAD: f64 = 0.4;
/// Below this efficiency, trial runs would not show a proposal's variance, and it is left out of them.
const TOO_UNEVEN: f64 = 0.01;

/// The plain points that tell the size of an integrand whose map is not checked.
const UNCHECKED_POINTS: usize = 32;

/// A coordinate this many standard deviations up is within 2e-15 of 1, and has almost no digits left.
const UPPER_EDGE: f64 = 7.9;
/// A coordinate this many down is about 1e-284, near the end of the range of a float.
const LOWER_EDGE: f64 = -36.0;
/// If more than this share of the integral lies past those edges, it may diverge there.
const MOST_PAST_EDGES: f64 = 1e-6;

/// A proposal neglects a point where its density is this many times below the ideal one.
const NEGLECT_RATIO: f64 = 1000.0;
/// Plain points enter the trial runs only if they neglect less than this share of the integral.
const MOST_NEGLECTED_BY_PLAIN: f64 = 0.01;
/// A map of the axes must neglect less than this. Its errors are small, so a smaller loss would show.
const MOST_NEGLECTED_BY_AXES: f64 = 1e-4;

/// The trial runs of each proposal, each of at most half a stage. They fix its error to about a third.
const TRIAL_RUNS: usize = 6;
/// So a change of variables must beat plain points by this factor, to be chosen.
const CLEAR_GAIN: f64 = 1.3;

/// A proposal, with the pilot points that it was learnt from.
pub(super) struct PeakFit {
    pub(super) proposal: Proposal,
    pub(super) sample: Sample,
    pub(super) sizes: Sizes,
    /// Any mixture that was fitted, before its tails were chosen.
    untuned: Option<Mixture>,
    /// The variance of plain points over the proposal's, if they met in a trial.
    pub(super) gain: Option<f64>,
}

impl PeakFit {
    /// No change of variables. Its sample has enough points for a check if it `is_checked`, and otherwise
    /// just enough to tell the size of the integrand.
    pub(super) fn uniform(explorer: &mut Explorer<'_>, is_checked: bool) -> Result<Self, Error> {
        let dim = explorer.dim();
        let size = if is_checked { amending::scouts_in(dim) } else { UNCHECKED_POINTS };
        let mut sample = Sample::default();
        explorer.add_stage_of(size, &Mixture::standard(dim, 1.0), &mut sample)?;
        let sizes = Sizes::new(&sample.values, explorer.integrand.outputs());
        Ok(Self { proposal: Proposal::Uniform, sample, sizes, untuned: None, gain: None })
    }
}

/// The best proposal. If the cube `is_a_box`, its lower faces have no more digits than its upper ones.
/// `plain_gain` is what plain points will gain beyond their trial, as by a rotation. A proposal has to beat that too.
pub(super) fn fit(
    explorer: &mut Explorer<'_>,
    survey: Survey,
    is_a_box: bool,
    plain_gain: f64,
) -> Result<PeakFit, Error> {
    let plain_efficiency = survey.efficiency;
    let mut fit = survey.unmoved();
    let candidates = candidates(explorer, &mut fit, plain_efficiency, is_a_box)?;
    (fit.proposal, fit.gain) = choose(explorer, candidates, plain_gain)?;
    Ok(fit)
}

/// The proposals that are worth a trial.
fn candidates(
    explorer: &mut Explorer<'_>,
    PeakFit { sample, sizes, untuned, .. }: &mut PeakFit,
    plain_efficiency: f64,
    is_a_box: bool,
) -> Result<Vec<Proposal>, Error> {
    let dim = explorer.dim();
    if plain_efficiency > FLAT {
        return Ok(vec![Proposal::Uniform]);
    }
    let mut candidates = Vec::new();
    if plain_efficiency > TOO_UNEVEN {
        candidates.push(Proposal::Uniform);
    }
    if dim <= MOST_MIXED_DIM && plain_efficiency <= BROAD {
        let fitted = untuned.insert(tempering::fit_mixture(explorer, sample, sizes)?);
        let mixture = tempering::with_best_tails(fitted, sample, sizes);
        // The integral may diverge at a face. A change of variables would hide that from the guards.
        let lower_edge = if is_a_box { -UPPER_EDGE } else { LOWER_EDGE };
        if reaches_a_face(sample, sizes, lower_edge) {
            return Ok(vec![Proposal::Uniform]);
        }
        // Plain points that all miss a peak agree well with each other, too.
        candidates
            .retain(|_| neglected(&Axes::uniform(dim), sample, sizes) < MOST_NEGLECTED_BY_PLAIN);
        // One peak that fits this well, where no map of the axes has a start, needs no rival.
        let is_one_peak = mixture.map.components.len() == 1;
        if candidates.is_empty() && mixture.efficiency > BROAD && is_one_peak {
            return Ok(vec![Proposal::Mixture(mixture.map)]);
        }
        candidates.push(Proposal::Mixture(mixture.map));
    }
    let axes = tempering::fit_axes(explorer, sizes)?;
    // A map that has settled on one of several peaks would win the trial runs, with a wrong answer.
    let is_fit = axes.efficiency > TOO_UNEVEN
        && neglected(&axes.map, sample, sizes) < MOST_NEGLECTED_BY_AXES;
    if is_fit || candidates.is_empty() {
        candidates.push(Proposal::Axes(axes.map));
    }
    Ok(candidates)
}

/// Whether a part of the integral that matters lies where coordinates cannot be told from 0 or 1.
fn reaches_a_face(sample: &Sample, sizes: &Sizes, lower_edge: f64) -> bool {
    let weights = normalized(&sample.log_masses(&sizes.logs(&sample.values))).weights;
    let points = sample.points.chunks(sample.points.len() / weights.len()).zip(weights);
    let beyond =
        points.filter(|(point, _)| point.iter().any(|&z| z < lower_edge || z > UPPER_EDGE));
    beyond.map(|(_, weight)| weight).sum::<f64>() > MOST_PAST_EDGES
}

/// The share of the integral that a sample has seen, and that a map of the axes would hardly visit.
fn neglected(axes: &Axes, sample: &Sample, sizes: &Sizes) -> f64 {
    let logs = sizes.logs(&sample.values);
    let log_terms = sample.log_masses(&logs);
    let log_integral = log_sum(log_terms.iter().copied());
    let mut points = sample.points.clone();
    to_cube(&mut points);
    let rows = points.chunks(points.len() / logs.len()).zip(logs).zip(log_terms);
    // The ideal density is the integrand's size over its integral.
    let starved = rows.filter(|((point, log), _)| {
        log - log_integral - axes.log_density(point) > libm::log(NEGLECT_RATIO)
    });
    starved.map(|(_, log_term)| libm::exp(log_term - log_integral)).sum()
}

/// The proposal whose trial runs agree best, at equal evaluations. A smaller variance of the values is
/// not enough, since a rougher integrand gains less from RQMC. If plain points took part, it comes with
/// their variance over its own.
fn choose(
    explorer: &mut Explorer<'_>,
    mut candidates: Vec<Proposal>,
    plain_gain: f64,
) -> Result<(Proposal, Option<f64>), Error> {
    if candidates.len() == 1 {
        return Ok((candidates.swap_remove(0), None));
    }
    let mut errors = Vec::new();
    for candidate in &candidates {
        errors.push(trial_errors(explorer, candidate)?);
    }
    // Each output counts by how far it is from the best that any proposal does for it.
    let least_error = |output| errors.iter().map(|own| own[output]).fold(f64::INFINITY, f64::min);
    let best = Vec::from_iter((0..explorer.integrand.outputs()).map(least_error));
    let loss = |&k: &usize| {
        let worst =
            errors[k].iter().zip(&best).map(|(error, best)| error / best).fold(1.0, f64::max);
        if candidates[k] == Proposal::Uniform {
            worst / (CLEAR_GAIN * plain_gain.sqrt())
        } else {
            worst
        }
    };
    let winner = (0..errors.len()).min_by(|a, b| loss(a).total_cmp(&loss(b))).unwrap_or(0);
    let plain = candidates.iter().position(|candidate| *candidate == Proposal::Uniform);
    let gain = plain.map(|plain| variance_ratio(&errors[plain], &errors[winner]));
    Ok((candidates.swap_remove(winner), gain))
}

/// For each output, the standard deviation of the estimates from some short runs with this proposal.
fn trial_errors(explorer: &mut Explorer<'_>, proposal: &Proposal) -> Result<Vec<f64>, Error> {
    let dim = explorer.dim();
    let outputs = explorer.integrand.outputs();
    // Each part evaluates every point, so more parts get fewer points.
    let len = explorer.size / 2 / proposal.parts().next_power_of_two();
    let mut means = vec![[0.0; TRIAL_RUNS]; outputs];
    let mut moved = Block::new();
    let mut weights = vec![0.0; len];
    for run in 0..TRIAL_RUNS {
        let mut points = explorer.points(len)?;
        for part in 0..proposal.parts() {
            moved.reshape(len, dim, Layout::Rows).copy_from_slice(points.values(Layout::Rows));
            proposal.apply(part, &mut moved, &mut weights);
            for (row, weight) in explorer.values(&mut moved).chunks(outputs).zip(&weights) {
                // A failure is left for the run itself to report.
                for (means, value) in means.iter_mut().zip(row).filter(|(_, x)| x.is_finite()) {
                    means[run] += value * weight / len as f64;
                }
            }
        }
    }
    Ok(means.iter().map(|means| Moments::of(means).deviation()).collect())
}

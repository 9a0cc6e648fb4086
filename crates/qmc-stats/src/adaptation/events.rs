//! Learning where a rare event lies, by the cross-entropy method.
//!
//! Each stage samples from a mixture of normals, and fits the next mixture to its points of least
//! margin. The threshold on the margin so falls to 0, where the points are those of the event.
//!
//! The constants here are judgements that trade pilot evaluations against a poor or incomplete fit.
//! `cargo xtask study events` checks the errors and the coverage that they give.

use qmc_core::Error;

use super::{
    Proposal,
    explorer::{Explorer, Normalized, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Mixture, dot, to_cube},
};

/// Each component costs an evaluation for each point of the run, so their number is limited.
const MOST_COMPONENTS: usize = 8;
/// With [`KEPT`] of the probability left after each, this many stages can reach one of about 1e-25.
const MOST_STAGES: usize = 30;
/// Each stage keeps this share of its points. A smaller one takes fewer stages, but fits fewer points.
const KEPT: f64 = 0.15;
/// An event that is this likely needs no change of variables.
const COMMON: f64 = 0.05;
/// Coordinates near 1 have no digits left beyond this many standard deviations.
const FARTHEST: f64 = 8.0;
/// The wide stage adds this much to the expected squared length of a point. So its weights stay
/// moderate in any dimension.
const WIDE_EXTRA_VARIANCE: f64 = 12.0;
/// In one or two dimensions, its standard deviation is held to this.
const MOST_WIDE_SCALE: f64 = 2.5;
/// If no point is below the threshold, the next stage searches anew with this standard deviation.
const RESTART_SCALE: f64 = 2.0;
/// The stages that fit the event itself. The first such fit rests on few points, so two more refine it.
const FINAL_FITS: usize = 3;
/// The search gives up after this many stages that fail to lower the threshold.
const MOST_STALLS: usize = 6;

// The search for the most likely points, which are reported and do not affect the estimate.

/// Points within half a standard deviation of each other are one way to fail. This is its square.
const SAME_POINT: f64 = 0.25;
/// The step of the finite differences, in standard deviations. It is coarse, so that a little noise in
/// the margin does not swamp them.
const STEP: f64 = 1e-2;
/// A descent takes about this many evaluations, within the limits on its steps below.
const DESCENT_EVALUATIONS: usize = 400;
const LEAST_DESCENT_STEPS: usize = 2;
const MOST_DESCENT_STEPS: usize = 8;
/// A step aims at the boundary of the event, so these multiples of it are tried, which go a little past.
const OVERSHOOTS: [f64; 3] = [1.0001, 1.003, 1.03];
/// A step this many standard deviations out has diverged: the normal tail underflows at about 38.
const DIVERGED: f64 = 40.0;

/// What the pilots have learnt of an event.
pub(super) struct EventFit {
    pub(super) proposal: Proposal,
    /// The most likely point of each part of the event. It is empty if the event was never reached.
    pub(super) likeliest: Vec<Vec<f64>>,
}

/// Lowers the threshold on the margin in stages, until a mixture fits the event itself.
pub(super) fn learn(explorer: &mut Explorer<'_>) -> Result<EventFit, Error> {
    let dim = explorer.dim();
    let mut sample = Sample::default();
    let mut mixture = Mixture::standard(dim, 1.0);
    let mut lowest = f64::INFINITY;
    let mut stalls = 0;
    let mut final_fits = 0;
    for stage in 0..MOST_STAGES {
        let old = sample.values.len();
        explorer.add_stage(&mixture, &mut sample)?;
        let mut latest =
            Vec::from_iter(sample.values[old..].iter().copied().filter(|x| !x.is_nan()));
        latest.sort_by(f64::total_cmp);
        let Some(&level) = latest.get((KEPT * latest.len() as f64) as usize) else { break };
        if stage == 0 && latest[(COMMON * latest.len() as f64) as usize] < 0.0 {
            let likeliest = likeliest(explorer, &sample, &mixture);
            return Ok(EventFit { proposal: Proposal::Uniform, likeliest });
        }
        if stage == 0 {
            // A wide stage can meet parts of the event that the margin does not lead to from here.
            let scale = (1.0 + WIDE_EXTRA_VARIANCE / dim as f64).sqrt().min(MOST_WIDE_SCALE);
            explorer.add_stage(&Mixture::standard(dim, scale), &mut sample)?;
        }
        // Only points strictly below the level count, so that a flat margin does not hold it up.
        let threshold = level.min(lowest).max(0.0);
        let below = weights_below(&sample, threshold);
        if below.effective_size == 0.0 || (threshold > 0.0 && threshold >= lowest) {
            stalls += 1;
        }
        lowest = threshold;
        if below.effective_size > 0.0 {
            mixture =
                Cloud::new(&sample.points, &below.weights, Family::Tails).fit(MOST_COMPONENTS);
            if threshold == 0.0 {
                final_fits += 1;
            }
        } else {
            mixture = Mixture::standard(dim, RESTART_SCALE);
        }
        let is_out_of_range =
            mixture.components.iter().all(|each| each.center.iter().any(|&z| z > FARTHEST));
        if final_fits == FINAL_FITS || stalls == MOST_STALLS || is_out_of_range {
            break;
        }
    }
    let in_event = weights_below(&sample, 0.0);
    if in_event.effective_size == 0.0 {
        return Ok(EventFit { proposal: Proposal::Uniform, likeliest: Vec::new() });
    }
    // If the stages ended early, the last mixture may be that of a threshold above 0.
    if final_fits < FINAL_FITS {
        mixture = Cloud::new(&sample.points, &in_event.weights, Family::Tails).fit(MOST_COMPONENTS);
    }
    let likeliest = likeliest(explorer, &sample, &mixture);
    Ok(EventFit { proposal: Proposal::Mixture(mixture), likeliest })
}

/// The weights of the points whose margin is below `threshold`, with 0 for the others.
fn weights_below(sample: &Sample, threshold: f64) -> Normalized {
    let pairs = sample.values.iter().zip(&sample.log_weights);
    let logs =
        pairs.map(|(&margin, &log)| if margin < threshold { log } else { f64::NEG_INFINITY });
    normalized(&Vec::from_iter(logs))
}

/// For each component, the likeliest point of the event near it, in the cube.
fn likeliest(explorer: &mut Explorer<'_>, sample: &Sample, mixture: &Mixture) -> Vec<Vec<f64>> {
    let dim = explorer.dim();
    let mut spare = Vec::new();
    // Each component starts from the point of the event that is nearest to the origin, among those
    // where it has the highest density.
    let mut starts: Vec<Option<&[f64]>> = vec![None; mixture.components.len()];
    for (point, _) in
        sample.points.chunks(dim).zip(&sample.values).filter(|(_, margin)| **margin < 0.0)
    {
        let logs =
            mixture.components.iter().map(|each| each.log_density(point, &mut spare)).enumerate();
        let owner = logs.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(k, _)| k);
        let start = &mut starts[owner];
        if start.is_none_or(|start| dot(point, point) < dot(start, start)) {
            *start = Some(point);
        }
    }
    let mut found =
        Vec::from_iter(starts.into_iter().flatten().map(|start| descend(explorer, start)));
    found.sort_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
    let squared_distance = |a: &[f64], b: &[f64]| dot(a, a) - 2.0 * dot(a, b) + dot(b, b);
    let mut distinct: Vec<Vec<f64>> = Vec::new();
    for point in found {
        if distinct.iter().all(|other| squared_distance(other, &point) > SAME_POINT) {
            distinct.push(point);
        }
    }
    distinct.iter_mut().for_each(|point| to_cube(point));
    distinct
}

/// Moves a point of the event towards the origin, by the steps of Hasofer, Lind, Rackwitz and Fiessler.
/// It returns the nearest point that it has seen to lie in the event, so a rough margin does no harm.
fn descend(explorer: &mut Explorer<'_>, start: &[f64]) -> Vec<f64> {
    let dim = start.len();
    let mut best = start.to_vec();
    let mut point = start.to_vec();
    // A step evaluates the point, one neighbour for each coordinate, and the overshoots.
    let steps = DESCENT_EVALUATIONS / (1 + dim + OVERSHOOTS.len());
    for _ in 0..steps.clamp(LEAST_DESCENT_STEPS, MOST_DESCENT_STEPS) {
        let mut around = point.repeat(dim + 1);
        (0..dim).for_each(|j| around[(j + 1) * dim + j] += STEP);
        let margins = explorer.values_at_normals(&around);
        let slopes = Vec::from_iter(margins[1..].iter().map(|margin| (margin - margins[0]) / STEP));
        // The next point is the one nearest to the origin at which the linearized margin is 0.
        // If the margin is below 0 at the origin too, that is the likeliest point.
        let multiple = ((dot(&slopes, &point) - margins[0]) / dot(&slopes, &slopes)).min(0.0);
        let next = Vec::from_iter(slopes.iter().map(|slope| multiple * slope));
        if !next.iter().all(|z| z.abs() < DIVERGED) {
            break;
        }
        let trials = Vec::from_iter(
            OVERSHOOTS.into_iter().flat_map(|past| next.iter().map(move |z| past * z)),
        );
        for (trial, margin) in trials.chunks(dim).zip(explorer.values_at_normals(&trials)) {
            if margin < 0.0 && dot(trial, trial) < dot(&best, &best) {
                best = trial.into();
            }
        }
        point = next;
    }
    best
}

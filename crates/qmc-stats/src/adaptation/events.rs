//! Learning where a rare event lies, by the cross-entropy method.
//!
//! Each stage samples from a mixture of normals, and fits the next mixture to its points of least
//! margin. The threshold on the margin so falls to 0, where the points are those of the event.

use qmc_core::Error;

use super::{
    Proposal,
    explorer::{Explorer, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Mixture, dot, to_cube},
};

const MOST_COMPONENTS: usize = 8;
const MOST_STAGES: usize = 30;
/// Each stage keeps this share of its points.
const KEPT: f64 = 0.15;
/// An event that is this likely needs no change of variables.
const COMMON: f64 = 0.05;
/// Coordinates near 1 have no digits left beyond this many standard deviations.
const FARTHEST: f64 = 8.0;

/// What the pilots have learnt of an event.
pub(super) struct EventFit {
    pub(super) proposal: Proposal,
    /// The most likely point of each part of the event. It is empty if the event was never reached.
    pub(super) likeliest: Vec<Vec<f64>>,
}

pub(super) fn learn(explorer: &mut Explorer<'_>) -> Result<EventFit, Error> {
    let (dim, mut sample) = (explorer.dim(), Sample::default());
    let (mut mixture, mut lowest, mut stalls, mut arrivals) =
        (Mixture::standard(dim, 1.0), f64::INFINITY, 0, 0);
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
            let scale = (1.0 + 12.0 / dim as f64).sqrt().min(2.5);
            explorer.add_stage(&Mixture::standard(dim, scale), &mut sample)?;
        }
        // Only points strictly below the level count, so that a flat margin does not hold it up.
        let threshold = level.min(lowest).max(0.0);
        let logs = sample.values.iter().zip(&sample.log_weights);
        let (weights, count) = normalized(&Vec::from_iter(
            logs.map(|(&x, &log)| if x < threshold { log } else { f64::NEG_INFINITY }),
        ));
        // A stage that does not lower the threshold has stalled.
        stalls += usize::from(count == 0.0 || threshold > 0.0 && threshold >= lowest);
        lowest = threshold;
        if count > 0.0 {
            mixture = Cloud::new(&sample.points, &weights, Family::Tails).fit(MOST_COMPONENTS);
        } else {
            mixture = Mixture::standard(dim, 2.0);
        }
        arrivals += usize::from(threshold == 0.0 && count > 0.0);
        let is_out_of_range =
            mixture.components.iter().all(|each| each.center.iter().any(|&z| z > FARTHEST));
        // The first fit to the event itself rests on few points, so two more refine it.
        if arrivals == 3 || stalls == 6 || is_out_of_range {
            break;
        }
    }
    let logs = sample.values.iter().zip(&sample.log_weights);
    let (weights, count) = normalized(&Vec::from_iter(
        logs.map(|(&x, &log)| if x < 0.0 { log } else { f64::NEG_INFINITY }),
    ));
    if count == 0.0 {
        return Ok(EventFit { proposal: Proposal::Uniform, likeliest: Vec::new() });
    } else if arrivals < 3 {
        mixture = Cloud::new(&sample.points, &weights, Family::Tails).fit(MOST_COMPONENTS);
    }
    let likeliest = likeliest(explorer, &sample, &mixture);
    Ok(EventFit { proposal: Proposal::Mixture(mixture), likeliest })
}

/// For each component, the likeliest point of the event near it, in the cube.
fn likeliest(explorer: &mut Explorer<'_>, sample: &Sample, mixture: &Mixture) -> Vec<Vec<f64>> {
    let (dim, mut spare) = (explorer.dim(), Vec::new());
    let mut starts: Vec<Option<&[f64]>> = vec![None; mixture.components.len()];
    for (point, _) in
        sample.points.chunks(dim).zip(&sample.values).filter(|(_, margin)| **margin < 0.0)
    {
        let logs =
            mixture.components.iter().map(|each| each.log_density(point, &mut spare)).enumerate();
        let start = &mut starts[logs.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(k, _)| k)];
        if start.is_none_or(|start| dot(point, point) < dot(start, start)) {
            *start = Some(point);
        }
    }
    let mut found =
        Vec::from_iter(starts.into_iter().flatten().map(|start| descend(explorer, start)));
    found.sort_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
    // Points within half a standard deviation of each other are one way to fail.
    let mut distinct: Vec<Vec<f64>> = Vec::new();
    for point in found {
        if distinct
            .iter()
            .all(|other| dot(other, other) - 2.0 * dot(other, &point) + dot(&point, &point) > 0.25)
        {
            distinct.push(point);
        }
    }
    distinct.iter_mut().for_each(|point| to_cube(point));
    distinct
}

/// Moves a point of the event towards the origin, by the steps of Hasofer, Lind, Rackwitz and Fiessler.
/// It returns the nearest point that it has seen to lie in the event, so a rough margin does no harm.
fn descend(explorer: &mut Explorer<'_>, start: &[f64]) -> Vec<f64> {
    const STEP: f64 = 1e-2;
    let (dim, mut best, mut point) = (start.len(), start.to_vec(), start.to_vec());
    for _ in 0..(400 / (dim + 4)).clamp(2, 8) {
        let mut around = point.repeat(dim + 1);
        (0..dim).for_each(|j| around[(j + 1) * dim + j] += STEP);
        let margins = explorer.values_at_normals(&around);
        let slopes = Vec::from_iter(margins[1..].iter().map(|margin| (margin - margins[0]) / STEP));
        // If the margin is below 0 at the origin too, that is the likeliest point.
        let multiple = ((dot(&slopes, &point) - margins[0]) / dot(&slopes, &slopes)).min(0.0);
        let next = Vec::from_iter(slopes.iter().map(|slope| multiple * slope));
        if !next.iter().all(|z| z.abs() < 40.0) {
            break;
        }
        // The step aims at the boundary, so these go a little past it, into the event.
        let trials = Vec::from_iter(
            [1.0001, 1.003, 1.03].into_iter().flat_map(|past| next.iter().map(move |z| past * z)),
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

//! The *design point* of a way to fail: its likeliest point, which is the one nearest to the origin in
//! standard normal coordinates.

use crate::adaptation::{
    explorer::Explorer,
    mixture::{dot, squared_distance},
};

/// Points within half a standard deviation of each other are one way to fail. This is its square.
const SAME_POINT: f64 = 0.25;
/// The step of the finite differences, in standard deviations. It is coarse, so that a little noise in
/// the margin does not swamp them.
const STEP: f64 = 1e-2;
/// A descent takes at most about this many evaluations, within the limits on its steps below.
const DESCENT_EVALUATIONS: usize = 400;
const LEAST_DESCENT_STEPS: usize = 4;
const MOST_DESCENT_STEPS: usize = 8;
/// It has converged once a step is shorter than the square root of this.
const CONVERGED: f64 = 1e-6;
/// A step aims at the boundary of the event, so these multiples of it are tried, which go a little past.
const OVERSHOOTS: [f64; 4] = [1.0001, 1.003, 1.03, 1.2];
/// A step this many standard deviations out has diverged: the normal tail underflows at about 38.
const DIVERGED: f64 = 40.0;
/// The rounds of Hildreth's method, which projects the origin on a few half-spaces.
const PROJECTION_ROUNDS: usize = 50;
/// Where the slopes give no lead, a point is pulled towards the origin in this many equal steps, and all
/// of that is done so many times.
const PULLS: usize = 16;
const PULLING_ROUNDS: usize = 2;

#[derive(Clone)]
pub(super) struct DesignPoint {
    pub(super) point: Vec<f64>,
    /// How fast the margin falls there, for each standard deviation.
    steepness: f64,
}

impl DesignPoint {
    /// Its distance from the origin, which is its reliability index.
    pub(super) fn index(&self) -> f64 {
        dot(&self.point, &self.point).sqrt()
    }

    pub(super) fn is_near(&self, point: &[f64]) -> bool {
        squared_distance(&self.point, point) <= SAME_POINT
    }

    /// The margin at a point, if this way to fail were the only one and its boundary were flat.
    pub(super) fn linear_margin(&self, point: &[f64]) -> f64 {
        let index = self.index();
        self.steepness * (index - dot(&self.point, point) / index)
    }
}

/// The half-space in which the linearized margin, `at_origin` plus the slopes times the point, is below 0.
struct HalfSpace {
    slopes: Vec<f64>,
    at_origin: f64,
}

/// The point nearest to the origin that lies in all of the half-spaces.
fn nearest_within(half_spaces: &[HalfSpace]) -> Vec<f64> {
    let mut point = vec![0.0; half_spaces[0].slopes.len()];
    let mut multipliers = vec![0.0; half_spaces.len()];
    for _ in 0..PROJECTION_ROUNDS {
        for (HalfSpace { slopes, at_origin }, multiplier) in
            half_spaces.iter().zip(&mut multipliers)
        {
            let excess = (at_origin + dot(slopes, &point)) / dot(slopes, slopes);
            let change = excess.max(-*multiplier);
            *multiplier += change;
            point.iter_mut().zip(slopes).for_each(|(z, slope)| *z -= change * slope);
        }
    }
    point
}

/// Follows the margin from `start` to a design point, by the steps of Hasofer, Lind, Rackwitz and
/// Fiessler. It returns the nearest point that it has seen to lie in the event, so a rough margin does no
/// harm. It gives `None` if it has seen none, or is led to a point that is `known`.
pub(super) fn descend(
    explorer: &mut Explorer<'_>,
    start: &[f64],
    known: &[DesignPoint],
) -> Option<DesignPoint> {
    let dim = start.len();
    let is_known = |point: &[f64]| known.iter().any(|each| each.is_near(point));
    let mut best: Option<DesignPoint> = None;
    let mut has_led_to_event = false;
    let mut point = start.to_vec();
    let mut half_spaces = Vec::new();
    // A step evaluates the point, one neighbour for each coordinate, and the overshoots.
    let steps = DESCENT_EVALUATIONS / (1 + dim + OVERSHOOTS.len());
    for _ in 0..steps.clamp(LEAST_DESCENT_STEPS, MOST_DESCENT_STEPS) {
        let mut around = point.repeat(dim + 1);
        (0..dim).for_each(|j| around[(j + 1) * dim + j] += STEP);
        let margins = explorer.values_at_normals(&around);
        let slopes = Vec::from_iter(margins[1..].iter().map(|margin| (margin - margins[0]) / STEP));
        let steepness = dot(&slopes, &slopes).sqrt();
        if margins[0] < 0.0 && best.is_none() {
            best = Some(DesignPoint { point: point.clone(), steepness: 1.0 });
        }
        if !steepness.is_normal() {
            break;
        }
        // A step that falls short of the event has met a corner or a bend, so the earlier half-spaces
        // still count. Without them, the steps would swing from side to side.
        if margins[0] < 0.0 {
            half_spaces.clear();
        }
        half_spaces.push(HalfSpace { at_origin: margins[0] - dot(&slopes, &point), slopes });
        let next = nearest_within(&half_spaces);
        if !next.iter().all(|z| z.abs() < DIVERGED) {
            break;
        }
        if is_known(&next) {
            return None;
        }
        let trials = Vec::from_iter(
            OVERSHOOTS.into_iter().flat_map(|past| next.iter().map(move |z| past * z)),
        );
        for (trial, margin) in trials.chunks(dim).zip(explorer.values_at_normals(&trials)) {
            let is_nearer = |best: &DesignPoint| dot(trial, trial) < dot(&best.point, &best.point);
            if margin < 0.0 && best.as_ref().is_none_or(is_nearer) {
                best = Some(DesignPoint { point: trial.into(), steepness });
                has_led_to_event = true;
            }
        }
        if squared_distance(&next, &point) < CONVERGED {
            break;
        }
        point = next;
    }
    let mut best = best?;
    if !has_led_to_event {
        for _ in 0..PULLING_ROUNDS {
            best.point = pulled_in(explorer, &best.point);
        }
    }
    (!is_known(&best.point)).then_some(best)
}

/// Moves a point of the event towards the origin, with no use of slopes. It sets to 0 the coordinates
/// that the event does not need, and then shrinks the others together.
fn pulled_in(explorer: &mut Explorer<'_>, start: &[f64]) -> Vec<f64> {
    let dim = start.len();
    let mut without_each = start.repeat(dim);
    (0..dim).for_each(|j| without_each[j * dim + j] = 0.0);
    let margins = explorer.values_at_normals(&without_each);
    let mut needless = Vec::from_iter((0..dim).filter(|&j| margins[j] < 0.0 && start[j] != 0.0));
    needless.sort_by(|&a, &b| start[a].abs().total_cmp(&start[b].abs()));
    // Coordinates that are needless one by one may be needed together, so they go in turn.
    let mut point = start.to_vec();
    let mut trials = Vec::new();
    for j in needless {
        point[j] = 0.0;
        trials.extend_from_slice(&point);
    }
    let sparse = last_in_event(explorer, &trials).unwrap_or_else(|| start.into());
    // The steps reach half of the way to the origin.
    let shrunk = |pull: usize| {
        let factor = 1.0 - 0.5 * pull as f64 / PULLS as f64;
        sparse.iter().map(move |z| factor * z)
    };
    let trials = Vec::from_iter((1..=PULLS).flat_map(shrunk));
    last_in_event(explorer, &trials).unwrap_or(sparse)
}

fn last_in_event(explorer: &mut Explorer<'_>, trials: &[f64]) -> Option<Vec<f64>> {
    let last = explorer.values_at_normals(trials).iter().rposition(|&margin| margin < 0.0)?;
    Some(trials[last * explorer.dim()..][..explorer.dim()].into())
}

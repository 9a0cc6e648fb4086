//! Climbing to a local maximum, by the limited-memory method of Broyden, Fletcher, Goldfarb and Shanno
//! with finite differences. The coordinates are standard normal, so they have no bounds.

use super::mixture::dot;

/// The step of the finite differences. It resolves a peak that is a thousandth as wide as the cube.
const DIFFERENCE: f64 = 1e-5;
/// A Gaussian peak takes about eight steps, and a curved ridge more.
pub(super) const MOST_STEPS: usize = 24;
/// The length of a step along the gradient, before anything is known of the curvature.
const FIRST_STEP: f64 = 0.2;
/// No step is longer than this, so that a climb seldom leaps to another peak.
const LONGEST_STEP: f64 = 1.0;
/// The multiples of a step that are tried together, in rising order.
const MULTIPLES: [f64; 3] = [0.3, 1.0, 3.0];
/// If none of them gains, the step is shortened by this factor, so many times at most.
const SHORTENING: f64 = 0.03;
const MOST_SHORTENINGS: usize = 2;
/// A step that gains less than this in the logarithm has reached the top.
const LEAST_GAIN: f64 = 0.01;
/// At most this many neighbours of a point are made at once, so that memory is linear in the dimension.
const BLOCK_LEN: usize = 256;

/// The heights at some points, which are given by rows. A height is -∞ where there is none.
pub(super) type Heights<'a> = &'a mut dyn FnMut(&[f64]) -> Vec<f64>;

/// A point, with the height there.
#[derive(Clone)]
pub(super) struct Foothold {
    pub(super) point: Vec<f64>,
    pub(super) height: f64,
}

/// One step, and the fall of the gradient across it. Together they tell the curvature.
struct Secant {
    step: Vec<f64>,
    fall: Vec<f64>,
}

/// Climbs from `start` until it gains no more, or reaches a place that `is_goal`.
pub(super) fn climb(
    heights: Heights<'_>,
    start: Foothold,
    is_goal: &mut dyn FnMut(&Foothold) -> bool,
) -> Foothold {
    let mut here = start;
    let mut secants: Vec<Secant> = Vec::new();
    let mut previous: Option<(Vec<f64>, Vec<f64>)> = None;
    for _ in 0..MOST_STEPS {
        if is_goal(&here) {
            break;
        }
        let gradient = gradient(heights, &here);
        if let Some((old_point, old_gradient)) = previous {
            let step = difference(&here.point, &old_point);
            let fall = difference(&old_gradient, &gradient);
            // Where the heights curve upwards, a secant would turn the next step downhill.
            if dot(&step, &fall) > 0.0 {
                secants.push(Secant { step, fall });
            }
        }
        let Some(next) = search_along(heights, &here, &direction(&gradient, &secants)) else {
            break;
        };
        let gain = next.height - here.height;
        previous = Some((std::mem::replace(&mut here, next).point, gradient));
        if gain < LEAST_GAIN {
            break;
        }
    }
    here
}

/// The heights one `step` along each axis from a point.
pub(super) fn around(heights: Heights<'_>, point: &[f64], step: f64) -> Vec<f64> {
    let dim = point.len();
    let mut found = Vec::with_capacity(dim);
    for first in (0..dim).step_by(BLOCK_LEN) {
        let count = BLOCK_LEN.min(dim - first);
        let mut neighbours = point.repeat(count);
        (0..count).for_each(|row| neighbours[row * dim + first + row] += step);
        found.extend(heights(&neighbours));
    }
    found
}

fn gradient(heights: Heights<'_>, here: &Foothold) -> Vec<f64> {
    let slope = |height: f64| (height - here.height) / DIFFERENCE;
    let slopes = around(heights, &here.point, DIFFERENCE).into_iter().map(slope);
    slopes.map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect()
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The step to the top of the quadratic that the secants imply, by Nocedal's two loops.
fn direction(gradient: &[f64], secants: &[Secant]) -> Vec<f64> {
    let mut direction = gradient.to_vec();
    let mut multiples = Vec::new();
    for Secant { step, fall } in secants.iter().rev() {
        let multiple = dot(step, &direction) / dot(step, fall);
        direction.iter_mut().zip(fall).for_each(|(x, fall)| *x -= multiple * fall);
        multiples.push(multiple);
    }
    let scale = match secants.last() {
        Some(Secant { step, fall }) => dot(step, fall) / dot(fall, fall),
        None => FIRST_STEP / dot(gradient, gradient).sqrt(),
    };
    direction.iter_mut().for_each(|x| *x *= scale);
    for (Secant { step, fall }, multiple) in secants.iter().zip(multiples.into_iter().rev()) {
        let correction = multiple - dot(fall, &direction) / dot(step, fall);
        direction.iter_mut().zip(step).for_each(|(x, step)| *x += correction * step);
    }
    direction
}

/// The first top along a direction, or `None` if no step there gains.
fn search_along(heights: Heights<'_>, here: &Foothold, direction: &[f64]) -> Option<Foothold> {
    let length = dot(direction, direction).sqrt();
    if !length.is_normal() {
        return None;
    }
    let mut scale = (LONGEST_STEP / MULTIPLES[MULTIPLES.len() - 1] / length).min(1.0);
    for _ in 0..=MOST_SHORTENINGS {
        let moved = |multiple: f64| {
            here.point.iter().zip(direction).map(move |(x, step)| x + scale * multiple * step)
        };
        let trials = Vec::from_iter(MULTIPLES.into_iter().flat_map(moved));
        let mut best: Option<Foothold> = None;
        for (point, height) in trials.chunks(direction.len()).zip(heights(&trials)) {
            if height <= best.as_ref().unwrap_or(here).height {
                break;
            }
            best = Some(Foothold { point: point.into(), height });
        }
        if best.is_some() {
            return best;
        }
        scale *= SHORTENING;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_climb_finds_the_top_of_a_slanted_quadratic() {
        let height = |z: &[f64]| -50.0 * (z[0] - z[1]).powi(2) - (z[0] + z[1] - 3.0).powi(2);
        let mut heights = |points: &[f64]| Vec::from_iter(points.chunks(2).map(height));
        let start = Foothold { point: vec![-2.0, 1.0], height: height(&[-2.0, 1.0]) };
        let top = climb(&mut heights, start, &mut |_| false);
        assert!(top.point.iter().all(|z| (z - 1.5).abs() < 0.05), "{:?}", top.point);
    }
}

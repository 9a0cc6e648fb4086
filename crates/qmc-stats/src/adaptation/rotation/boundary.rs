//! The direction at right angles to a jump.
//!
//! A difference across a jump says only whether the step crossed it, so gradients give that direction to a few
//! percent at best. And a rotation that is off by 1% leaves about 1% of Monte Carlo's variance. But bisection
//! places a jump to many digits, and how far it moves for a step along each axis gives its normal vector.

use super::{directions::orthonormal, gradients::watched_outputs};
use crate::adaptation::{explorer::Explorer, mixture::dot};

/// The first look has this many steps along the leading direction, out to this distance on each side. They are
/// short enough to find the window that a bump of 0.5% makes of a digital option.
const STEPS: usize = 256;
const REACH: f64 = 4.0;
/// The steps of each bisection. They fix the normal vector to about 1e-5.
const BISECTIONS: usize = 20;
/// A change is a jump if this share of it is left after those.
const LEFT_OF_A_JUMP: f64 = 0.25;
/// The step along each axis. It is small enough for the boundary to be straight.
const STEP: f64 = 0.005;
/// The jump is looked for within this distance of where it was, which a usable normal vector allows for.
const LARGEST_MOVE: f64 = 2.0 * STEP;
/// A normal vector with a smaller cosine to the leading direction belongs to one jump among others.
const LEAST_COSINE: f64 = 0.5;

/// A stretch of the line through the origin, and the values of one output at its ends.
#[derive(Clone, Copy)]
struct Stretch {
    ends: [f64; 2],
    values: [f64; 2],
}

impl Stretch {
    fn middle(&self) -> f64 {
        self.ends[0].midpoint(self.ends[1])
    }

    fn change(&self) -> f64 {
        (self.values[1] - self.values[0]).abs()
    }

    /// Keeps the half with the larger change, given the value at the middle.
    fn halve(&mut self, value: f64) {
        let is_like_the_start = (value - self.values[0]).abs() < (value - self.values[1]).abs();
        let end = usize::from(!is_like_the_start);
        self.ends[end] = self.middle();
        self.values[end] = value;
    }
}

/// The unit normal vector of the largest jump along the `leading` direction, if there is one that faces it.
pub(super) fn normal_of_jump(explorer: &mut Explorer<'_>, leading: &[f64]) -> Option<Vec<f64>> {
    let (output, jump) = find_jump(explorer, leading)?;
    let outputs = explorer.integrand.outputs();
    let place = jump.middle();
    let mut stretches =
        vec![Stretch { ends: [place - LARGEST_MOVE, place + LARGEST_MOVE], ..jump }; leading.len()];
    for _ in 0..BISECTIONS {
        let mut points = along(leading, stretches.iter().map(Stretch::middle));
        points.iter_mut().step_by(leading.len() + 1).for_each(|z| *z += STEP);
        for (stretch, row) in
            stretches.iter_mut().zip(explorer.values_at_normals(&points).chunks(outputs))
        {
            stretch.halve(row[output]);
        }
    }
    // The further a step takes the point across the boundary, the earlier its line meets that.
    let normal = Vec::from_iter(stretches.iter().map(|stretch| place - stretch.middle()));
    orthonormal([normal]).pop().filter(|normal| dot(normal, leading) > LEAST_COSINE)
}

/// The points at these distances along a direction, by rows.
fn along(direction: &[f64], distances: impl Iterator<Item = f64>) -> Vec<f64> {
    distances.flat_map(|distance| direction.iter().map(move |x| distance * x)).collect()
}

/// The first output whose largest step along the line is a jump, and a short stretch that holds that.
fn find_jump(explorer: &mut Explorer<'_>, leading: &[f64]) -> Option<(usize, Stretch)> {
    let outputs = explorer.integrand.outputs();
    let distance = |step: usize| REACH * (2.0 * step as f64 / STEPS as f64 - 1.0);
    let values = explorer.values_at_normals(&along(leading, (0..=STEPS).map(distance)));
    watched_outputs(outputs).into_iter().find_map(|output| {
        let stretch = |step: usize| Stretch {
            ends: [distance(step), distance(step + 1)],
            values: [step, step + 1].map(|row| values[row * outputs + output]),
        };
        // A step counts by its probability, or the steep far end of a payoff would hide a jump in the middle.
        let size = |stretch: &Stretch| {
            stretch.change() * libm::exp(-stretch.middle() * stretch.middle() / 2.0)
        };
        let changing = (0..STEPS).map(stretch).filter(|stretch| stretch.change().is_normal());
        let first = changing.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let mut last = first;
        // The place of this jump is subtracted from all the others, so it needs more digits than they do.
        for _ in 0..BISECTIONS + 3 {
            last.halve(
                explorer.values_at_normals(&along(leading, [last.middle()].into_iter()))[output],
            );
            if last.change().is_nan() || last.change() < LEFT_OF_A_JUMP * first.change() {
                return None;
            }
        }
        Some((output, last))
    })
}

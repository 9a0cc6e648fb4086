//! Finding where a way to a large loss begins, with no use of slopes.
//!
//! The slopes of a loss say nothing of a jump in it, so a descent to a design point walks away from one.
//! These searches ask only whether a point lies in the tail.

use qmc_core::{Error, Layout};

use crate::adaptation::{explorer::Explorer, mixture::dot};

/// Lines are followed this many standard deviations out, where upper coordinates still have some digits.
const REACH: f64 = 7.5;
/// These bisections find where a line enters the tail, to under 1% of its length.
const BISECTIONS: usize = 7;
/// The axes start from these shares of the way to the main component. A rare input that adds to the loss
/// may reach the tail only with some help from the others.
const AXIS_STARTS: [f64; 3] = [0.0, 1.0 / 3.0, 2.0 / 3.0];
/// The normal of the tail's boundary is measured with this many points for each coordinate, which gives it
/// to about 30 degrees. The limits bound the noise in few dimensions, and the cost in many.
const POINTS_FOR_A_COORDINATE: usize = 4;
const LEAST_POINTS: usize = 64;
const MOST_POINTS: usize = 1024;
/// A step tries the directions that are these shares of the way from the present one to that normal.
const TURNS: [f64; 4] = [0.15, 0.3, 0.6, 1.0];
/// A walk ends after this many steps, or after so many in a row that each gain under the share below.
const MOST_STEPS: usize = 10;
const MOST_IDLE_STEPS: usize = 2;
const LEAST_GAIN: f64 = 0.02;

/// A line from a point that is not in the tail, towards one that may be.
struct Segment {
    outside: Vec<f64>,
    inside: Vec<f64>,
}

impl Segment {
    fn middle(&self) -> impl Iterator<Item = f64> {
        self.outside.iter().zip(&self.inside).map(|(a, b)| a.midpoint(*b))
    }
}

fn length(point: &[f64]) -> f64 {
    dot(point, point).sqrt()
}

fn with_length(wanted: f64, point: &[f64]) -> Vec<f64> {
    let factor = wanted / length(point).max(f64::MIN_POSITIVE);
    point.iter().map(|z| factor * z).collect()
}

/// The points at which the loss exceeds a threshold.
pub(super) struct Boundary<'a, 'b> {
    pub(super) explorer: &'a mut Explorer<'b>,
    pub(super) threshold: f64,
}

impl Boundary<'_, '_> {
    fn are_inside(&mut self, points: &[f64]) -> Vec<bool> {
        let losses = self.explorer.values_at_normals(points);
        losses.into_iter().map(|loss| loss > self.threshold).collect()
    }

    /// A point just inside the tail, on each of those segments that end in it.
    fn crossings(&mut self, mut segments: Vec<Segment>) -> Vec<Vec<f64>> {
        let ends = Vec::from_iter(segments.iter().flat_map(|segment| &segment.inside).copied());
        let mut ends_inside = self.are_inside(&ends).into_iter();
        segments.retain(|_| ends_inside.next() == Some(true));
        for _ in 0..BISECTIONS {
            let middles = Vec::from_iter(segments.iter().flat_map(Segment::middle));
            for (segment, is_inside) in segments.iter_mut().zip(self.are_inside(&middles)) {
                if is_inside {
                    segment.inside = segment.middle().collect();
                } else {
                    segment.outside = segment.middle().collect();
                }
            }
        }
        segments.into_iter().map(|segment| segment.inside).collect()
    }

    /// The points at which the tail begins, as one input at a time goes to an extreme. This finds a rare
    /// outcome of one input, however many inputs there are. `center` is that of the main component.
    pub(super) fn along_axes(&mut self, center: &[f64]) -> Vec<Vec<f64>> {
        let mut found = Vec::new();
        for share in AXIS_STARTS {
            let start = Vec::from_iter(center.iter().map(|z| share * z));
            if self.are_inside(&start)[0] || (share > 0.0 && length(&start) == 0.0) {
                break;
            }
            let mut segments = Vec::new();
            for axis in 0..start.len() {
                for end in [-REACH, REACH] {
                    let mut inside = start.clone();
                    inside[axis] = end;
                    segments.push(Segment { outside: start.clone(), inside });
                }
            }
            found.extend(self.crossings(segments));
        }
        found
    }

    /// The nearest to the origin of the points at which the tail begins, on the way to each of `ends`.
    fn nearest_towards(&mut self, ends: impl IntoIterator<Item = Vec<f64>>) -> Option<Vec<f64>> {
        let segment = |inside: Vec<f64>| Segment { outside: vec![0.0; inside.len()], inside };
        let crossings = self.crossings(ends.into_iter().map(segment).collect());
        crossings.into_iter().min_by(|a, b| length(a).total_cmp(&length(b)))
    }

    /// The unit vector that leads into the tail from a point on its boundary. It is the mean of the random
    /// steps that end inside, less that of the others.
    fn normal_at(&mut self, point: &[f64]) -> Result<Vec<f64>, Error> {
        let dim = point.len();
        let count = (POINTS_FOR_A_COORDINATE * dim).next_power_of_two();
        let mut steps = self.explorer.points(count.clamp(LEAST_POINTS, MOST_POINTS))?;
        let steps = steps.values(Layout::Rows);
        qmc_simd::normal_quantile(steps);
        let ends = steps.iter().zip(point.iter().cycle()).map(|(step, z)| z + step);
        let are_inside = self.are_inside(&Vec::from_iter(ends));
        let share_inside =
            are_inside.iter().filter(|&&x| x).count() as f64 / are_inside.len() as f64;
        let mut normal = vec![0.0; dim];
        for (step, is_inside) in steps.chunks(dim).zip(are_inside) {
            let factor = f64::from(is_inside) - share_inside;
            normal.iter_mut().zip(step).for_each(|(sum, step)| *sum += factor * step);
        }
        Ok(with_length(1.0, &normal))
    }

    /// Walks along the boundary from a point in the tail, towards the origin. Each step turns the point's
    /// direction towards the boundary's normal, since the two agree at a design point. The walk is given up
    /// at a point that `is_known`.
    pub(super) fn walk_from(
        &mut self,
        start: &[f64],
        is_known: impl Fn(&[f64]) -> bool,
    ) -> Result<Option<Vec<f64>>, Error> {
        let Some(mut point) = self.nearest_towards([start.to_vec()]) else { return Ok(None) };
        let mut idle_steps = 0;
        for _ in 0..MOST_STEPS {
            if is_known(&point) {
                return Ok(None);
            }
            let distance = length(&point);
            let normal = self.normal_at(&point)?;
            let turned = |turn: f64| {
                let pairs = point.iter().zip(&normal);
                let blend = pairs.map(|(z, entry)| (1.0 - turn) * z + turn * distance * entry);
                with_length(distance, &Vec::from_iter(blend))
            };
            if let Some(nearer) = self.nearest_towards(TURNS.map(turned)) {
                point = nearer;
            }
            let has_gained = length(&point) < (1.0 - LEAST_GAIN) * distance;
            idle_steps = if has_gained { 0 } else { idle_steps + 1 };
            if idle_steps == MOST_IDLE_STEPS {
                break;
            }
        }
        Ok(Some(point))
    }
}

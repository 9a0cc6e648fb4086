//! Gradients of a model in the normal scores of its point, by finite differences.
//!
//! The steps are wide, so that they see the kinks and the jumps that a small step would miss.

use qmc_core::{Error, Layout};

use crate::adaptation::{explorer::Explorer, mixture::dot};

/// The most outputs that a rotation is fitted to. Of more, this many are taken at even intervals.
const MOST_OUTPUTS: usize = 16;
/// The search for places at which the model changes tries this many at a time.
const SCREENED_AT_ONCE: usize = 128;
/// It gives up after this many. That finds about ten for an output that changes at one place in 200.
const MOST_SCREENED: usize = 2048;
/// The most coordinates in one call of the model, which fill a megabyte.
const COORDINATES_AT_ONCE: usize = 1 << 17;

/// The outputs that the pilots look at.
pub(super) fn watched_outputs(outputs: usize) -> Vec<usize> {
    let count = outputs.min(MOST_OUTPUTS);
    // The last is always among them, since the end of a curve is often what matters.
    (1..=count).map(|k| k * outputs / count - 1).collect()
}

/// A point in normal scores, with the model's outputs there.
#[derive(Clone)]
pub(super) struct Base {
    scores: Vec<f64>,
    values: Vec<f64>,
}

/// A difference in which either value has failed says nothing, and counts as 0.
fn difference(to: f64, from: f64) -> f64 {
    Some(to - from).filter(|difference| difference.is_finite()).unwrap_or(0.0)
}

/// Up to `wanted` points, at each of which a random step of length 1 changes some output. Most payoffs are flat
/// at many points, and a whole gradient there would be wasted. The outputs take turns in choosing them.
pub(super) fn find_bases(explorer: &mut Explorer<'_>, wanted: usize) -> Result<Vec<Base>, Error> {
    let dim = explorer.dim();
    let outputs = explorer.integrand.outputs();
    let watched = watched_outputs(outputs);
    let mut found: Vec<Vec<Base>> = vec![Vec::new(); watched.len()];
    let each = wanted.div_ceil(watched.len());
    let len = SCREENED_AT_ONCE.min(wanted.next_power_of_two() * 2);
    for _ in 0..MOST_SCREENED / len {
        let scores = normal_scores(explorer, len)?;
        // Two replicates of one net depend on each other row by row, so the steps are independent draws.
        let mut moved = explorer.independent_scores(len);
        for (moved, score) in moved.iter_mut().zip(&scores) {
            *moved = score + *moved / (dim as f64).sqrt();
        }
        let before = explorer.values_at_normals(&scores);
        let after = explorer.values_at_normals(&moved);
        let rows = scores.chunks(dim).zip(before.chunks(outputs).zip(after.chunks(outputs)));
        for (scores, (before, after)) in rows {
            let changes = |&k: &usize| difference(after[watched[k]], before[watched[k]]) != 0.0;
            // The point goes to the output that has the fewest so far.
            let neediest = (0..watched.len()).filter(changes).min_by_key(|&k| found[k].len());
            if let Some(k) = neediest.filter(|&k| found[k].len() < wanted) {
                found[k].push(Base { scores: scores.into(), values: before.into() });
            }
        }
        if found.iter().all(|bases| bases.len() >= each) {
            break;
        }
    }
    let in_turn = (0..wanted).flat_map(|rank| found.iter().filter_map(move |own| own.get(rank)));
    Ok(in_turn.take(wanted).cloned().collect())
}

fn normal_scores(explorer: &mut Explorer<'_>, count: usize) -> Result<Vec<f64>, Error> {
    let mut scores = explorer.points(count)?.values(Layout::Rows).to_vec();
    qmc_simd::normal_quantile(&mut scores);
    Ok(scores)
}

/// The directions in which differences are taken.
#[derive(Clone, Copy)]
pub(super) enum Along<'a> {
    Axes,
    Directions(&'a [Vec<f64>]),
}

/// The gradient of each watched output at each base, as its differences `along` some directions. Those that are
/// 0 are left out, and the others are scaled so that all outputs count alike.
pub(super) fn measure(
    explorer: &mut Explorer<'_>,
    bases: &[Base],
    along: Along<'_>,
    step: f64,
) -> Vec<Vec<f64>> {
    let dim = explorer.dim();
    let outputs = explorer.integrand.outputs();
    let count = match along {
        Along::Axes => dim,
        Along::Directions(directions) => directions.len(),
    };
    let steps =
        Vec::from_iter((0..bases.len()).flat_map(|base| (0..count).map(move |k| (base, k))));
    let watched = watched_outputs(outputs);
    let mut by_output = vec![vec![vec![0.0; count]; bases.len()]; watched.len()];
    for part in steps.chunks((COORDINATES_AT_ONCE / dim.max(outputs)).max(1)) {
        let mut points = Vec::with_capacity(part.len() * dim);
        for &(base, k) in part {
            // Every other base steps backwards, so that the model's curvature favours no direction.
            let step = if base % 2 == 0 { step } else { -step };
            let start = points.len();
            points.extend_from_slice(&bases[base].scores);
            match along {
                Along::Axes => points[start + k] += step,
                Along::Directions(directions) => {
                    points[start..]
                        .iter_mut()
                        .zip(&directions[k])
                        .for_each(|(z, x)| *z += step * x);
                }
            }
        }
        for (&(base, k), row) in
            part.iter().zip(explorer.values_at_normals(&points).chunks(outputs))
        {
            for (gradients, &output) in by_output.iter_mut().zip(&watched) {
                gradients[base][k] = difference(row[output], bases[base].values[output]);
            }
        }
    }
    by_output.into_iter().flat_map(scaled).collect()
}

/// The gradients of one output that are not 0, scaled so that their squared lengths add up to 1.
pub(super) fn scaled(mut gradients: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    gradients.retain(|gradient| gradient.iter().any(|&x| x != 0.0));
    // Dividing by the largest entry first keeps the squares within range.
    let largest = gradients.iter().flatten().fold(0.0, |largest, x| x.abs().max(largest));
    gradients.iter_mut().flatten().for_each(|x| *x /= largest);
    let length = gradients.iter().map(|gradient| dot(gradient, gradient)).sum::<f64>().sqrt();
    gradients.iter_mut().flatten().for_each(|x| *x /= length);
    gradients
}

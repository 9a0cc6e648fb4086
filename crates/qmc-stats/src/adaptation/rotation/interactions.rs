//! The share of a model's variance that lies in interactions between its coordinates.
//!
//! The points integrate a sum of functions of one coordinate each very well. So in many dimensions, interactions
//! are what a large run's error comes from. A short trial cannot see them in a nearly linear model, where the
//! tails of the normals still rule its error.

use qmc_core::{Block, Layout};

use super::{Rotation, gradients::watched_outputs};
use crate::{
    adaptation::{explorer::Explorer, mixture::to_cube},
    arithmetic::Moments,
};

/// The pairs of points, each of which takes four evaluations. They fix a share to about 40%.
const PAIRS: usize = 64;

/// For each watched output, the share of its variance that a sum of two functions misses, if each takes a random
/// half of the coordinates. The first `together` coordinates always go to the same one. An output that did not
/// vary, or hardly ever had a value, gets NaN.
pub(super) fn shares(
    explorer: &mut Explorer<'_>,
    rotation: Option<&Rotation>,
    together: usize,
) -> Vec<f64> {
    let dim = explorer.dim();
    let mut points = Block::new();
    for rows in points.reshape(4 * PAIRS, dim, Layout::Rows).chunks_mut(4 * dim) {
        // Two points are followed by what they become when they exchange those coordinates.
        let (pair, exchanged) = rows.split_at_mut(2 * dim);
        pair.copy_from_slice(&explorer.independent_scores(2));
        to_cube(pair);
        exchanged.copy_from_slice(pair);
        for (j, coin) in explorer.independent_scores(1).into_iter().enumerate().skip(together) {
            if coin > 0.0 {
                exchanged.swap(j, dim + j);
            }
        }
    }
    if let Some(rotation) = rotation {
        rotation.apply(&mut points);
    }
    let outputs = explorer.integrand.outputs();
    let values = explorer.values(&mut points);
    let share = |output: usize| {
        let column = Vec::from_iter(values[output..].iter().step_by(outputs).copied());
        let mut fours = column.as_chunks::<4>().0.to_vec();
        fours.retain(|four| four.iter().all(|value| value.is_finite()));
        if fours.is_empty() {
            return f64::NAN;
        }
        // An interaction across the halves has four independent terms in this contrast.
        let contrasts = Vec::from_iter(fours.iter().map(|[a, b, c, d]| (a + b - c - d) / 2.0));
        let ratio =
            Moments::of(&contrasts).deviation() / Moments::of(fours.as_flattened()).deviation();
        ratio * ratio
    };
    watched_outputs(outputs).into_iter().map(share).collect()
}

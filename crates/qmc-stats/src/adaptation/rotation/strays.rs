//! Looking for rare values that lines would miss.
//!
//! A run along lines looks at 32 times fewer places than a run of points, and its interval is far narrower. So a
//! rare loss that points would have met could be left out of a tight answer. Before lines are chosen, about as many
//! points as such a run has are checked against the shape that lines rely on: that the leading coordinate all but
//! sets the value.

use qmc_core::{Error, Layout};

use super::{Rotation, gradients::watched_outputs};
use crate::adaptation::explorer::Explorer;

/// The points come in batches of this size. The first says which values are usual, and lines meet whatever it does.
const BATCH: usize = 1024;
/// The batches in all. They meet a region of probability 5e-5 nineteen times in twenty.
const BATCHES: usize = 64;
/// The leading score is cut into bins of this width, out to this many on each side of 0. Further out, the first
/// batch has too few points to say what is usual.
const BIN_WIDTH: f64 = 0.25;
const BINS_ON_A_SIDE: i32 = 10;
/// The values that are usual in a bin are those within this many bins of it. That allows for a break that moves
/// from line to line.
const NEIGHBOURS: i32 = 3;

/// The bin of a point's leading score, and its watched outputs.
struct Visit {
    bin: i32,
    values: Vec<f64>,
}

/// Whether any point has a value far outside those that are usual for its leading score.
pub(super) fn has_strays(explorer: &mut Explorer<'_>, rotation: &Rotation) -> Result<bool, Error> {
    let first = visit(explorer, rotation)?;
    let usual =
        Vec::from_iter((-BINS_ON_A_SIDE..BINS_ON_A_SIDE).map(|bin| usual_ranges(&first, bin)));
    let is_stray = |visit: &Visit| {
        let ranges =
            usize::try_from(visit.bin + BINS_ON_A_SIDE).ok().and_then(|place| usual.get(place));
        let mut pairs = visit.values.iter().zip(ranges.into_iter().flatten());
        pairs.any(|(value, [low, high])| !(low..=high).contains(&value))
    };
    if first.iter().any(is_stray) {
        return Ok(true);
    }
    for _ in 1..BATCHES {
        if visit(explorer, rotation)?.iter().any(is_stray) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn visit(explorer: &mut Explorer<'_>, rotation: &Rotation) -> Result<Vec<Visit>, Error> {
    let outputs = explorer.integrand.outputs();
    let watched = watched_outputs(outputs);
    let mut points = explorer.points(BATCH)?;
    let mut scores = points.values(Layout::Columns)[..BATCH].to_vec();
    qmc_simd::normal_quantile(&mut scores);
    rotation.apply(&mut points);
    let values = explorer.values(&mut points);
    let visit = |(score, row): (&f64, &[f64])| Visit {
        bin: (score / BIN_WIDTH).floor() as i32,
        values: watched.iter().map(|&output| row[output]).collect(),
    };
    Ok(scores.iter().zip(values.chunks(outputs)).map(visit).collect())
}

/// For each output, the range of the values near a bin, with half of its width added on each side. The least and
/// the largest are left out, so that a stray does not vouch for itself.
fn usual_ranges(visits: &[Visit], bin: i32) -> Vec<[f64; 2]> {
    let near = Vec::from_iter(visits.iter().filter(|visit| (visit.bin - bin).abs() <= NEIGHBOURS));
    let range = |output: usize| {
        let mut values = Vec::from_iter(near.iter().map(|visit| visit.values[output]));
        values.sort_by(f64::total_cmp);
        // The points are stratified, so even the outermost bins have dozens of neighbours.
        let low = values[1];
        let high = values[values.len() - 2];
        let margin = (high - low) / 2.0;
        [low - margin, high + margin]
    };
    (0..visits[0].values.len()).map(range).collect()
}

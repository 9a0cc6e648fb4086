//! The component-by-component search, plain and embedded.

use qmc_core::Error;

use super::{
    correlation::Scratch,
    levels::{self, Level, dot},
};
use crate::{Criterion, merit, subset_sum::SubsetSum, weights::Resolved};

/// Candidates this close to the best, relatively, tie with it.
const TIE: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) criterion: Criterion,
    pub(super) weights: &'a Resolved,
    pub(super) in_parallel: bool,
}

/// The vector for all sizes from `smallest` to `n`.
pub(super) fn search(
    smallest: u64,
    n: u64,
    goal: Goal<'_>,
    progress: &mut dyn FnMut(u64, u64) -> Result<(), Error>,
) -> Result<Vec<u64>, Error> {
    let dim = goal.weights.coordinates.len() as u64;
    if smallest == n {
        return Ok(run(n, goal, &[], &mut |j| progress(j, dim))?.0);
    }
    // Work is in proportion to n: under 2 n for the plain searches, and n for the embedded one.
    let (total, mut done, mut references) = ((3 * n - smallest) * dim, 0, Vec::new());
    for size in (smallest.ilog2()..=n.ilog2()).map(|m| 1 << m) {
        references.push(run(size, goal, &[], &mut |j| progress(done + j * size, total))?.1);
        done += size * dim;
    }
    Ok(run(n, goal, &references, &mut |j| progress(done + j * n, total))?.0)
}

/// The vector, and the merit of all n points after each component.
///
/// `references` holds such merits for the last sizes up to n. A candidate's score is its worst
/// ratio to them, or its plain merit if there are none.
fn run(
    n: u64,
    goal: Goal<'_>,
    references: &[Vec<f64>],
    progress: &mut dyn FnMut(u64) -> Result<(), Error>,
) -> Result<(Vec<u64>, Vec<f64>), Error> {
    let Goal { criterion, weights, in_parallel } = goal;
    let (levels, candidates) = levels::arrange(n, criterion);
    let len = levels.last().map_or(0, |level| level.places.end);
    let mut state = State {
        first_scored: levels.len() - references.len().max(1),
        increments: vec![Vec::new(); levels.len()],
        merits: vec![0.0; levels.len()],
        levels: &levels,
        criterion,
        scratch: Scratch::new(in_parallel),
    };
    let (mut sum, mut values, mut scores) =
        (SubsetSum::new(weights, len), vec![0.0; len], Vec::new());
    let (mut vector, mut history) = (Vec::new(), Vec::new());
    for (j, &weight) in weights.coordinates.iter().enumerate() {
        qmc_simd::vectorize(
            #[inline(always)]
            || sum.slopes(&mut values),
        );
        let noises = state.try_all(&values, sum.constant_slope(), weight);
        let reference =
            |k: usize| references.get(k).map_or(1.0, |merits| merits[j].max(f64::MIN_POSITIVE));
        let noise = state.score(reference, &noises, &mut scores);
        let rotation = best(&scores, TIE, noise, &candidates).ok_or_else(merit::overflow)?;
        state.choose(rotation, &mut values);
        qmc_simd::vectorize(
            #[inline(always)]
            || sum.push(j, &values),
        );
        // With one point, the only candidate is 0.
        vector.push(candidates[rotation].max(1).into());
        history.push(state.merits[levels.len() - 1]);
        progress(j as u64 + 1)?;
    }
    Ok((vector, history))
}

/// The place of the smallest candidate that ties for the least score, if that is finite. `tie` is
/// relative, and `noise` is not.
pub(crate) fn best(scores: &[f64], tie: f64, noise: f64, candidates: &[u32]) -> Option<usize> {
    // Minima in separate lanes vectorize, and only a lane that comes close needs a second look.
    const LANES: usize = 1024;
    let mut lanes = [f64::INFINITY; LANES];
    for chunk in scores.chunks(LANES) {
        lanes
            .iter_mut()
            .zip(chunk)
            .for_each(|(least, &score)| *least = if score < *least { score } else { *least });
    }
    let least = lanes.into_iter().fold(f64::INFINITY, f64::min);
    let bound = Some(least + tie * least.abs() + noise).filter(|bound| bound.is_finite())?;
    let close = (0..LANES)
        .filter(|&lane| lanes[lane] <= bound)
        .flat_map(|lane| (lane..scores.len()).step_by(LANES));
    close.filter(|&at| scores[at] <= bound).min_by_key(|&at| candidates[at])
}

/// Each level stands for the rule whose size is its denominator, made of it and all before it.
struct State<'a> {
    levels: &'a [Level],
    criterion: Criterion,
    /// The first level whose merit counts.
    first_scored: usize,
    merits: Vec<f64>,
    /// What each rotation would add to each merit.
    increments: Vec<Vec<f64>>,
    scratch: Scratch,
}

impl State<'_> {
    /// Fills `increments`, and returns a bound on the rounding error of each level's.
    fn try_all(&mut self, slopes: &[f64], constant_slope: f64, weight: f64) -> Vec<f64> {
        // What the smaller levels add, in place of the constant that their own increments hold.
        let (mut previous_size, mut previous_constant, mut noise) = (0.0, 0.0, 0.0);
        let mut noises = Vec::new();
        for (k, level) in self.levels.iter().enumerate() {
            let (size, slopes) = (level.denominator as f64, &slopes[level.places.clone()]);
            let (earlier, increments) = self.increments.split_at_mut(k);
            let previous = earlier.last().map_or(&[0.0][..], Vec::as_slice);
            let constant = weight * constant_slope * self.criterion.one_dimensional(size);
            let (scale, shrink) = (weight * level.multiplicity() / size, previous_size / size);
            let sums = level.correlation.with(slopes, &mut self.scratch);
            increments[0].clear();
            if let [previous] = previous {
                let offset = constant + shrink * (previous - previous_constant);
                increments[0].extend(sums.iter().map(|sum| offset + scale * sum));
            } else {
                for sums in sums.chunks(previous.len()) {
                    increments[0].extend(sums.iter().zip(previous).map(|(sum, previous)| {
                        constant + shrink * (previous - previous_constant) + scale * sum
                    }));
                }
            }
            // A transform's error is a few roundings of a typical result, and varies with the CPU.
            let typical = level.norm * (dot(slopes, slopes) / slopes.len() as f64).sqrt();
            noise = shrink * noise + 32.0 * f64::EPSILON * scale * typical;
            noises.push(noise);
            (previous_size, previous_constant) = (size, constant);
        }
        noises
    }

    /// Fills `scores`, and returns a bound on their rounding error.
    fn score(
        &self,
        reference: impl Fn(usize) -> f64,
        noises: &[f64],
        scores: &mut Vec<f64>,
    ) -> f64 {
        let mut noise = 0.0f64;
        scores.clear();
        for (k, level_noise) in noises.iter().enumerate().skip(self.first_scored) {
            let (merit, increments, scale) =
                (self.merits[k], &self.increments[k], 1.0 / reference(k - self.first_scored));
            let ratios = increments.iter().map(|increment| (merit + increment) * scale);
            if scores.is_empty() {
                scores.extend(ratios);
            } else {
                if scores.len() < increments.len() {
                    scores.extend_from_within(..);
                }
                scores.iter_mut().zip(ratios).for_each(|(score, ratio)| {
                    *score = if ratio > *score { ratio } else { *score }
                });
            }
            noise = noise.max(level_noise * scale);
        }
        noise
    }

    /// Takes this rotation, and writes the kernel of the new coordinate at every point.
    fn choose(&mut self, rotation: usize, kernel: &mut [f64]) {
        for ((level, merit), increments) in
            self.levels.iter().zip(&mut self.merits).zip(&self.increments)
        {
            let (front, back) = level.kernel.split_at(rotation % level.kernel.len());
            *merit += increments[front.len()];
            let kernel = &mut kernel[level.places.clone()];
            kernel[..back.len()].copy_from_slice(back);
            kernel[back.len()..].copy_from_slice(front);
        }
    }
}

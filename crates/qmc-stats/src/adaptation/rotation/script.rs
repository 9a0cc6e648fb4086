//! Learning a rotation for a script, which does many runs at once and shows only their result.
//!
//! No single run can be seen, so there are no gradients at points. But shifting the normal scores of all runs
//! along one direction gives the *mean* gradient along it, at the cost of one pass. Passes are costly, so the
//! rotation of a random walk is tried first, and the mean gradient is measured only if that is not enough.

use super::{
    MOST_DIM, MOST_DIRECTIONS, Rotation,
    directions::{combination, leading, orthonormal},
    gradients::{scaled, watched_outputs},
    learning::MANY_DIM,
    trials::Trial,
    walks::Walk,
};
use crate::{Change, Choice};

/// The passes of one trial. They fix a variance only to a factor of about 2.5.
const TRIAL_PASSES: usize = 4;
/// So a rotation must gain this much to be chosen. One that gains nothing does so about once in 12 times.
const CLEAR_GAIN: f64 = 6.0;
/// In many dimensions a rotation can lose little, so a smaller gain is enough there.
const CLEAR_GAIN_IN_MANY_DIM: f64 = 2.5;
/// If the walk's rotation gains this much, the mean gradient would seldom repay its passes.
const ENOUGH_GAIN: f64 = 40.0;
/// If it loses this much, mixing the draws spoils what the points do well, and no other rotation is tried.
const HOPELESS: f64 = 0.05;
/// The most passes for the mean gradient. In more dimensions, it is measured along the slow waves of two
/// interleaved walks, which hold those of a single walk too.
const MOST_SHIFTS: usize = 64;
/// The shift, in standard deviations. It is wide enough to carry many runs across a jump.
const SHIFT: f64 = 0.25;

/// One pass through a script. This serves the Python package, and may change in any release.
#[derive(Clone, Debug)]
pub struct ScriptPass {
    /// The number of its points. Passes with the same number must have the same points.
    pub points: usize,
    /// The rotation of those points, if any.
    pub rotation: Option<Rotation>,
    /// What is added to the normal scores of each run. It may be empty.
    pub shift: Vec<f64>,
}

/// Makes some passes, and gives the results of each. They are empty if the script failed in that pass.
type MakePasses<'a, E> = &'a mut dyn FnMut(Vec<ScriptPass>) -> Result<Vec<Vec<f64>>, E>;

/// The pilots of a script. This serves the Python package, and may change in any release.
pub struct ScriptPilots<'a, E> {
    make: MakePasses<'a, E>,
    /// The results of the unchanged pass on the points with the number 0.
    first: Vec<f64>,
    passes: usize,
}

impl<E> std::fmt::Debug for ScriptPilots<'_, E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ScriptPilots").field("passes", &self.passes).finish_non_exhaustive()
    }
}

impl<'a, E> ScriptPilots<'a, E> {
    /// `first` holds the results of one unchanged pass, on the points with the number 0.
    pub fn new(first: Vec<f64>, make: MakePasses<'a, E>) -> Self {
        Self { make, first, passes: 1 }
    }

    /// The rotation that pays for a script of `dim` draws in each of its `runs`, if any does.
    ///
    /// # Errors
    ///
    /// Those of making the passes.
    pub fn learn(mut self, dim: usize, runs: u64) -> Result<(Option<Rotation>, Choice), E> {
        let clear_gain = if dim < MANY_DIM { CLEAR_GAIN } else { CLEAR_GAIN_IN_MANY_DIM };
        let best = self.best(dim.min(MOST_DIM))?.filter(|(_, gain)| *gain >= clear_gain);
        let choice = Choice {
            change: if best.is_some() { Change::Rotation } else { Change::None },
            gain: best.as_ref().map(|(_, gain)| *gain),
            evaluations: runs.saturating_mul(self.passes as u64),
        };
        Ok((best.map(|(rotation, _)| rotation), choice))
    }

    fn best(&mut self, dim: usize) -> Result<Option<(Rotation, f64)>, E> {
        if dim < 2 {
            return Ok(None);
        }
        let Some(plain) = self.trial(None)? else { return Ok(None) };
        let of_walk = Rotation::towards(&Walk::SINGLE.components(dim, MOST_DIRECTIONS));
        let walk_gain = self.trial(Some(&of_walk))?.map_or(0.0, |trial| trial.gain_over(&plain));
        if (HOPELESS..ENOUGH_GAIN).contains(&walk_gain)
            && let Some(fitted) = self.fit(dim)?
        {
            let gain = self.trial(Some(&fitted))?.map_or(0.0, |trial| trial.gain_over(&plain));
            if gain > walk_gain {
                return Ok(Some((fitted, gain)));
            }
        }
        Ok(Some((of_walk, walk_gain)))
    }

    /// The results of some passes, or `None` if the script failed in any.
    fn results(&mut self, passes: Vec<ScriptPass>) -> Result<Option<Vec<Vec<f64>>>, E> {
        self.passes += passes.len();
        let rows = (self.make)(passes)?;
        let is_whole =
            |row: &Vec<f64>| row.len() == self.first.len() && row.iter().all(|x| x.is_finite());
        Ok(rows.iter().all(is_whole).then_some(rows))
    }

    fn trial(&mut self, rotation: Option<&Rotation>) -> Result<Option<Trial>, E> {
        let mut rows = Vec::from_iter(rotation.is_none().then(|| self.first.clone()));
        let pass = |k: usize| ScriptPass {
            points: self.passes + k,
            rotation: rotation.cloned(),
            shift: Vec::new(),
        };
        let passes = (0..TRIAL_PASSES - rows.len()).map(pass).collect();
        let Some(more) = self.results(passes)? else { return Ok(None) };
        rows.extend(more);
        Ok(Some(Trial::of_means(&rows)))
    }

    /// The rotation along the mean gradients of the outputs, and then the walk that they suggest.
    fn fit(&mut self, dim: usize) -> Result<Option<Rotation>, E> {
        let basis = if dim <= MOST_SHIFTS {
            (0..dim).map(|axis| (0..dim).map(|j| f64::from(j == axis)).collect()).collect()
        } else {
            Walk::PAIR.components(dim, MOST_SHIFTS)
        };
        let shifted = |direction: &Vec<f64>| {
            let shift = direction.iter().map(|x| SHIFT * x).collect();
            ScriptPass { points: 0, rotation: None, shift }
        };
        let Some(rows) = self.results(basis.iter().map(shifted).collect())? else {
            return Ok(None);
        };
        let gradient = |output: usize| {
            let differences =
                Vec::from_iter(rows.iter().map(|row| row[output] - self.first[output]));
            scaled(vec![combination(&differences, &basis)])
        };
        let gradients =
            Vec::from_iter(watched_outputs(self.first.len()).into_iter().flat_map(gradient));
        if gradients.is_empty() {
            return Ok(None);
        }
        let waves = Walk::fitted_to(&gradients).components(dim, MOST_DIRECTIONS);
        let mut directions =
            orthonormal(leading(&gradients, MOST_DIRECTIONS / 2).into_iter().chain(waves));
        directions.truncate(MOST_DIRECTIONS);
        Ok(Some(Rotation::towards(&directions)))
    }
}

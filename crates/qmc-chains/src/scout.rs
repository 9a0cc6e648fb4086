//! Scouts: short chains that look for modes which the replicates have not reached.
//!
//! A scout goes on from the last state of a replicate. For some steps its draws are *heated*, or
//! pushed into the tails, which makes proposals longer and lets it climb out of a mode. It then has
//! time to settle on ordinary draws, and is watched. Every draw is one that the chain could have had,
//! so no state is made up. Scouts enter no estimate.

use qmc_core::{Error, PointSet, Seed};
use qmc_scramble::Independent;

/// A shorter run leaves a scout too few steps to settle in. At 2^10, one Metropolis run in ten on Student's t
/// with 3 degrees of freedom had a scout that was still in the tail.
const LEAST_STEPS: u64 = 1 << 12;
/// A scout is heated for one in so many of the run's steps. More would cross wider valleys, but throw a
/// chain whose state grows with its draws farther than it can come back from.
const HEATED_FOR_ONE_IN: u64 = 32;
/// A scout is watched after one in so many of the run's steps, and for one in so many more. Together
/// they add under a fifth to the steps of the run.
const SETTLES_FOR_ONE_IN: u64 = 8;
const WATCHED_FOR_ONE_IN: u64 = 16;
/// The normal score of a heated draw is multiplied by one of these, which the scouts take in turn.
const HEATS: [f64; 3] = [8.0, 4.0, 6.0];
/// The largest normal score. Its tail of 6e-16 is still one that points can reach, and lets one step of
/// Metropolis go 35 down in log density.
const MOST_SCORE: f64 = 8.0;

/// The steps of the scouts of a run.
#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    heated: u64,
    /// The steps before a scout is watched, with the heated ones.
    pub(crate) unwatched: u64,
    pub(crate) watched: u64,
}

impl Schedule {
    /// `None` if a run of `n` steps is too short for scouts.
    pub(crate) fn for_run(n: u64) -> Option<Self> {
        let schedule = Self {
            heated: n / HEATED_FOR_ONE_IN,
            unwatched: n / SETTLES_FOR_ONE_IN,
            watched: n / WATCHED_FOR_ONE_IN,
        };
        (n >= LEAST_STEPS).then_some(schedule)
    }

    pub(crate) fn steps(self) -> u64 {
        self.unwatched + self.watched
    }
}

/// The seed of the scouts of the run with this seed. Like every seed of a run, it has 53 bits.
pub(crate) fn seed_of_scouts(seed: u64) -> u64 {
    Seed::new(seed).named("scouts").word(0) >> 11
}

/// The rows that drive one scout.
pub(crate) struct ScoutRows {
    ordinary: Independent,
    heat: f64,
    heated_steps: u64,
}

impl ScoutRows {
    /// The rows of the scout with this number, whose own key is `seed`.
    pub(crate) fn new(
        dim: usize,
        schedule: Schedule,
        number: usize,
        seed: Seed,
    ) -> Result<Self, Error> {
        Ok(Self {
            ordinary: Independent::new(dim, seed)?,
            heat: HEATS[number % HEATS.len()],
            heated_steps: schedule.heated,
        })
    }

    fn heat(&self, draws: &mut [f64]) {
        qmc_simd::normal_quantile(draws);
        for score in &mut *draws {
            *score = (self.heat * *score).clamp(-MOST_SCORE, MOST_SCORE);
        }
        qmc_simd::normal_cdf(draws);
    }
}

impl PointSet for ScoutRows {
    fn dim(&self) -> usize {
        self.ordinary.dim()
    }

    fn capacity(&self) -> u64 {
        self.ordinary.capacity()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        self.ordinary.point(index, out);
        if index < self.heated_steps {
            self.heat(out);
        }
    }
}

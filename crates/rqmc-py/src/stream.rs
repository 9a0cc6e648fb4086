//! The coordinates of one replicate, made as they are asked for, for `rqmc.default_rng`.

mod turning;

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadwriteArrayDyn;
use pyo3::prelude::*;
use rqmc::{
    Balance, Error, Method, PointSet, Sampling, Seed, scramble::Independent, stats::Variation,
};

use self::turning::{Turn, Turning};
use crate::options::SamplingOptions;
use crate::{
    convert::{Notices, Outcome, notices},
    memory, repetition,
    transform::Distribution,
};

/// The values that are made and inverted at once, which fit the first-level cache.
const TILE: usize = 4096;
/// The most coordinates in a tile.
const WIDEST: usize = 16;
const BETWEEN_SIGNALS: usize = 1 << 22;

#[pyclass(frozen)]
pub(crate) struct Stream {
    sampling: Sampling,
    /// The seed and the replicate.
    place: (u64, usize),
    /// The run that gets each point. Two scrambles of the same points depend strongly on each other
    /// index by index, so without this, two generators in one script would too.
    runs: Vec<u32>,
    /// How a check of `repeat` changes the draws.
    variation: Variation,
    /// The runs, with those of a pair side by side. It is empty unless the variation needs pairs.
    pairs: Vec<u32>,
    /// How `adapt` moves the draws.
    turning: Option<Turning>,
    built: Mutex<Built>,
}

struct Built {
    points: Arc<dyn PointSet>,
    /// Whether the method has no more coordinates. Later ones are independent.
    is_largest: bool,
}

/// Shuffles the numbers below `count`, each within its own stretch of `len` of them.
fn shuffled(count: u32, len: usize, seed: Seed) -> Result<Vec<u32>, Error> {
    let mut order = memory::reserved(count as usize, "runs")?;
    order.extend(0..count);
    for (stretch, number) in order.chunks_mut(len).zip(0..) {
        // The high bits of Knuth's linear congruential generator are good enough, and cost little.
        let mut state = seed.word(number);
        for last in (1..stretch.len()).rev() {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            stretch.swap(last, (((state >> 32) * (last as u64 + 1)) >> 32) as usize);
        }
    }
    Ok(order)
}

#[pymethods]
impl Stream {
    #[new]
    fn new(
        py: Python<'_>,
        options: SamplingOptions,
        runs: u32,
        place: (u64, usize),
        variation: usize,
        turn: Option<Turn>,
    ) -> Outcome<Self> {
        let turning = turn.map(|turn| Turning::new(turn, runs as usize)).transpose()?;
        let variation = repetition::variation(variation)?;
        let sampling = options.sampling()?;
        let sampler =
            sampling.sampler(sampling.max_dim().unwrap_or(2).min(2), Some(runs.into()))?;
        rqmc::check_range(0, runs.into(), sampler.capacity())?;
        if !sampler.is_randomized() {
            return Err(Error::not_applicable("randomize=\"none\"", "a generator is random").into());
        }
        let is_largest = sampling.method() == Method::MonteCarlo;
        let built = Built { points: sampler.replicate(place.0, place.1)?.into(), is_largest };
        // Any long stretch of a sequence is uniform by itself, and shuffling within it stays in the cache.
        let is_sequence = sampler.capacity() > runs.into() && sampler.balance() != Balance::Whole;
        let len = if is_sequence { TILE } else { runs.max(1) as usize };
        // The generators of one script must pair its runs alike, so the pairs have a fixed seed.
        let paired = if variation.pairs_runs() { runs } else { 0 };
        let pairs = py.detach(|| shuffled(paired, runs.max(1) as usize, Seed::new(0)))?;
        let runs = py.detach(|| shuffled(runs, len, key(place, "order of runs")))?;
        Ok(Self { sampling, place, runs, variation, pairs, turning, built: Mutex::new(built) })
    }

    /// The warnings about the number of runs.
    fn check(&self) -> Notices {
        let points = self.points(0);
        notices(&points.balance().check(0, self.runs.len() as u64, points.capacity()))
    }

    /// Fills an array of the shape (outer, runs, inner) with the coordinates from `first` on. With a
    /// `law`, each becomes a draw from it. Returns the number of coordinates that the points have, if
    /// that was too few.
    fn fill(
        &self,
        py: Python<'_>,
        mut out: PyReadwriteArrayDyn<'_, f64>,
        first: usize,
        inner: usize,
        law: Option<&Distribution>,
    ) -> Outcome<Option<usize>> {
        let (out, slab) = (out.as_slice_mut()?, self.runs.len() * inner);
        if slab == 0 || !out.len().is_multiple_of(slab) {
            return Err(Error::invalid("buffer", "it must have whole columns").into());
        }
        let end = first + out.len() / self.runs.len();
        let points =
            py.detach(|| self.points(end.max(self.turning.as_ref().map_or(0, Turning::dim))));
        let mut unchecked = 0;
        for (outer, slab) in out.chunks_mut(slab).enumerate() {
            for left in (0..inner).step_by(WIDEST) {
                let width = WIDEST.min(inner - left);
                let coordinates = (first + outer * inner + left, width);
                py.detach(|| {
                    self.fill_strip(&*points, coordinates, law, &mut slab[left..], inner)
                })?;
                unchecked += width * self.runs.len();
                if unchecked > BETWEEN_SIGNALS {
                    unchecked = 0;
                    py.check_signals()?;
                }
            }
            self.exchange(slab, inner);
        }
        let has_run_out = end > points.dim() && self.sampling.method() != Method::MonteCarlo;
        Ok(has_run_out.then(|| points.dim()))
    }
}

fn key((seed, replicate): (u64, usize), name: &str) -> Seed {
    Seed::new(seed).child(replicate as u64).named(name)
}

impl Stream {
    /// Points with `dim` coordinates, or with as many as the method has.
    fn points(&self, dim: usize) -> Arc<dyn PointSet> {
        let mut built = self.built.lock().unwrap_or_else(PoisonError::into_inner);
        if built.points.dim() < dim && !built.is_largest {
            let build = |dim: usize| {
                let sampler = self.sampling.sampler(dim, Some(self.runs.len() as u64))?;
                sampler.replicate(self.place.0, self.place.1)
            };
            // Each coordinate has its own randomization, so more of them leave the others valid.
            let most = self.sampling.max_dim().unwrap_or(1 << 16);
            let wanted = dim.max(2 * built.points.dim()).min(most);
            let larger = build(wanted).or_else(|error| match error {
                Error::TooLarge { limit, .. } if limit < wanted as u128 => build(limit as usize),
                other => Err(other),
            });
            if let Ok(points) = larger {
                built.points = points.into();
            }
            built.is_largest = built.points.dim() < wanted || wanted == most;
        }
        Arc::clone(&built.points)
    }

    /// Writes `width` coordinates at the start of each row of `out`, whose rows are `stride` apart.
    fn fill_strip(
        &self,
        points: &dyn PointSet,
        (first, width): (usize, usize),
        law: Option<&Distribution>,
        out: &mut [f64],
        stride: usize,
    ) -> Result<(), Error> {
        let source = |start: u64, coordinate: usize, column: &mut [f64]| {
            if coordinate < points.dim() {
                return points.fill_coordinate(start, coordinate, column);
            }
            let seed = key(self.place, "further coordinates").child(coordinate as u64);
            Independent::new(1, seed)?.fill_coordinate(start, 0, column)
        };
        let (len, mut tile) = (TILE / width.next_power_of_two(), [0.0; TILE]);
        for (runs, start) in self.runs.chunks(len).zip((0..).step_by(len)) {
            let tile = &mut tile[..runs.len() * width];
            for (column, coordinate) in tile.chunks_mut(runs.len()).zip(first..) {
                source(start, coordinate, column)?;
                if let Some(turning) = &self.turning {
                    turning.apply(&source, start, coordinate, column)?;
                }
            }
            self.variation.move_coordinates(tile, self.runs.len());
            law.iter().for_each(|law| law.0.invert(tile));
            if width == 1 {
                runs.iter().zip(&*tile).for_each(|(&run, &x)| out[run as usize * stride] = x);
                continue;
            }
            for (k, &run) in runs.iter().enumerate() {
                let row = &mut out[run as usize * stride..][..width];
                row.iter_mut().enumerate().for_each(|(j, x)| *x = tile[j * runs.len() + k]);
            }
        }
        Ok(())
    }

    /// Shares out the rows of each pair of runs, as the variation says.
    fn exchange(&self, rows: &mut [f64], width: usize) {
        let row = |run: u32| run as usize * width..(run as usize + 1) * width;
        for pair in self.pairs.chunks_exact(2) {
            let both = rows.get_disjoint_mut([row(pair[0]), row(pair[1])]);
            let [first, second] = both.expect("a pair has two different runs");
            self.variation.exchange(first, second);
        }
    }
}

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use qmc_core::{Block, Error, Seed};

use crate::{
    Draws,
    draws::{Failure, Streams},
    transform::check_length,
};

/// Runs a model once for each point of a block, handing it the coordinates as [`Draws`].
///
/// This is for writing an estimator of your own. To use one, see `rqmc::simulate`.
#[derive(Debug)]
pub struct Dealer {
    draws: Draws,
}

/// What the runs of a model took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The fewest draws that a run took outside its named streams.
    pub least: usize,
    /// The most.
    pub most: usize,
    /// The draws that had no coordinate, in all runs together.
    pub independent: u64,
    /// Whether any run used a named stream.
    pub has_streams: bool,
}

impl Usage {
    /// The usage of both sets of runs together.
    #[must_use]
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            independent: self.independent + other.independent,
            has_streams: self.has_streams || other.has_streams,
        }
    }
}

/// The usage of no runs.
impl Default for Usage {
    fn default() -> Self {
        Self { least: usize::MAX, most: 0, independent: 0, has_streams: false }
    }
}

impl Dealer {
    /// Learns which coordinates `model` needs, from so many trial `runs` on independent draws.
    /// Those are always the same, so what is learnt depends on the model alone.
    ///
    /// # Errors
    ///
    /// That of a run that [fails](Draws::fail).
    pub fn learn(runs: usize, model: impl FnMut(usize, &mut Draws)) -> Result<Self, Error> {
        let mut dealer = Self { draws: Draws::new(Streams::new(true)) };
        dealer.run(runs, Seed::new(0).named("trial runs"), model)?;
        let dim = dealer.dim().max(1);
        Ok(dealer.with_dim(dim))
    }

    /// Runs `model` so many times, on independent draws alone.
    ///
    /// # Errors
    ///
    /// That of a run that [fails](Draws::fail).
    pub fn independent(
        runs: usize,
        seed: Seed,
        model: impl FnMut(usize, &mut Draws),
    ) -> Result<Usage, Error> {
        Self { draws: Draws::new(Streams::new(false)) }.run(runs, seed, model)
    }

    /// The number of coordinates that it hands out, at most 2^16 as learnt.
    pub fn dim(&self) -> usize {
        self.draws.streams.dim()
    }

    /// A dealer for points with fewer coordinates, or with more, which go to runs that are longer than any
    /// trial run was.
    #[must_use]
    pub fn with_dim(mut self, dim: usize) -> Self {
        self.draws.streams.settle(dim);
        self
    }

    /// Runs `model` for each row of `points`, with the number of that row. Independent draws depend
    /// on the point and on `seed`.
    ///
    /// # Errors
    ///
    /// If the points do not have [`dim`](Self::dim) coordinates, or that of a run that
    /// [fails](Draws::fail).
    pub fn deal(
        &mut self,
        points: &mut Block,
        seed: Seed,
        model: impl FnMut(usize, &mut Draws),
    ) -> Result<Usage, Error> {
        self.load(points)?;
        self.run(points.len(), seed, model)
    }

    /// [`deal`](Self::deal), for points that are given by their normal scores.
    #[doc(hidden)]
    pub fn deal_scores(
        &mut self,
        scores: &mut Block,
        seed: Seed,
        model: impl FnMut(usize, &mut Draws),
    ) -> Result<Usage, Error> {
        self.load(scores)?;
        self.draws.table.take_as_scores();
        self.run(scores.len(), seed, model)
    }

    fn load(&mut self, points: &mut Block) -> Result<(), Error> {
        check_length("the points", points.width(), self.dim())?;
        self.draws.table.load(points, self.draws.streams.coordinates());
        Ok(())
    }

    fn run(
        &mut self,
        runs: usize,
        seed: Seed,
        mut model: impl FnMut(usize, &mut Draws),
    ) -> Result<Usage, Error> {
        let draws = &mut self.draws;
        draws.seed = seed;
        let all = AssertUnwindSafe(|| {
            (0..runs).fold(Usage::default(), |usage, row| {
                draws.begin(row);
                model(row, draws);
                let (count, has_streams) = draws.streams.finish();
                usage.and(Usage {
                    least: count,
                    most: count,
                    independent: draws.independent,
                    has_streams,
                })
            })
        });
        catch_unwind(all).map_err(|payload| match payload.downcast::<Failure>() {
            Ok(failure) => failure.0,
            Err(panic) => resume_unwind(panic),
        })
    }
}

impl Clone for Dealer {
    fn clone(&self) -> Self {
        Self { draws: Draws::new(self.draws.streams.clone()) }
    }
}

//! Evaluating an integrand at a range of indices of several replicates, on any number of threads.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};

use qmc_core::{Block, Error, Integrand, Layout, PointSet, Sampler};

use crate::{
    moments::Moments,
    probe::Place,
    sums::{Content, Leaf, Piece, Sums},
    threads::join,
};

/// Tasks for each thread: enough to even out their ends, few enough that each is worth its buffers.
const TASKS_PER_THREAD: u64 = 32;

/// What to evaluate, already checked.
pub(crate) struct Work<'a> {
    pub(crate) integrand: &'a dyn Integrand,
    pub(crate) sampler: &'a Sampler,
    pub(crate) seed: u64,
    pub(crate) start: u64,
    /// Counted from `start`.
    pub(crate) indices: Range<u64>,
    pub(crate) replicates: Range<usize>,
    /// What the values must lie between, if anything.
    pub(crate) bounds: Option<(f64, f64)>,
    /// Told the size of each finished block. An error stops the work.
    pub(crate) after_block: &'a (dyn Fn(u64) -> Result<(), Error> + Sync),
}

/// Adds to a list what is to be kept of a finished replicate.
pub(crate) type Keep<'a, T> = &'a (dyn Fn(Sums, &mut Vec<T>) + Sync);

impl Work<'_> {
    /// What is kept of each replicate, in order.
    pub(crate) fn run<T: Send>(&self, threads: usize, keep: Keep<'_, T>) -> Result<Vec<T>, Error> {
        let leaf = Leaf::new(self.sampler.dim(), self.integrand.outputs());
        let blocks = self.indices.end.div_ceil(leaf.len) - self.indices.start / leaf.len;
        let tasks = if threads == 1 { 1 } else { threads as u64 * TASKS_PER_THREAD };
        let task_blocks = (blocks * self.replicates.len() as u64).div_ceil(tasks);
        let first_failure = AtomicU64::new(u64::MAX);
        let run = Run { work: self, leaf, blocks, task_blocks, first_failure };
        run.replicates(self.replicates.clone(), keep).map_err(|stop| match stop {
            Stop::Failed(error) => error,
            Stop::Skipped => unreachable!("only work that follows a failure is skipped"),
        })
    }
}

enum Stop {
    Failed(Error),
    /// An earlier block has failed.
    Skipped,
}

struct Run<'a> {
    work: &'a Work<'a>,
    leaf: Leaf,
    /// In each replicate.
    blocks: u64,
    /// Work of at most this many blocks stays on one thread.
    task_blocks: u64,
    /// Blocks after this one are skipped and those before it are not, so the error that is
    /// reported is the first, on any number of threads.
    first_failure: AtomicU64,
}

#[derive(Default)]
struct Buffers {
    points: Block,
    values: Block,
}

impl Run<'_> {
    fn replicates<T: Send>(&self, range: Range<usize>, keep: Keep<'_, T>) -> Result<Vec<T>, Stop> {
        let small = range.len() as u64 * self.blocks <= self.task_blocks;
        if !small && range.len() > 1 {
            let middle = range.start.midpoint(range.end);
            let (left, right) = join(
                || self.replicates(range.start..middle, keep),
                || self.replicates(middle..range.end, keep),
            );
            return Ok(left?.into_iter().chain(right?).collect());
        }
        let (mut kept, mut buffers) = (Vec::new(), Buffers::default());
        for replicate in range {
            let Work { sampler, seed, ref indices, .. } = *self.work;
            let points = self.attempt(replicate, 0, || sampler.replicate(seed, replicate))?;
            keep(self.replicate(&*points, replicate, indices.clone(), &mut buffers)?, &mut kept);
        }
        Ok(kept)
    }

    fn replicate(
        &self,
        points: &dyn PointSet,
        replicate: usize,
        indices: Range<u64>,
        buffers: &mut Buffers,
    ) -> Result<Sums, Stop> {
        let leaves = indices.start / self.leaf.len..indices.end.div_ceil(self.leaf.len);
        if leaves.end - leaves.start > self.task_blocks {
            let middle = leaves.start.midpoint(leaves.end) * self.leaf.len;
            let (left, right) = join(
                || self.replicate(points, replicate, indices.start..middle, buffers),
                || self.replicate(points, replicate, middle..indices.end, &mut Buffers::default()),
            );
            let mut sums = left?;
            sums.absorb(right?, self.leaf);
            return Ok(sums);
        }
        let mut sums = Sums::default();
        for indices in self.leaf.split(indices) {
            let block = || self.block(points, replicate, &indices, buffers);
            let content = self.attempt(replicate, indices.start, block)?;
            sums.push(Piece { indices, content }, self.leaf);
        }
        Ok(sums)
    }

    fn attempt<T>(
        &self,
        replicate: usize,
        index: u64,
        step: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Stop> {
        let place = replicate as u64 * self.work.indices.end + index;
        if place > self.first_failure.load(Ordering::Relaxed) {
            return Err(Stop::Skipped);
        }
        step().map_err(|error| {
            self.first_failure.fetch_min(place, Ordering::Relaxed);
            Stop::Failed(error)
        })
    }

    fn block(
        &self,
        set: &dyn PointSet,
        replicate: usize,
        indices: &Range<u64>,
        Buffers { points, values }: &mut Buffers,
    ) -> Result<Content, Error> {
        let (integrand, len) = (self.work.integrand, indices.end - indices.start);
        let place = Place { set, replicate, first: self.work.start + indices.start };
        points.fill(set, place.first, len as usize, integrand.layout())?;
        values.evaluate(integrand, points).map_err(|source| place.failed(len, source))?;
        let sums = Vec::from_iter(values.columns().map(|column| Moments::of(column)));
        if let Some(output) = sums.iter().position(|sums| !sums.is_finite()) {
            return place.check_finite(values).and(Err(Error::Overflow { output }));
        }
        self.check_bounds(values, &place)?;
        (self.work.after_block)(len)?;
        Ok(if len == self.leaf.len {
            Content::Sums(sums)
        } else {
            Content::Values(values.values(Layout::Rows).into())
        })
    }

    fn check_bounds(&self, values: &mut Block, place: &Place<'_>) -> Result<(), Error> {
        let Some(bounds @ (low, high)) = self.work.bounds else {
            return Ok(());
        };
        let outside = |(row, index): (&mut [f64], u64)| {
            Some((*row.iter().find(|value| !(low..=high).contains(*value))?, index))
        };
        let found = values.rows().zip(place.first..).find_map(outside);
        found.map_or(Ok(()), |(value, index)| {
            Err(Error::OutOfBounds { value, bounds, replicate: place.replicate, index })
        })
    }
}

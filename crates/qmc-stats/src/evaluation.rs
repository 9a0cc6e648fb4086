//! Evaluating an integrand over all replicates, in an order of additions that threads cannot sway.
//!
//! The blocks of a replicate are the leaves of a binary tree whose shape depends only on their
//! number. Threads take whole subtrees, and results merge along the tree whoever computed them.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};

use qmc_core::{Block, Error, Integrand, PointSet, Sampler};

use crate::{moments::Moments, threads::join};

/// Tasks for each thread: enough to even out their ends, few enough that each is worth its buffers.
const TASKS_PER_THREAD: u64 = 32;

/// What to evaluate, already checked.
pub(crate) struct Work<'a> {
    pub(crate) integrand: &'a dyn Integrand,
    pub(crate) sampler: &'a Sampler,
    pub(crate) seed: u64,
    pub(crate) start: u64,
    pub(crate) n: u64,
    pub(crate) replicates: usize,
    /// What the values must lie between, if anything.
    pub(crate) bounds: Option<(f64, f64)>,
    /// Told the size of each finished block. An error stops the work.
    pub(crate) after_block: &'a (dyn Fn(u64) -> Result<(), Error> + Sync),
}

impl Work<'_> {
    /// The moments of each output of replicate 0, then of replicate 1, and so on.
    pub(crate) fn run(&self, threads: usize) -> Result<Vec<Moments>, Error> {
        let block_len = block_len(self.sampler.dim(), self.integrand.outputs());
        let blocks = self.n.div_ceil(block_len);
        let tasks = if threads == 1 { 1 } else { threads as u64 * TASKS_PER_THREAD };
        let task_blocks = (blocks * self.replicates as u64).div_ceil(tasks);
        let first_failure = AtomicU64::new(u64::MAX);
        let run = Run { work: self, block_len, blocks, task_blocks, first_failure };
        run.replicates(0..self.replicates).map_err(|stop| match stop {
            Stop::Failed(error) => error,
            Stop::Skipped => unreachable!("only work that follows a failure is skipped"),
        })
    }
}

/// Points in a block: 32 kB of them if that fills the vectors, and never over 8 MB. It is a power
/// of 2, so that blocks line up with the runs of a net.
fn block_len(dim: usize, outputs: usize) -> u64 {
    let width = dim.max(outputs);
    1 << (4096 / width).clamp(64, 1024).min((1 << 20) / width).max(1).ilog2()
}

/// The end of the left subtree: a power of 2, so that a tree is the left half of one twice as big.
fn split(blocks: &Range<u64>) -> u64 {
    blocks.start + (blocks.end - blocks.start).next_power_of_two() / 2
}

enum Stop {
    Failed(Error),
    /// An earlier block has failed.
    Skipped,
}

struct Run<'a> {
    work: &'a Work<'a>,
    block_len: u64,
    /// In each replicate.
    blocks: u64,
    /// Work of at most this many blocks stays on one thread.
    task_blocks: u64,
    /// Blocks after this one are skipped and those before it are not, so the error that is
    /// reported is the first, on any number of threads.
    first_failure: AtomicU64,
}

#[derive(Default)]
struct Task {
    points: Block,
    values: Block,
    /// A stack of finished subtrees, with one entry for each output.
    moments: Vec<Moments>,
}

impl Task {
    fn merge_last_two(&mut self, outputs: usize) {
        let right = self.moments.len() - outputs;
        for k in right..right + outputs {
            self.moments[k - outputs] = self.moments[k - outputs].merge(self.moments[k]);
        }
        self.moments.truncate(right);
    }
}

impl Run<'_> {
    fn replicates(&self, range: Range<usize>) -> Result<Vec<Moments>, Stop> {
        let small = range.len() as u64 * self.blocks <= self.task_blocks;
        if !small && range.len() > 1 {
            let middle = range.start.midpoint(range.end);
            let (left, right) = join(
                || self.replicates(range.start..middle),
                || self.replicates(middle..range.end),
            );
            return Ok([left?, right?].concat());
        }
        let mut task = Task::default();
        for replicate in range {
            let Work { sampler, seed, .. } = *self.work;
            let points = self.attempt(replicate, 0, || sampler.replicate(seed, replicate))?;
            if small {
                self.serial(&*points, replicate, 0..self.blocks, &mut task)?;
            } else {
                task.moments = self.parallel(&*points, replicate, 0..self.blocks)?;
            }
        }
        Ok(task.moments)
    }

    fn parallel(
        &self,
        points: &dyn PointSet,
        replicate: usize,
        blocks: Range<u64>,
    ) -> Result<Vec<Moments>, Stop> {
        if blocks.end - blocks.start <= self.task_blocks {
            let mut task = Task::default();
            self.serial(points, replicate, blocks, &mut task)?;
            return Ok(task.moments);
        }
        let middle = split(&blocks);
        let (left, right) = join(
            || self.parallel(points, replicate, blocks.start..middle),
            || self.parallel(points, replicate, middle..blocks.end),
        );
        Ok(left?.into_iter().zip(right?).map(|(left, right)| left.merge(right)).collect())
    }

    /// Pushes the moments of these blocks on the task's stack.
    fn serial(
        &self,
        points: &dyn PointSet,
        replicate: usize,
        blocks: Range<u64>,
        task: &mut Task,
    ) -> Result<(), Stop> {
        if blocks.end - blocks.start == 1 {
            let block = blocks.start;
            return self.attempt(replicate, block, || self.block(points, replicate, block, task));
        }
        let middle = split(&blocks);
        self.serial(points, replicate, blocks.start..middle, task)?;
        self.serial(points, replicate, middle..blocks.end, task)?;
        task.merge_last_two(self.work.integrand.outputs());
        Ok(())
    }

    fn attempt<T>(
        &self,
        replicate: usize,
        block: u64,
        step: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Stop> {
        let place = replicate as u64 * self.blocks + block;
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
        points: &dyn PointSet,
        replicate: usize,
        block: u64,
        task: &mut Task,
    ) -> Result<(), Error> {
        let Work { integrand, start, n, .. } = *self.work;
        let first = start + block * self.block_len;
        let len = self.block_len.min(start + n - first) as usize;
        let (layout, outputs) = (integrand.layout(), integrand.outputs());
        task.points.fill(points, first, len, layout)?;
        // A value that the integrand fails to write must not pass for a result.
        task.values.reshape(len, outputs, layout).fill(f64::NAN);
        let failed =
            |source| Error::Integrand { replicate, indices: first..first + len as u64, source };
        integrand.evaluate(&mut task.points, &mut task.values).map_err(failed)?;
        if (task.values.len(), task.values.width()) != (len, outputs) {
            return Err(failed("it changed the shape of its block of values".into()));
        }

        let before = task.moments.len();
        task.moments.extend(task.values.columns().map(|column| Moments::of(column)));
        let Some(output) = task.moments[before..].iter().position(|sums| !sums.is_finite()) else {
            self.check_bounds(&mut task.values, replicate, first)?;
            return (self.work.after_block)(len as u64);
        };
        for (row, index) in task.values.rows().zip(first..) {
            if let Some(output) = row.iter().position(|value| !value.is_finite()) {
                // The integrand may have overwritten its block of points.
                let mut point = vec![0.0; points.dim()];
                points.point(index, &mut point);
                return Err(Error::NonFinite {
                    value: row[output],
                    output,
                    replicate,
                    index,
                    point,
                });
            }
        }
        Err(Error::Overflow { output })
    }

    fn check_bounds(&self, values: &mut Block, replicate: usize, first: u64) -> Result<(), Error> {
        let Some(bounds @ (low, high)) = self.work.bounds else {
            return Ok(());
        };
        let outside = |(row, index): (&mut [f64], u64)| {
            Some((*row.iter().find(|value| !(low..=high).contains(*value))?, index))
        };
        let found = values.rows().zip(first..).find_map(outside);
        found.map_or(Ok(()), |(value, index)| {
            Err(Error::OutOfBounds { value, bounds, replicate, index })
        })
    }
}

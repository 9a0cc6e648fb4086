//! Evaluating an integrand at a range of indices of several replicates, on any number of threads.

use std::{
    ops::{ControlFlow, Range},
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use qmc_core::{Block, Error, Integrand, PointSet, Progress, Sampler};

use super::{Job, threads::join};
use crate::collect::{Collection, Place, Recipe};

/// Tasks for each thread: enough to even out their ends.
const TASKS_PER_THREAD: u64 = 32;

/// A function that is told of the progress after each block, and can cancel the run.
pub(crate) type Watcher<'a> = &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync);

/// What it takes to evaluate a job in this process.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub(crate) integrand: &'a dyn Integrand,
    pub(crate) sampler: &'a Sampler,
    pub(crate) threads: usize,
    pub(crate) watcher: Option<Watcher<'a>>,
}

/// The same indices, counted from the plan's start, of each of some replicates.
pub(super) struct Work {
    pub(super) replicates: Range<usize>,
    pub(super) indices: Range<u64>,
}

impl Evaluator<'_> {
    /// Evaluates `work`, and returns what each thread has collected. `progress` is that before it.
    pub(super) fn evaluate(
        &self,
        job: &Job,
        recipe: Recipe,
        work: Work,
        progress: Progress,
    ) -> Result<Vec<Collection>, Error> {
        let leaves =
            work.indices.end.div_ceil(recipe.leaf.len) - work.indices.start / recipe.leaf.len;
        let tasks = if self.threads == 1 { 1 } else { self.threads as u64 * TASKS_PER_THREAD };
        let run = Run {
            evaluator: *self,
            job,
            recipe,
            indices: work.indices,
            leaves,
            task_leaves: (leaves * work.replicates.len() as u64).div_ceil(tasks),
            first_failure: AtomicU64::new(u64::MAX),
            done: AtomicU64::new(progress.done),
            planned: progress.planned,
            idle_workers: Mutex::default(),
        };
        match run.replicates(work.replicates) {
            Ok(()) => {
                let workers = run.idle_workers.into_inner().unwrap_or_else(PoisonError::into_inner);
                Ok(workers.into_iter().map(|worker| worker.collection).collect())
            }
            Err(Stop::Failed(error)) => Err(error),
            Err(Stop::Skipped) => unreachable!("only work that follows a failure is skipped"),
        }
    }
}

/// Why a task has ended early.
enum Stop {
    Failed(Error),
    /// An earlier block has failed.
    Skipped,
}

/// Buffers and a collection, which one task after another takes up. So there are only about as many
/// as there are threads.
struct Worker {
    points: Block,
    values: Block,
    collection: Collection,
}

/// What the threads share while they evaluate one piece of [`Work`].
struct Run<'a> {
    evaluator: Evaluator<'a>,
    job: &'a Job,
    recipe: Recipe,
    indices: Range<u64>,
    /// The number of leaves in each replicate.
    leaves: u64,
    /// Work of at most this many leaves stays on one thread.
    task_leaves: u64,
    /// Blocks after this one are skipped and those before it are not, so the error that is
    /// reported is the first, on any number of threads.
    first_failure: AtomicU64,
    done: AtomicU64,
    planned: u64,
    idle_workers: Mutex<Vec<Worker>>,
}

impl Run<'_> {
    /// Evaluates these replicates, halving their range while it is more than one task.
    fn replicates(&self, range: Range<usize>) -> Result<(), Stop> {
        if range.len() > 1 && range.len() as u64 * self.leaves > self.task_leaves {
            let middle = range.start.midpoint(range.end);
            let (left, right) = join(
                || self.replicates(range.start..middle),
                || self.replicates(middle..range.end),
            );
            return left.and(right);
        }
        for replicate in range {
            let set = self.attempt(Place { replicate, index: 0 }, || {
                self.evaluator.sampler.replicate(self.job.seed, replicate)
            })?;
            self.replicate(&*set, replicate, self.indices.clone())?;
        }
        Ok(())
    }

    /// Evaluates these indices of one replicate, halving them while they are more than one task.
    fn replicate(
        &self,
        set: &dyn PointSet,
        replicate: usize,
        indices: Range<u64>,
    ) -> Result<(), Stop> {
        let leaf = self.recipe.leaf;
        let leaves = indices.start / leaf.len..indices.end.div_ceil(leaf.len);
        if leaves.end - leaves.start > self.task_leaves {
            let middle = leaves.start.midpoint(leaves.end) * leaf.len;
            let (left, right) = join(
                || self.replicate(set, replicate, indices.start..middle),
                || self.replicate(set, replicate, middle..indices.end),
            );
            return left.and(right);
        }
        let idle_workers = || self.idle_workers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = idle_workers().pop();
        let mut worker = idle.unwrap_or_else(|| self.new_worker());
        for block in leaf.split(indices) {
            let first = Place { replicate, index: block.start };
            self.attempt(first, || self.block(set, first, block.end - block.start, &mut worker))?;
        }
        idle_workers().push(worker);
        Ok(())
    }

    fn new_worker(&self) -> Worker {
        let mut values = Block::new();
        values.set_roles(&self.job.plan.roles(self.job.setup.outputs));
        Worker { points: Block::new(), values, collection: self.job.collection() }
    }

    /// Takes one step, unless a step at an earlier place has failed.
    fn attempt<T>(&self, place: Place, step: impl FnOnce() -> Result<T, Error>) -> Result<T, Stop> {
        let order = place.replicate as u64 * self.indices.end + place.index;
        if order > self.first_failure.load(Ordering::Relaxed) {
            return Err(Stop::Skipped);
        }
        step().map_err(|error| {
            self.first_failure.fetch_min(order, Ordering::Relaxed);
            Stop::Failed(error)
        })
    }

    /// Evaluates `len` points from `first`, and adds their values to the worker's collection.
    fn block(
        &self,
        set: &dyn PointSet,
        first: Place,
        len: u64,
        worker: &mut Worker,
    ) -> Result<(), Error> {
        let Worker { points, values, collection } = worker;
        let integrand = self.evaluator.integrand;
        let start = self.recipe.start + first.index;
        points.fill(set, start, len as usize, integrand.layout())?;
        values.evaluate(integrand, points).map_err(|source| Error::Integrand {
            replicate: first.replicate,
            indices: start..start + len,
            source,
        })?;
        collection.add(first, values, &self.recipe).map_err(|mut error| {
            // The integrand may have overwritten its block of points.
            if let Error::NonFinite { index, point, .. } = &mut error {
                point.resize(set.dim(), 0.0);
                set.point(*index, point);
            }
            error
        })?;
        if let Some(watcher) = self.evaluator.watcher {
            let done = self.done.fetch_add(len, Ordering::Relaxed) + len;
            if watcher(Progress::new(done, self.planned)).is_break() {
                return Err(Error::Cancelled);
            }
        }
        Ok(())
    }
}

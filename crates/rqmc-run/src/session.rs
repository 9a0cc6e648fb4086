//! The runs of a costly model during one study: which are known already, and how the rest are made.

use std::{collections::HashMap, sync::Mutex, time::Instant};

use rqmc::{Block, Error, IntegrandError, Layout};

use crate::{
    checkpoint::Store,
    handle::Handle,
    journal::{self, Journal},
    lock::lock,
    outcome::{Key, Outcome},
    pace::Pace,
    slots::Slots,
};

/// Some points that are run together, and the room for their results. Both are by rows.
pub(crate) struct Batch<'a> {
    pub(crate) keys: &'a [Key],
    points: &'a [f64],
    pub(crate) results: &'a mut [f64],
}

impl<'a> Batch<'a> {
    pub(crate) fn points(&self) -> Block {
        let mut block = Block::new();
        let dim = self.points.len() / self.keys.len();
        block.reshape(self.keys.len(), dim, Layout::Rows).copy_from_slice(self.points);
        block
    }

    /// Takes up to `most` rows from the front, if any are left.
    fn split_off(&mut self, most: usize) -> Option<Batch<'a>> {
        let dim = self.points.len().checked_div(self.keys.len())?;
        let width = self.results.len() / self.keys.len();
        let len = most.min(self.keys.len());
        Some(Batch {
            keys: self.keys.split_off(..len)?,
            points: self.points.split_off(..len * dim)?,
            results: self.results.split_off_mut(..len * width)?,
        })
    }
}

/// How the points of a block are shared out.
#[derive(Clone, Copy)]
pub(crate) struct Batching {
    pub(crate) most_rows: usize,
    /// Whether batches may run on new threads. Otherwise they stay on the caller's.
    pub(crate) is_parallel: bool,
}

#[derive(Default)]
pub(crate) struct Session {
    /// Whether a run that fails gives NaN. Otherwise it is an error.
    pub(crate) skips: bool,
    pub(crate) handle: Handle,
    pub(crate) journal: Mutex<Journal>,
    pub(crate) store: Option<Store>,
    slots: Slots,
    pace: Mutex<Pace>,
    /// The runs that were made to learn a table's names, until their points come up again.
    ahead: Mutex<HashMap<Key, Outcome>>,
}

impl Session {
    /// With `processes`, up to so many run at once, whichever threads ask for them. Otherwise each
    /// thread may have one.
    pub(crate) fn new(handle: &Handle, skips: bool, processes: Option<usize>) -> Self {
        handle.begin(skips);
        let slots = processes.map(Slots::new).unwrap_or_default();
        Self { skips, handle: handle.clone(), slots, ..Self::default() }
    }

    pub(crate) fn expect_seconds(&mut self, each_row: f64) {
        self.pace = Mutex::new(Pace::expecting(each_row));
    }

    pub(crate) fn check_cancelled(&self) -> Result<(), Error> {
        if self.handle.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The checkpoint, while it takes single runs.
    pub(crate) fn run_store(&self) -> Option<&Store> {
        self.store.as_ref().filter(|store| store.keeps_runs())
    }

    /// Takes the outcome of a simulator's run as it ends.
    pub(crate) fn record(&self, key: Key, outcome: &Outcome) -> Result<(), Error> {
        lock(&self.journal).note(key, outcome);
        match self.run_store() {
            // A model that fails at its very first run is about to be mended, and a checkpoint that
            // had been bound to it would then be refused.
            Some(store) if outcome.has_failed() && !self.skips && !store.has_runs() => Ok(()),
            Some(store) => store.add([(key, outcome.clone())]),
            None => Ok(()),
        }
    }

    /// Takes the standard error of a table simulator's process that has succeeded.
    pub(crate) fn hear(&self, errors: &str) -> Result<(), Error> {
        let Some(text) = journal::complaint(errors) else { return Ok(()) };
        journal::keep_first(&mut lock(&self.journal).table_complaint, &text);
        self.store.as_ref().map_or(Ok(()), |store| store.add_complaint(&text))
    }

    /// Keeps an outcome for the first time that its point is asked for.
    pub(crate) fn put_by(&self, key: Key, outcome: Outcome) {
        lock(&self.ahead).insert(key, outcome);
    }

    /// An outcome at this point that has not been handed out yet.
    pub(crate) fn take(&self, key: Key) -> Result<Option<Outcome>, Error> {
        if let Some(outcome) = lock(&self.ahead).remove(&key) {
            return Ok(Some(outcome));
        }
        let Some(store) = &self.store else { return Ok(None) };
        let stored = store.take(key, self.skips)?;
        if let Some(outcome) = &stored {
            lock(&self.journal).note(key, outcome);
        }
        Ok(stored)
    }

    /// Writes `width` results for each point. `run` is given those whose results are not known.
    pub(crate) fn evaluate(
        &self,
        points: &mut Block,
        values: &mut Block,
        width: usize,
        batching: Batching,
        run: impl Fn(Batch<'_>) -> Result<(), IntegrandError> + Sync,
    ) -> Result<(), IntegrandError> {
        self.check_cancelled()?;
        values.reshape(points.len(), width, Layout::Rows);
        let mut keys = Vec::new();
        let mut missing_points = Vec::new();
        let mut missing_rows = Vec::new();
        let fits = |known: &Outcome| known.failure.is_some() || known.results.len() == width;
        for (point, row) in points.rows().zip(values.rows()) {
            let key = Key::of(point);
            match self.take(key)?.filter(fits) {
                Some(known) => known.write(row),
                None => {
                    keys.push(key);
                    missing_points.extend_from_slice(point);
                    missing_rows.push(row);
                }
            }
        }
        let mut results = vec![f64::NAN; keys.len() * width];
        let missing = Batch { keys: &keys, points: &missing_points, results: &mut results };
        self.run_in_batches(missing, batching, run)?;
        for (row, found) in missing_rows.into_iter().zip(results.chunks(width.max(1))) {
            row.copy_from_slice(found);
        }
        Ok(())
    }

    fn run_in_batches(
        &self,
        mut rest: Batch<'_>,
        batching: Batching,
        run: impl Fn(Batch<'_>) -> Result<(), IntegrandError> + Sync,
    ) -> Result<(), IntegrandError> {
        let next_len = || match self.run_store() {
            Some(_) => batching.most_rows.min(lock(&self.pace).rows()),
            // Nothing would be kept in any case, so small batches would only cost time.
            None => batching.most_rows,
        };
        let timed_run = |batch: Batch<'_>| {
            self.check_cancelled()?;
            let rows = batch.keys.len();
            let begun = Instant::now();
            run(batch)?;
            lock(&self.pace).record(rows, begun.elapsed().as_secs_f64());
            Ok(())
        };
        let most_threads = rest.keys.len().div_ceil(next_len());
        let mut batches = std::iter::from_fn(|| rest.split_off(next_len()));
        if batching.is_parallel {
            self.slots.run_all(batches, most_threads, timed_run)
        } else {
            batches.try_for_each(timed_run)
        }
    }
}

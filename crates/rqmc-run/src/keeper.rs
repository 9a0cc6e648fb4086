//! The host that stands between a study and the caller's own host, and keeps the work in a checkpoint.

use std::{ops::ControlFlow, sync::OnceLock};

use rqmc::{
    Error, Estimator, Progress, Study,
    stats::Tally,
    study::{Host, Learnt, Saved, Work},
};

use crate::{checkpoint::Store, journal::Complaints, lock::lock, model::Model};

/// The coordinates in a unit of a model that is computed here. They take some milliseconds.
const COORDINATES_IN_A_UNIT: u64 = 1 << 22;
/// The runs in a unit of a caller's function. Storing a unit's sums takes as long as some hundreds of
/// runs of the fastest function, so this makes that negligible.
const RUNS_OF_A_FUNCTION: u64 = 1 << 16;
/// A unit costs as much as some tens of stored runs take to read. So a study that reads many has larger
/// units than its simulator's batch, but still about this many, which keeps all processes busy.
const UNITS_OF_STORED_RUNS: u64 = 1 << 10;
/// A search along a line makes up to about this many runs for each point, one after another. A table
/// gets only one run of each point at a time, so a unit needs this many batches to fill it.
const STEPS_OF_A_SEARCH: u64 = 1 << 8;

pub(crate) struct Keeper<'a> {
    model: &'a Model,
    caller: &'a dyn Host,
    /// Whether the study searches along a line from each point.
    searches: bool,
    /// What the simulator had said by the end of the pilots.
    pilots_said: OnceLock<Complaints>,
}

impl<'a> Keeper<'a> {
    pub(crate) fn new(model: &'a Model, study: &Study, caller: &'a dyn Host) -> Self {
        let searches = study.estimator() == Estimator::Density || study.is_set("preintegrate");
        Self { model, caller, searches, pilots_said: OnceLock::new() }
    }

    fn store(&self) -> Option<&Store> {
        self.model.session.store.as_ref()
    }
}

impl Host for Keeper<'_> {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        if self.model.session.handle.is_cancelled() {
            return ControlFlow::Break(());
        }
        self.caller.progress(progress)
    }

    fn exploring(&self, is_exploring: bool) {
        // If there are pilots, they are the first to explore.
        if !is_exploring {
            self.pilots_said.get_or_init(|| lock(&self.model.session.journal).complaints.clone());
        }
        self.caller.exploring(is_exploring);
    }

    fn batch(&self) -> Option<u64> {
        if let Some(batch) = self.caller.batch() {
            return Some(batch);
        }
        if let Some(batch) = self.model.batch() {
            let steps = if self.searches && batch > 1 { STEPS_OF_A_SEARCH } else { 1 };
            let batch = batch.saturating_mul(steps);
            let stored = self.store().map_or(0, Store::count_runs);
            return Some(batch.max(1 << (stored / UNITS_OF_STORED_RUNS).max(1).ilog2()));
        }
        self.store()?;
        if self.model.function_keeps_runs().is_some() {
            return Some(RUNS_OF_A_FUNCTION);
        }
        Some(COORDINATES_IN_A_UNIT / self.model.coordinates().len().next_power_of_two() as u64)
    }

    fn evaluate(&self, work: &Work<'_>) -> Result<(), Error> {
        if self.caller.batch().is_some() { self.caller.evaluate(work) } else { work.run_here() }
    }

    fn recall(&self, label: &str) -> Result<Option<Saved>, Error> {
        let Some(store) = self.store() else { return Ok(None) };
        let (saved, pilots_said) = store.recall(label)?;
        if let Some(said) = pilots_said {
            lock(&self.model.session.journal).complaints = said;
        }
        Ok(Some(saved))
    }

    fn keep(
        &self,
        label: &str,
        learnt: &Learnt,
        whole: &Tally,
        part: Option<&Tally>,
    ) -> Result<(), Error> {
        let Some(store) = self.store() else { return Ok(()) };
        let has_pilots = *learnt != Learnt::default();
        let pilots_said = self.pilots_said.get().filter(|said| has_pilots && said.count > 0);
        store.keep(label, learnt, pilots_said.cloned(), whole, part)
    }
}

//! Carrying out a study's work in units, here or elsewhere, and saving it as it goes.

use std::{
    collections::BTreeSet,
    fmt,
    ops::ControlFlow,
    sync::{Mutex, MutexGuard, PoisonError},
    thread,
};

use qmc_core::{Error, Integrand, Progress, Sampler};
use qmc_stats::{Tally, Unit};

use super::{
    findings::MOST_LISTED,
    learnt::{Learnt, Saved},
    pipeline::weigh_by_success,
};

/// The surroundings of a study: see [`Study::run_with`](super::Study::run_with).
///
/// Every method has a default, and none changes a result. `()` is the host that keeps them all.
pub trait Host: Sync {
    /// Is told of the progress, from whichever thread made it. `Break` cancels the study.
    fn progress(&self, _progress: Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Is told `true` before the pilots and the probe, and `false` after them.
    ///
    /// These try the model at points that nobody asked for, some of them extreme. An error of the
    /// model there counts as a block of NaN, and does not end the study.
    fn exploring(&self, _is_exploring: bool) {}

    /// About the most runs in one unit of work. With `None` the work is not cut into units, which is
    /// the fastest, and the methods below are not called.
    ///
    /// Bayesian cubature and surrogates are never cut into units. A sensitivity analysis that is cut
    /// into units keeps every value in memory.
    fn batch(&self) -> Option<u64> {
        None
    }

    /// Carries out the units of one stage of the run. Under a tolerance there is a stage for each n.
    ///
    /// # Errors
    ///
    /// Any error ends the study.
    fn evaluate(&self, work: &Work<'_>) -> Result<(), Error> {
        work.run_here()
    }

    /// What was kept under this label, which is asked before the model is first run. A host that
    /// keeps work but has none yet gives [`Saved::default`]. `None` says that it keeps nothing.
    ///
    /// # Errors
    ///
    /// Any error ends the study.
    fn recall(&self, _label: &str) -> Result<Option<Saved>, Error> {
        Ok(None)
    }

    /// Saves the work after each unit, one call at a time. `whole` holds all that is done.
    ///
    /// `part` is what `whole` has gained since the last call, and can be [merged](Tally::merge) into
    /// what was saved then. It is `None` in the first call of each stage, when `learnt` and `whole`
    /// replace all that was kept under the label. So nothing is saved before a unit has succeeded,
    /// and what pilots learnt from a model that could not run at all is never kept.
    ///
    /// # Errors
    ///
    /// Any error ends the study.
    fn keep(
        &self,
        _label: &str,
        _learnt: &Learnt,
        _whole: &Tally,
        _part: Option<&Tally>,
    ) -> Result<(), Error> {
        Ok(())
    }
}

impl Host for () {}

/// A point of a run. Places are ordered by replicate, and then by index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) replicate: usize,
    pub(super) index: u64,
}

impl Place {
    fn first_of(unit: &Unit) -> Self {
        Self { replicate: unit.replicate(), index: unit.indices().start }
    }
}

/// What all stages of a run have in common.
pub(super) struct Setting<'a> {
    pub(super) host: &'a dyn Host,
    /// The label to keep the work under, or `None` if the host keeps nothing.
    pub(super) label: Option<&'a str>,
    pub(super) integrand: &'a dyn Integrand,
    pub(super) sampler: &'a Sampler,
    pub(super) threads: usize,
    pub(super) is_direct: bool,
    pub(super) skips_failures: bool,
}

/// The units that one stage of a study lacks. Several threads may work on it at once.
///
/// A host takes the units in turn, and hands back the result of each in any order. If it
/// [is direct](Self::is_direct), the host may evaluate the model at a unit's points by any means, and
/// [`record`](Self::record) the values. In any case it may send a unit to
/// [`Study::run_unit`](super::Study::run_unit), and [`merge`](Self::merge) the tally.
pub struct Work<'a> {
    setting: &'a Setting<'a>,
    learnt: &'a Learnt,
    state: Mutex<State<'a>>,
}

struct State<'a> {
    tally: &'a mut Tally,
    units: Box<dyn Iterator<Item = Unit> + Send>,
    progress: Progress,
    /// Whether the host has been given the whole tally in this stage.
    is_kept: bool,
    /// The first of the recorded runs that failed.
    skipped: &'a mut BTreeSet<Place>,
}

impl<'a> Work<'a> {
    pub(super) fn new(
        setting: &'a Setting<'a>,
        learnt: &'a Learnt,
        tally: &'a mut Tally,
        units: impl Iterator<Item = Unit> + Send + 'static,
        skipped: &'a mut BTreeSet<Place>,
    ) -> Self {
        let progress = tally.progress();
        let state = State { tally, units: Box::new(units), progress, is_kept: false, skipped };
        Self { setting, learnt, state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next unit that nobody has taken.
    pub fn take(&self) -> Option<Unit> {
        self.state().units.next()
    }

    /// What the pilots learnt.
    pub fn learnt(&self) -> &Learnt {
        self.learnt
    }

    /// Whether the model is run once at each point of a unit, just where the
    /// [sampler](super::Study::sampler) puts it.
    pub fn is_direct(&self) -> bool {
        self.setting.is_direct
    }

    /// Takes the model's values at the points of a unit, one row of outputs after another.
    ///
    /// # Errors
    ///
    /// Unless the work [is direct](Self::is_direct), and those of [`Unit::record`] and
    /// [`merge`](Self::merge).
    pub fn record(&self, unit: &Unit, rows: &[f64]) -> Result<(), Error> {
        let setting = self.setting;
        if !setting.is_direct {
            return Err(Error::not_applicable("recording values", "this study moves its points"));
        }
        let first = Place::first_of(unit);
        let len = unit.indices().end - first.index;
        let outputs = setting.integrand.outputs() - usize::from(setting.skips_failures);
        if rows.len() as u64 != len.saturating_mul(outputs as u64) {
            let reason = format!("{} numbers are not {len} rows of {outputs}", rows.len());
            return Err(Error::invalid("values", reason));
        }
        let weighted = setting.skips_failures.then(|| self.skip_failures(first, rows, outputs));
        let rows = weighted.as_deref().unwrap_or(rows);
        if setting.label.is_some() {
            return self.merge(&unit.record(rows).map_err(|error| self.with_point(error))?);
        }
        // With nothing to save, no tally of the unit alone is needed.
        let recorded = self.state().tally.record(first.replicate, first.index, rows);
        recorded.map_err(|error| self.with_point(error))?;
        self.advance(len)
    }

    /// The rows with a weight that leaves out those that failed, which are noted.
    fn skip_failures(&self, first: Place, rows: &[f64], outputs: usize) -> Vec<f64> {
        let mut weighted = vec![0.0; rows.len() / outputs * (outputs + 1)];
        let mut state = self.state();
        let pairs = rows.chunks(outputs).zip(weighted.chunks_mut(outputs + 1));
        for ((values, row), index) in pairs.zip(first.index..) {
            if weigh_by_success(values, row) {
                state.skipped.insert(Place { index, ..first });
                if state.skipped.len() > MOST_LISTED {
                    state.skipped.pop_last();
                }
            }
        }
        weighted
    }

    /// Adds the point to an error about a value, which a tally alone cannot know.
    fn with_point(&self, mut error: Error) -> Error {
        let seed = self.state().tally.seed();
        if let Error::NonFinite { replicate, index, point, .. } = &mut error
            && let Ok(points) = self.setting.sampler.replicate(seed, *replicate)
        {
            point.resize(points.dim(), 0.0);
            points.point(*index, point);
        }
        error
    }

    /// Takes the tally of a unit that was run elsewhere.
    ///
    /// # Errors
    ///
    /// Those of [`Tally::merge`] and [`Host::keep`], and [`Error::Cancelled`].
    pub fn merge(&self, part: &Tally) -> Result<(), Error> {
        let mut state = self.state();
        state.tally.merge(part)?;
        if let Some(label) = self.setting.label {
            // After an error, what the host holds is not known, so it must be given the whole again.
            let was_kept = std::mem::take(&mut state.is_kept);
            self.setting.host.keep(label, self.learnt, state.tally, was_kept.then_some(part))?;
            state.is_kept = true;
        }
        drop(state);
        self.advance(part.progress().done)
    }

    fn advance(&self, points: u64) -> Result<(), Error> {
        let mut state = self.state();
        state.progress.done += points;
        let progress = state.progress;
        drop(state);
        match self.setting.host.progress(progress) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }

    /// Runs all units that are left on the study's threads, of which this is one.
    ///
    /// # Errors
    ///
    /// The error of the earliest unit that has one. No unit is begun after an error, but those in
    /// flight are finished and kept.
    pub fn run_here(&self) -> Result<(), Error> {
        let errors = Mutex::new(Vec::new());
        let lock = || errors.lock().unwrap_or_else(PoisonError::into_inner);
        let worker = || {
            while lock().is_empty() {
                let Some(unit) = self.take() else { break };
                let part = unit.run(self.setting.integrand, self.setting.sampler);
                if let Err(error) = part.and_then(|part| self.merge(&part)) {
                    lock().push((Place::first_of(&unit), error));
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..self.setting.threads {
                // If a thread cannot be started, the work only takes longer.
                drop(thread::Builder::new().spawn_scoped(scope, worker));
            }
            worker();
        });
        let earliest = lock().drain(..).min_by_key(|(place, _)| *place);
        earliest.map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl fmt::Debug for Work<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Work").field("progress", &self.state().progress).finish_non_exhaustive()
    }
}

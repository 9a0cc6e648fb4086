//! One study's use of a checkpoint.

use std::{
    io,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use rqmc::{
    Error, Estimator, Study,
    stats::Tally,
    study::{Learnt, Saved},
};
use serde_json::value::to_raw_value;

use super::{
    contents::Kept,
    index::Index,
    records::{self, Header},
    state::State,
};
use crate::{
    errors::refused,
    journal::{self, Complaints},
    lock::lock,
    outcome::{Key, Outcome},
};

/// A function's runs are many once they are this many, and take some 12 MB.
const MANY_RUNS: u64 = 1 << 17;
/// They are cheap if each takes less than this. Storing and finding one takes a tenth as long, and
/// all that were stored can be made again in under 7 seconds.
const CHEAP_RUN: Duration = Duration::from_micros(50);

/// What must be the same for all work in one file.
pub(crate) struct Identity {
    pub(crate) model: String,
    pub(crate) seed: u64,
    pub(crate) method: String,
    /// The event of a probability, without its spaces.
    pub(crate) event: Option<String>,
}

/// Whether single runs are stored. Where they are not, tallies are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RunPolicy {
    Never,
    UnlessCheap,
    Always,
    /// Both are stored, since not every run is seen.
    BesideTallies,
}

/// The runs that a function has made in this study, and the time that they took.
#[derive(Default)]
struct Cost {
    runs: u64,
    time: Duration,
}

pub(crate) struct Store {
    state: Arc<Mutex<State>>,
    policy: RunPolicy,
    /// The study's label, once it has recalled its work.
    label: OnceLock<String>,
    keeps_runs: AtomicBool,
    /// Whether the study has a tally in the file. Once it has, that is kept up.
    has_tally: AtomicBool,
    /// Whether this study has written its whole tally, to which parts can be added.
    has_written_tally: AtomicBool,
    cost: Mutex<Cost>,
}

/// Why a header is not that of this study, if it is not.
fn difference(header: &Header, identity: &Identity) -> Option<String> {
    fn differs<T: PartialEq>(stored: Option<&T>, wanted: &T) -> bool {
        stored.is_some_and(|stored| stored != wanted)
    }
    let what = if differs(header.model.as_ref(), &identity.model) {
        "model".into()
    } else if differs(header.seed.as_ref(), &identity.seed) {
        "seed".into()
    } else if differs(header.method.as_ref(), &identity.method) {
        "point set".into()
    } else {
        let (stored, wanted) = header.event.as_ref().zip(identity.event.as_ref())?;
        (stored != wanted).then(|| format!("event, {stored:?}"))?
    };
    Some(format!("these results are from another plan, with a different {what}"))
}

fn no_index(error: &io::Error) -> Error {
    let folder = std::env::temp_dir();
    let message = format!("cannot index the checkpoint's runs in {}: {error}", folder.display());
    Error::other("write_failed", message)
}

impl Store {
    pub(super) fn begin(
        shared: Arc<Mutex<State>>,
        identity: Identity,
        policy: RunPolicy,
    ) -> Result<Self, Error> {
        let mut state = lock(&shared);
        if state.wanted.is_some() {
            return Err(refused(state.file.path(), "another run is using it"));
        }
        if state.is_stale {
            state.contents = state.file.read()?;
            state.is_stale = false;
        }
        let header = state.contents.header.clone();
        if let Some(reason) = difference(&header, &identity) {
            return Err(refused(state.file.path(), reason));
        }
        let keeps_runs = policy != RunPolicy::Never && !header.is_cheap;
        if keeps_runs && state.contents.runs > 0 {
            let file = state.file.handle();
            let index =
                file.and_then(|file| Index::new(file, state.file.len(), state.contents.runs));
            state.index = Some(index.map_err(|error| no_index(&error))?);
        }
        state.wanted = Some(Header {
            model: Some(identity.model),
            seed: Some(identity.seed),
            method: Some(identity.method),
            event: identity.event.or(header.event.clone()),
            ..header
        });
        drop(state);
        Ok(Self {
            state: shared,
            policy,
            label: OnceLock::new(),
            keeps_runs: keeps_runs.into(),
            has_tally: (policy == RunPolicy::BesideTallies).into(),
            has_written_tally: false.into(),
            cost: Mutex::default(),
        })
    }

    /// The refusal of a stored tally that the study cannot extend, with the likeliest cause.
    pub(crate) fn refuse_tally(&self, mismatch: &Error, study: &Study) -> Error {
        let state = lock(&self.state);
        let kept = self.label.get().and_then(|label| state.contents.studies.get(label));
        let tally =
            kept.and_then(|kept| serde_json::to_value(&kept.tally).ok()).unwrap_or_default();
        let plan = &tally["job"]["plan"];
        // A mean skips its failed runs by their weights.
        let is_weighted = study.skips_failures() || study.is_set("importance");
        let reason = if study.estimator() != Estimator::Mean {
            mismatch.to_string()
        } else if plan["importance"].is_null() == is_weighted {
            format!("{mismatch}; was its --on-failure the same?")
        } else if study.is_set("keep") && plan["options"]["keep"] != true {
            "it holds sums and not single values, since its run had no --samples or keep".into()
        } else {
            mismatch.to_string()
        };
        refused(state.file.path(), reason)
    }

    fn with_header<T>(&self, work: impl FnOnce(&mut Header) -> T) -> T {
        work(lock(&self.state).wanted.as_mut().expect("a store has asked for a header"))
    }

    /// The names of the model's results, and those of a table's columns of text.
    pub(crate) fn names(&self) -> (Vec<String>, Vec<String>) {
        self.with_header(|header| (header.names.clone(), header.text_columns.clone()))
    }

    pub(crate) fn set_names(&self, names: &[String], text_columns: &[String]) {
        self.with_header(|header| {
            header.names = names.into();
            header.text_columns = text_columns.into();
        });
    }

    /// What a table simulator has written to standard error.
    pub(crate) fn complaint(&self) -> Option<String> {
        self.with_header(|header| header.complaint.clone())
    }

    pub(crate) fn add_complaint(&self, text: &str) -> Result<(), Error> {
        self.with_header(|header| journal::keep_first(&mut header.complaint, text));
        lock(&self.state).write_wanted_header()
    }

    pub(crate) fn keeps_runs(&self) -> bool {
        self.keeps_runs.load(Ordering::Relaxed)
    }

    pub(crate) fn count_runs(&self) -> u64 {
        lock(&self.state).contents.runs
    }

    pub(crate) fn has_runs(&self) -> bool {
        self.count_runs() > 0
    }

    /// The next stored run at this point. One that failed is given only if failures are skipped.
    pub(crate) fn take(&self, key: Key, skips_failures: bool) -> Result<Option<Outcome>, Error> {
        let State { file, index: Some(index), .. } = &mut *lock(&self.state) else {
            return Ok(None);
        };
        let outcome = file.handle().and_then(|file| index.take(file, key, skips_failures));
        outcome.map_err(|error| no_index(&error))
    }

    pub(crate) fn add(&self, runs: impl IntoIterator<Item = (Key, Outcome)>) -> Result<(), Error> {
        let mut lines = Vec::new();
        let mut count = 0;
        for (key, outcome) in runs {
            records::push_run(&mut lines, key, &outcome);
            count += 1;
        }
        if count > 0 {
            let mut state = lock(&self.state);
            state.append(&lines)?;
            state.contents.runs += count;
        }
        Ok(())
    }

    /// Takes back the results at these points.
    pub(crate) fn withdraw(&self, keys: &[Key]) -> Result<(), Error> {
        if keys.is_empty() {
            return Ok(());
        }
        let mut lines = Vec::new();
        for &key in keys {
            records::push_withdrawal(&mut lines, key);
        }
        let mut state = lock(&self.state);
        state.append(&lines)?;
        state.file.sync()
    }

    /// Takes the time of some runs of a function, and stops storing them once they are many and cheap.
    pub(crate) fn weigh(&self, runs: usize, time: Duration) {
        let mut cost = lock(&self.cost);
        cost.runs += runs as u64;
        cost.time += time;
        let stored = self.count_runs();
        // The stored runs will be dropped, so at least half of them must have been timed.
        let is_known = 2 * cost.runs >= stored;
        let is_cheap = cost.time < CHEAP_RUN.mul_f64(cost.runs as f64);
        if self.policy == RunPolicy::UnlessCheap && stored > MANY_RUNS && is_known && is_cheap {
            self.keeps_runs.store(false, Ordering::Relaxed);
        }
    }

    /// What is kept of a study, and what the simulator said during any pilots that need not run again.
    pub(crate) fn recall(&self, label: &str) -> Result<(Saved, Option<Complaints>), Error> {
        self.label.get_or_init(|| label.into());
        let state = lock(&self.state);
        let Some(kept) = state.contents.studies.get(label) else {
            // Only a study that extends such a tally can check that its points are the same.
            let is_of_format_1 =
                state.contents.header.method.is_none() && !state.contents.studies.is_empty();
            if is_of_format_1 && !state.is_vouched_for {
                let reason = "it holds the sums of another command, event or change of variables";
                return Err(refused(state.file.path(), reason));
            }
            return Ok((Saved::default(), None));
        };
        self.has_tally.fetch_or(kept.tally.is_some(), Ordering::Relaxed);
        // Version 0 is no release's, so the study will keep only the finished replicates.
        let learnt = serde_json::from_str(kept.learnt.get()).unwrap_or(Learnt::unknown(0));
        Ok((Saved::new(learnt, kept.tally.clone()), kept.complaints.clone()))
    }

    /// Saves a study's work, as [`Host::keep`](rqmc::study::Host::keep) describes it. `complaints` are
    /// what the simulator said during the pilots.
    pub(crate) fn keep(
        &self,
        label: &str,
        learnt: &Learnt,
        complaints: Option<Complaints>,
        whole: &Tally,
        part: Option<&Tally>,
    ) -> Result<(), Error> {
        let keeps_runs = self.keeps_runs();
        let needs_tally = !keeps_runs || self.has_tally.load(Ordering::Relaxed);
        match part {
            Some(_) if !needs_tally => return Ok(()),
            Some(part) if self.has_written_tally.load(Ordering::Relaxed) => {
                return lock(&self.state).add_part(label, part, whole);
            }
            _ => {}
        }
        if !needs_tally && *learnt == Learnt::default() {
            return Ok(());
        }
        let learnt = to_raw_value(learnt).expect("what is learnt has only strings as its keys");
        if self.policy == RunPolicy::UnlessCheap && !keeps_runs {
            self.with_header(|header| header.is_cheap = true);
        }
        let mut state = lock(&self.state);
        let stored = state.contents.studies.get(label);
        if !needs_tally && stored.is_some_and(|stored| stored.learnt.get() == learnt.get()) {
            return Ok(());
        }
        let kept = Kept { learnt, complaints, tally: None };
        state.replace_study(label, kept, needs_tally.then_some(whole))?;
        self.has_written_tally.store(needs_tally, Ordering::Relaxed);
        Ok(())
    }

    /// Ends a study that has succeeded, with all of its work on the disk.
    pub(crate) fn finish(&self) -> Result<(), Error> {
        let mut state = lock(&self.state);
        state.is_vouched_for = true;
        state.file.sync()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let mut state = lock(&self.state);
        state.wanted = None;
        state.index = None;
        // The study has an error of its own to report, or has synced already.
        let _ = state.file.sync();
    }
}

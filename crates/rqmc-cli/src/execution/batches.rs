//! Running a plan a batch at a time, for a simulator or a checkpoint.

use std::{
    path::Path,
    sync::{Mutex, PoisonError},
    thread,
};

use rqmc::{
    Block, Error, Estimate, Integrand, Layout, Sampler,
    stats::{Plan, Tally, Unit},
};

use super::checkpoint::Checkpoint;
use crate::{
    failure::Failure,
    model::{MOST_PROBES, Model},
    options::{PointOptions, check_threads},
    writers::progress::Bar,
};

/// What is made of the model's runs.
pub(super) trait Study: Sync {
    /// What tells its checkpoints from those of other studies of the same model.
    fn label(&self) -> &str;

    fn runs_at_a_point(&self) -> u64;

    /// Replaces points with those at which the model is run.
    fn to_runs(&self, points: &mut Block);

    /// The plan, once the model's outputs are known.
    fn plan(&self, plan: Plan, model: &mut Model) -> Result<Plan, Failure>;

    fn integrand<'a>(&'a self, model: &'a Model) -> Box<dyn Integrand + 'a>;
}

struct Shared<U> {
    tally: Tally,
    checkpoint: Option<Checkpoint>,
    units: U,
    done: u64,
    /// The earliest, with its replicate and its index.
    failure: Option<((usize, u64), Failure)>,
}

/// The estimate is that of [`Plan::run`], to the bit.
pub(super) fn run(
    study: &dyn Study,
    plan: &Plan,
    model: &mut Model,
    sampler: &Sampler,
    options: &PointOptions,
    path: Option<&Path>,
) -> Result<Estimate, Failure> {
    check_threads(options.threads)?;
    let threads = rqmc::thread_count(options.threads);
    let (mut checkpoint, saved) = path.map(Checkpoint::open).transpose()?.unzip();
    let saved = saved.flatten();
    let saved_seed = saved.as_ref().map(|saved| saved.tally.seed());
    let seed = options.seed.or(saved_seed).map_or_else(|| plan.seed_or_fresh(), Ok)?;
    let plan = plan.clone().seed(seed).label(model.label() + study.label());
    // Mistakes in the plan come out before a slow simulator is started.
    drop(plan.tally(&rqmc::integrand(sampler.dim(), |_| 0.0), sampler)?);
    let (mut first, room) = (Block::new(), sampler.capacity() - options.start);
    let count = if model.skips { MOST_PROBES.min(room) } else { 1 };
    first.fill(&sampler.replicate(seed, 0)?, options.start, count as usize, Layout::Rows)?;
    study.to_runs(&mut first);
    model.prepare(saved.as_ref().map(|saved| &saved.outputs[..]), &mut first)?;
    model.simulator_mut().into_iter().for_each(|(_, simulator)| simulator.share(threads));
    let plan = study.plan(plan, model)?;
    let integrand = &*study.integrand(model);
    let mut tally = match saved.zip(checkpoint.as_ref()) {
        Some((mut saved, checkpoint)) => {
            let extended = saved.tally.extend(&plan, integrand, sampler);
            extended.map_err(|error| match error {
                Error::Mismatch { what } if what.contains("keep the values") => checkpoint
                    .refuse("it holds sums and not single values, since its run had no --samples"),
                Error::Mismatch { what: "number of outputs" } => {
                    checkpoint.refuse(format!("{error}; was its --on-failure the same?"))
                }
                _ => checkpoint.refuse(error.to_string().replace("label", "model")),
            })?;
            saved.tally
        }
        None => plan.tally(integrand, sampler)?,
    };

    // A simulator is never given more than a block, and other models take some milliseconds.
    let len = model.batch().map_or((1 << 22) / model.dim().next_power_of_two() as u64, |batch| {
        batch.min(tally.block_len())
    });
    let len = (len / study.runs_at_a_point().next_power_of_two()).max(1);
    let bar = Bar::new("integrating");
    loop {
        let mut units = tally.units(len).map_err(|error| model.explain(error))?.peekable();
        if units.peek().is_none() {
            return tally.estimate().map_err(|error| model.explain(error));
        }
        checkpoint
            .iter_mut()
            .try_for_each(|checkpoint| checkpoint.rewrite(&tally, model.stored_names()))?;
        let progress = tally.progress();
        let shared =
            Mutex::new(Shared { tally, checkpoint, units, done: progress.done, failure: None });
        thread::scope(|scope| {
            let worker = || {
                work(&shared, model, integrand, sampler, &|done| bar.show(done, progress.planned))
            };
            // With fewer threads than were asked for, the work only takes longer.
            (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, worker)));
            worker();
        });
        let finished = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        finished.failure.map_or(Ok(()), |(_, failure)| Err(failure))?;
        (tally, checkpoint) = (finished.tally, finished.checkpoint);
    }
}

/// After a failure no unit is begun, but those in flight are finished and kept.
fn work(
    shared: &Mutex<Shared<impl Iterator<Item = Unit>>>,
    model: &Model,
    integrand: &dyn Integrand,
    sampler: &Sampler,
    show: &dyn Fn(u64),
) {
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let next = || Some(lock()).filter(|shared| shared.failure.is_none())?.units.next();
    while let Some(unit) = next() {
        let part = unit.run(integrand, sampler).map_err(|error| model.explain(error));
        let Shared { tally, checkpoint, done, failure, .. } = &mut *lock();
        let outcome = part.and_then(|part| {
            tally.merge(&part)?;
            *done += part.progress().done;
            show(*done);
            checkpoint
                .as_mut()
                .map_or(Ok(()), |checkpoint| checkpoint.append(&part, tally, model.stored_names()))
        });
        let place = (unit.replicate(), unit.indices().start);
        if let Err(new) = outcome
            && failure.as_ref().is_none_or(|(first, _)| place < *first)
        {
            *failure = Some((place, new));
        }
    }
}

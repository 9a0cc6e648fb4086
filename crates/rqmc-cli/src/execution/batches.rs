//! Running a plan a batch at a time, for a simulator or a checkpoint.

use std::{
    path::Path,
    sync::{Mutex, PoisonError},
    thread,
};

use rqmc::{
    Error, Estimate, Integrand, Sampler,
    stats::{Plan, Tally, Unit},
};

use super::checkpoint::Checkpoint;
use crate::{
    failure::Failure,
    model::Model,
    options::{PointOptions, check_threads},
    writers::progress::Bar,
};

struct Shared<U> {
    tally: Tally,
    checkpoint: Option<Checkpoint>,
    units: U,
    done: u64,
    /// The earliest, with its replicate and its index.
    failure: Option<((usize, u64), Failure)>,
}

/// The estimate is that of [`Plan::run`], to the bit.
pub(crate) fn run(
    plan: &Plan,
    model: &mut Model,
    sampler: &Sampler,
    options: &PointOptions,
    path: Option<&Path>,
) -> Result<Estimate, Failure> {
    check_threads(options.threads)?;
    let threads = options.threads.unwrap_or(thread::available_parallelism().map_or(1, usize::from));
    let (mut checkpoint, saved) = path.map(Checkpoint::open).transpose()?.unzip();
    let saved = saved.flatten();
    let saved_seed = saved.as_ref().map(|saved| saved.tally.seed());
    let seed = options.seed.or(saved_seed).map_or_else(|| plan.seed_or_fresh(), Ok)?;
    let plan = plan.clone().seed(seed).label(model.label());
    // Mistakes in the plan come out before a slow simulator is started.
    drop(plan.tally(&rqmc::integrand(model.dim(), |_| 0.0), sampler)?);
    model.prepare(
        saved.as_ref().map(|saved| &saved.outputs[..]),
        &sampler.replicate(seed, 0)?,
        options.start,
    )?;
    let plan = model.add_statistics(plan)?;
    let mut tally = match saved.zip(checkpoint.as_ref()) {
        Some((mut saved, checkpoint)) => {
            let extended = saved.tally.extend(&plan, model, sampler);
            extended.map_err(|error| match error {
                Error::Mismatch { what } if what.contains("keep the values") => checkpoint
                    .refuse("it holds sums and not single values, since its run had no --samples"),
                _ => checkpoint.refuse(error.to_string().replace("label", "model")),
            })?;
            saved.tally
        }
        None => plan.tally(model, sampler)?,
    };

    // A simulator is never given more than a block, and other models take some milliseconds.
    let len = model.batch().map_or((1 << 22) / model.dim().next_power_of_two() as u64, |batch| {
        batch.min(tally.block_len())
    });
    let bar = Bar::new("integrating");
    loop {
        let mut units = tally.units(len)?.peekable();
        if units.peek().is_none() {
            return Ok(tally.estimate()?);
        }
        checkpoint
            .iter_mut()
            .try_for_each(|checkpoint| checkpoint.rewrite(&tally, &model.outputs))?;
        let progress = tally.progress();
        let shared =
            Mutex::new(Shared { tally, checkpoint, units, done: progress.done, failure: None });
        thread::scope(|scope| {
            let worker = || work(&shared, model, sampler, &|done| bar.show(done, progress.planned));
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
    sampler: &Sampler,
    show: &dyn Fn(u64),
) {
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let next = || Some(lock()).filter(|shared| shared.failure.is_none())?.units.next();
    while let Some(unit) = next() {
        let part = unit.run(model, sampler).map_err(|error| model.explain(error));
        let Shared { tally, checkpoint, done, failure, .. } = &mut *lock();
        let outcome = part.and_then(|part| {
            tally.merge(&part)?;
            *done += part.progress().done;
            show(*done);
            checkpoint
                .as_mut()
                .map_or(Ok(()), |checkpoint| checkpoint.append(&part, tally, &model.outputs))
        });
        let place = (unit.replicate(), unit.indices().start);
        if let Err(new) = outcome
            && failure.as_ref().is_none_or(|(first, _)| place < *first)
        {
            *failure = Some((place, new));
        }
    }
}

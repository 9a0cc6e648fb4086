//! Running a study on a model.

use rqmc::{Error, Estimator, Seed, Study, stats::Plan, study::Host};

use crate::{
    checkpoint::{Checkpoint, Identity, RunPolicy},
    keeper::Keeper,
    lock::lock,
    model::Model,
    report::Report,
    target::{Derived, Target},
};

/// Runs a study on a model. Whatever can be checked is checked before the model first runs.
///
/// - Unless the study says otherwise, the seed is the checkpoint's, the failure policy is the
///   model's, and a simulator has the guards `values`.
/// - A sensitivity analysis is told of the model's correlations. A mean also reports the model's
///   statistics, unless the study has functions of the means of its own.
/// - `event` is the condition whose probability is wanted. Without it, the model's one output is the
///   margin, which is below 0 in the event.
/// - The `host` is told of the progress and of the exploring. If it has a batch, it also carries out
///   the units, and the checkpoint stores only the sums of those that it does elsewhere.
/// - Bayesian cubature and surrogates have no sums, so a checkpoint serves them only by single runs.
///
/// # Errors
///
/// Those of the study, [in the model's names](Model::explain). Also `bad_file`, `simulator_failed`,
/// `checkpoint_refused`, `write_failed`, and [`Error::Cancelled`].
pub fn run(
    study: &Study,
    model: &mut Model,
    event: Option<&str>,
    checkpoint: Option<&Checkpoint>,
    host: &dyn Host,
) -> Result<Report, Error> {
    let study = with_defaults(study, model, event, checkpoint)?;
    if let Some(checkpoint) = checkpoint {
        checkpoint.check_apart_from(&model.files())?;
    }
    let running = Running(model);
    running.0.begin(study.skips_failures(), Some(study.threads()))?;
    run_checked(study, running.0, event, checkpoint, host)
}

/// Ends a model's study on every path, also when a caller's function panics.
struct Running<'a>(&'a mut Model);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.end();
    }
}

/// The study with what the model and the checkpoint decide, and with a seed.
fn with_defaults(
    study: &Study,
    model: &Model,
    event: Option<&str>,
    checkpoint: Option<&Checkpoint>,
) -> Result<Study, Error> {
    let mut study = study.clone();
    if event.is_some() && study.estimator() != Estimator::Probability {
        return Err(Error::not_applicable("an event", "only a probability takes one"));
    }
    if study.seed().is_none() {
        let seed = match checkpoint.and_then(Checkpoint::seed) {
            Some(seed) => seed,
            None => Plan::new().seed_or_fresh()?,
        };
        study.set("seed", &seed.to_string())?;
    }
    if model.skips_failures() && !study.is_set("on-failure") {
        study.set("on-failure", "skip")?;
    }
    // A simulator makes no runs that were not asked for.
    if model.has_simulator() && !study.is_set("guards") {
        study.set("guards", "values")?;
    }
    if study.estimator() == Estimator::Sensitivity {
        model.check_sensitivity()?;
    }
    if let Some(factor) = model.correlation_factor() {
        study.correlated(factor);
    }
    study.check(model.coordinates().len())?;
    // The kept values say which runs were skipped. A function's caller decides that for itself.
    let lists_skipped = study.skips_failures() && model.function_keeps_runs().is_none();
    if lists_skipped && study.estimator() == Estimator::Mean && !study.is_set("keep") {
        study.set("keep", "true")?;
    }
    Ok(study)
}

fn run_checked(
    mut study: Study,
    model: &mut Model,
    event: Option<&str>,
    checkpoint: Option<&Checkpoint>,
    host: &dyn Host,
) -> Result<Report, Error> {
    // Spaces do not change an event.
    let condition = (study.estimator() == Estimator::Probability)
        .then(|| String::from_iter(event.unwrap_or_default().split_whitespace()));
    study.label(match &condition {
        Some(text) => format!("{} {:016x}", model.label(), Seed::new(0).named(text).word(0)),
        None => model.label(),
    });
    if let Some(checkpoint) = checkpoint {
        let identity = Identity {
            model: model.label(),
            seed: study.seed().expect("the study was given a seed"),
            method: method(&study)?,
            event: condition,
        };
        let store = checkpoint.begin(identity, run_policy(model, host))?;
        lock(&model.session.journal).table_complaint = store.complaint();
        model.session.store = Some(store);
        model.share_names()?;
    }
    if model.outputs().is_empty() {
        let mut points = study.first_points(model.coordinates().len(), model.naming_runs())?;
        model.name_results(&mut points)?;
    }

    let model = &*model;
    let derived = Derived::new(model, event, &mut study)?;
    let columns = derived.columns(model);
    let outcome =
        study.run_with(&Target { model, derived: &derived }, &Keeper::new(model, &study, host));
    let store = model.session.store.as_ref();
    let findings = outcome.map_err(|error| match (&error, store) {
        (Error::Mismatch { .. }, Some(store)) => store.refuse_tally(&error, &study),
        _ => model.explain_columns(error, &columns),
    })?;
    if let Some(store) = store {
        store.finish()?;
    }
    Ok(Report::new(model, findings, derived.figures(model, &study), &columns))
}

/// The family of points and its randomization, by their fixed names.
fn method(study: &Study) -> Result<String, Error> {
    let sampling = study.sampling()?;
    let mut words = vec![sampling.method().name()];
    words.extend(sampling.randomization().map(|randomize| randomize.name()));
    words.extend(sampling.has_baker().then_some("baker"));
    Ok(words.join(" "))
}

fn run_policy(model: &Model, host: &dyn Host) -> RunPolicy {
    // The runs of a unit that a host does elsewhere never pass through here.
    let is_elsewhere = host.batch().is_some();
    match model.function_keeps_runs() {
        None if !model.has_simulator() => RunPolicy::Never,
        Some(false) => RunPolicy::Never,
        _ if is_elsewhere => RunPolicy::BesideTallies,
        Some(true) => RunPolicy::UnlessCheap,
        None => RunPolicy::Always,
    }
}

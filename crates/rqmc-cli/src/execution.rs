//! Running a plan on a model: in one call of the library, or in batches for a simulator or a
//! checkpoint.

mod batches;
mod checkpoint;
mod samples;

use std::path::Path;

use rqmc::{Estimate, Sampler, Warning, stats::Plan};

use self::samples::SampleFile;
use crate::{
    failure::Failure,
    model::Model,
    options::{FileOptions, PointOptions},
    writers::{progress::Bar, warnings::Warnings},
};

/// The estimate of the model's outputs, and then of its statistics.
pub(crate) fn run(
    plan: Plan,
    model: &mut Model,
    sampler: &Sampler,
    points: &PointOptions,
    files: &FileOptions,
) -> Result<Estimate, Failure> {
    let checkpoint: Option<&Path> = files.checkpoint.as_deref();
    let samples = files.samples.as_deref().map(|path| SampleFile::new(path, model, checkpoint));
    let samples = samples.transpose()?;
    let plan = if samples.is_some() { plan.keep(true) } else { plan };
    let estimate = if checkpoint.is_some() || model.batch().is_some() {
        batches::run(&plan, model, sampler, points, checkpoint)?
    } else {
        let (plan, bar) = (model.add_statistics(plan)?, Bar::new("integrating"));
        plan.run_with_progress(model, sampler, bar.watcher())
            .map_err(|error| model.explain(error))?
    };
    if let (Some(samples), Some(outcomes)) = (samples, estimate.outcomes()) {
        samples.write(model, sampler, points.start, &outcomes)?;
    }
    Ok(estimate)
}

/// The warnings of such a run, with a statistic's denominator by name.
pub(crate) fn warnings(found: &[Warning], model: &Model) -> Warnings {
    let mut warnings = Warnings::new(&[]);
    for warning in found {
        let text = match *warning {
            Warning::DenominatorNearZero { output, mean: Some(mean) } => format!(
                "the denominator of {} is mean({}), whose interval holds 0, so it could be of any size; raise n",
                model.result_names()[output],
                model.column_name(mean)
            ),
            _ => warning.to_string(),
        };
        warnings.push(warning.code(), text);
    }
    warnings
}

//! Running a plan on a model: in one call of the library, or in batches for a simulator or a
//! checkpoint.

pub(crate) mod adapted;
mod batches;
mod checkpoint;
pub(crate) mod design;
mod samples;

use std::path::Path;

use rqmc::{
    Block, Estimate, Integrand, Sampler, Warning,
    stats::{Plan, Skipping},
};

use self::{batches::Study, samples::SampleFile};
use crate::{
    failure::Failure,
    model::Model,
    options::{FileOptions, PointOptions},
    writers::{progress::Bar, skipped::Skipped, warnings::Warnings},
};

/// The means of the model's outputs, and then its statistics.
struct Means;

impl Study for Means {
    fn label(&self) -> &str {
        ""
    }

    fn runs_at_a_point(&self) -> u64 {
        1
    }

    fn to_runs(&self, _: &mut Block) {}

    /// The kept values say which runs were skipped, also after a checkpoint.
    fn plan(&self, plan: Plan, model: &mut Model) -> Result<Plan, Failure> {
        model.add_statistics(if model.skips { plan.skip_failures()?.keep(true) } else { plan })
    }

    fn integrand<'a>(&'a self, model: &'a Model) -> Box<dyn Integrand + 'a> {
        if model.skips { Box::new(Skipping::new(model)) } else { Box::new(model) }
    }
}

/// The estimate of the model's outputs and then of its statistics, with its warnings.
pub(crate) fn run(
    plan: Plan,
    model: &mut Model,
    sampler: &Sampler,
    points: &PointOptions,
    files: &FileOptions,
) -> Result<(Estimate, Warnings), Failure> {
    let checkpoint: Option<&Path> = files.checkpoint.as_deref();
    let samples = files.samples.as_deref().map(|path| SampleFile::new(path, model, checkpoint));
    let samples = samples.transpose()?;
    let plan = if samples.is_some() { plan.keep(true) } else { plan };
    let estimate = if checkpoint.is_some() || model.batch().is_some() {
        batches::run(&Means, &plan, model, sampler, points, checkpoint)?
    } else {
        let (plan, bar) = (Means.plan(plan, model)?, Bar::new("integrating"));
        plan.run_with_progress(&*Means.integrand(model), sampler, bar.watcher())
            .map_err(|error| model.explain(error))?
    };
    if let (Some(samples), Some(outcomes)) = (samples, estimate.outcomes()) {
        samples.write(model, sampler, points.start, &outcomes)?;
    }
    let estimate = if model.skips { estimate.with_skipped() } else { estimate };
    let mut warnings = warnings(estimate.warnings(), model);
    if model.skips {
        warnings.skipped = skipped(&estimate, model, sampler, points.start)?;
    }
    Ok((estimate, warnings))
}

fn skipped(
    estimate: &Estimate,
    model: &Model,
    sampler: &Sampler,
    start: u64,
) -> Result<Skipped, Failure> {
    let outcomes = estimate.outcomes().expect("the plan keeps its values");
    let (mut skipped, mut point) = (Skipped::default(), vec![0.0; model.dim()]);
    for replicate in 0..estimate.replicates() {
        let points = sampler.replicate(estimate.seed(), replicate)?;
        // The logarithm of the weight follows the model's own values.
        let logs = outcomes.values(replicate, model.outputs());
        for (index, _) in (start..).zip(logs).filter(|(_, log)| *log < 0.0) {
            skipped.add(|| {
                points.point(index, &mut point);
                model.describe_skipped(replicate, index, &point)
            });
        }
    }
    Ok(skipped)
}

/// The warnings of such a run, with a statistic's denominator by name.
fn warnings(found: &[Warning], model: &Model) -> Warnings {
    let mut warnings = Warnings::of_model(&[], &model.warnings());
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

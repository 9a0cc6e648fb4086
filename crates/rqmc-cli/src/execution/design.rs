//! A sensitivity analysis whose runs are kept, for a simulator, a checkpoint or failures.

use std::path::Path;

use rqmc::{
    Block, Guards, Integrand, IntegrandError, Layout, Sampler,
    stats::{Analysis, Plan, Sensitivity, SensitivityDesign},
};

use super::batches::{self, Study};
use crate::{failure::Failure, model::Model, options::PointOptions, writers::skipped::Skipped};

struct Runs<'a> {
    design: &'a SensitivityDesign,
    label: String,
}

impl Study for Runs<'_> {
    fn label(&self) -> &str {
        &self.label
    }

    fn runs_at_a_point(&self) -> u64 {
        self.design.runs() as u64
    }

    fn to_runs(&self, pairs: &mut Block) {
        self.design.expand(pairs);
    }

    fn plan(&self, plan: Plan, _: &mut Model) -> Result<Plan, Failure> {
        Ok(plan)
    }

    fn integrand<'a>(&'a self, model: &'a Model) -> Box<dyn Integrand + 'a> {
        if model.skips {
            Box::new(Flagged(self.design.runs_of(model)))
        } else {
            Box::new(self.design.runs_of(model))
        }
    }
}

/// A tally takes only finite values. So each value is followed by a flag, which is 1 if it failed.
struct Flagged<F>(F);

impl<F: Integrand> Integrand for Flagged<F> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut own = Block::new();
        own.evaluate(&self.0, points)?;
        let pairs = values.reshape(own.len(), self.outputs(), Layout::Rows).chunks_mut(2);
        for (pair, &value) in pairs.zip(&*own.values(Layout::Rows)) {
            pair.copy_from_slice(&if value.is_finite() { [value, 0.0] } else { [0.0, 1.0] });
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        2 * self.0.outputs()
    }
}

/// The analysis is that of [`Sensitivity::run`], to the bit.
pub(crate) fn run(
    sensitivity: &Sensitivity,
    plan: &Plan,
    model: &mut Model,
    sampler: &Sampler,
    options: &PointOptions,
    checkpoint: Option<&Path>,
) -> Result<(Analysis, Skipped), Failure> {
    let design = sensitivity.design(model.dim())?;
    let plan = plan.clone().n(plan.given_n().unwrap_or(design.usual_n(sampler)));
    let study = Runs { design: &design, label: format!(" {:016x}", design.digest()) };
    let estimate = batches::run(
        &study,
        &plan.clone().guards(Guards::Off).keep(true),
        model,
        sampler,
        options,
        checkpoint,
    )?;
    let outcomes = estimate.outcomes().expect("the plan keeps its values");

    let (n, outputs, step) =
        (estimate.n() as usize, model.outputs.len(), 1 + usize::from(model.skips));
    let width = design.runs() * outputs;
    let (mut values, mut skipped) =
        (vec![0.0; estimate.replicates() * n * width], Skipped::default());
    for (replicate, table) in values.chunks_mut(n * width).enumerate() {
        for column in 0..width {
            let flags =
                if model.skips { outcomes.values(replicate, 2 * column + 1) } else { vec![0.0; n] };
            let own = outcomes.values(replicate, step * column).into_iter().zip(flags);
            for (out, (value, flag)) in table[column..].iter_mut().step_by(width).zip(own) {
                *out = if flag == 0.0 { value } else { f64::NAN };
            }
        }
        let points = sampler.replicate(estimate.seed(), replicate)?;
        for (run, _) in
            table.chunks(outputs).enumerate().filter(|(_, run)| run.iter().any(|x| x.is_nan()))
        {
            let (index, mut block) = (options.start + (run / design.runs()) as u64, Block::new());
            block.fill(&points, index, 1, Layout::Rows)?;
            design.expand(&mut block);
            let point = block.rows().nth(run % design.runs()).unwrap_or_default();
            skipped.add(|| model.describe_skipped(replicate, index, point));
        }
    }
    let plan = plan.seed(estimate.seed()).replicates(estimate.replicates());
    let analysis = design.analyze_as_run(&plan, &values, model, sampler);
    Ok((analysis.map_err(|error| model.explain_failures(error))?, skipped))
}

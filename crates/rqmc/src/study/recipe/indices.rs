//! A sensitivity analysis. It streams if it can, and otherwise goes through a table of all its runs.

use qmc_core::{Block, Error, Layout};
use qmc_stats::{Estimate, Guards, Plan, SensitivityDesign};

use super::{ALL_RUNS_FAILED, Caller, Run};
use crate::study::findings::{Answer, Findings, MOST_LISTED, Skipped, SkippedRun};

impl Run<'_> {
    pub(super) fn estimate_indices(&self) -> Result<Findings, Error> {
        let Self { options, model, caller, sampler, plan } = self;
        let is_in_units = matches!(caller, Caller::Host(host) if host.batch().is_some());
        // A failed run takes its whole point with it, and the others of its replicate then weigh
        // more. That is known only at the end, so the values must be kept.
        if is_in_units || options.skips_failures {
            return self.analyze_table();
        }
        let sensitivity = &options.sensitivity;
        let analysis = match caller {
            Caller::Silent => sensitivity.run(plan, *model, sampler),
            _ => sensitivity.run_with_progress(plan, *model, sampler, |now| caller.progress(now)),
        };
        Ok(self.found(Answer::Analysis(analysis?)))
    }

    /// The plan that gathers the table. The means of its columns are of no interest, so nothing
    /// guards them.
    pub(super) fn table_plan(&self) -> Result<Plan, Error> {
        let design = self.options.sensitivity.design(self.model.dim())?;
        let n = self.plan.given_n().unwrap_or(design.usual_n(&self.sampler));
        Ok(self.plan.clone().n(n).guards(Guards::Off).keep(true))
    }

    /// The analysis has the bits of one that streams.
    fn analyze_table(&self) -> Result<Findings, Error> {
        let design = self.options.sensitivity.design(self.model.dim())?;
        let table_plan = self.table_plan()?;
        let summed = self.sum(|_| table_plan.clone());
        let gathered = summed.map_err(|error| self.in_terms_of_the_model(error, &design))?.estimate;
        let table = self.table(&gathered, &design);
        let skipped = self.list_failures(&table, &gathered, &design)?;
        let plan = self.plan.clone().replicates(gathered.replicates());
        let analysis = design.analyze_as_run(&plan, &table, self.model, &self.sampler)?;
        Ok(Findings { skipped, ..self.found(Answer::Analysis(analysis)) })
    }

    /// The outputs of each run in order of replicate, point and run, with NaN for those that failed.
    fn table(&self, gathered: &Estimate, design: &SensitivityDesign) -> Vec<f64> {
        let outcomes = gathered.outcomes().expect("the plan keeps its values");
        let n = gathered.n() as usize;
        let width = design.runs() * self.model.outputs();
        let mut table = vec![0.0; gathered.replicates() * n * width];
        for (replicate, rows) in table.chunks_mut(n * width).enumerate() {
            for column in 0..width {
                let cells = rows[column..].iter_mut().step_by(width);
                if !self.options.skips_failures {
                    cells.zip(outcomes.values(replicate, column)).for_each(|(cell, x)| *cell = x);
                    continue;
                }
                // Each value is followed by a flag, which is 1 if it failed.
                let values = outcomes.values(replicate, 2 * column);
                let flags = outcomes.values(replicate, 2 * column + 1);
                for (cell, (value, flag)) in cells.zip(values.into_iter().zip(flags)) {
                    *cell = if flag == 0.0 { value } else { f64::NAN };
                }
            }
        }
        table
    }

    fn list_failures(
        &self,
        table: &[f64],
        gathered: &Estimate,
        design: &SensitivityDesign,
    ) -> Result<Skipped, Error> {
        let outputs = self.model.outputs();
        let width = design.runs() * outputs;
        let has_failed = |values: &[f64]| values.iter().any(|value| value.is_nan());
        let mut skipped = Skipped::default();
        for (replicate, rows) in table.chunks(gathered.n() as usize * width).enumerate() {
            if rows.chunks(width).all(has_failed) {
                let message = format!("every point of replicate {replicate} has a run that failed");
                return Err(Error::other(ALL_RUNS_FAILED, message));
            }
            if !has_failed(rows) {
                continue;
            }
            let pairs = self.sampler.replicate(gathered.seed(), replicate)?;
            let mut pair = vec![0.0; pairs.dim()];
            for (number, _) in rows.chunks(outputs).enumerate().filter(|(_, run)| has_failed(run)) {
                skipped.count += 1;
                if skipped.first.len() < MOST_LISTED {
                    let index = self.options.start + (number / design.runs()) as u64;
                    pairs.point(index, &mut pair);
                    let point = point_of_run(design, &pair, number % design.runs());
                    skipped.first.push(SkippedRun { replicate, index, point });
                }
            }
        }
        Ok(skipped)
    }

    /// The table's errors name its columns and its pairs of points, which mean nothing to a user.
    fn in_terms_of_the_model(&self, mut error: Error, design: &SensitivityDesign) -> Error {
        let outputs = self.model.outputs();
        match &mut error {
            Error::NonFinite { output, point, .. } if !point.is_empty() => {
                *point = point_of_run(design, point, *output / outputs);
                *output %= outputs;
            }
            Error::Overflow { output } => {
                *output = *output / (1 + usize::from(self.options.skips_failures)) % outputs;
            }
            _ => {}
        }
        error
    }
}

/// The point of the model's cube for one of the runs at a `pair` of points.
fn point_of_run(design: &SensitivityDesign, pair: &[f64], run: usize) -> Vec<f64> {
    let mut block = Block::new();
    block.reshape(1, pair.len(), Layout::Rows).copy_from_slice(pair);
    design.expand(&mut block);
    block.rows().nth(run).map_or(Vec::new(), |point| point.to_vec())
}

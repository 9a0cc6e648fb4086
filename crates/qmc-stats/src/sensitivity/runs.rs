//! A sensitivity analysis whose runs are made by the caller.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, PointSet, Sampler, Seed, Warning};

use super::{
    Analysis, Sensitivity,
    design::Design,
    hybrid::Hybrid,
    terms::{Scale, Terms},
};
use crate::{Guards, Plan, Tally, engine::Job};

/// The runs of a [`Sensitivity`] analysis, for a caller that makes them elsewhere or keeps their values.
///
/// Each point of twice the model's dimension [expands](Self::expand) into the same number of runs. A
/// table of values has the outputs of each run, in order of replicate, point and run.
#[derive(Clone, Debug)]
pub struct SensitivityDesign(pub(super) Design);

impl SensitivityDesign {
    /// The number of runs for each point.
    pub fn runs(&self) -> usize {
        self.0.hybrids.len()
    }

    /// A hash of its runs, the same in every release, by which saved work knows its design.
    pub fn digest(&self) -> u64 {
        let words = self.0.hybrids.iter().flat_map(|hybrid| match hybrid {
            Hybrid::FromB(inputs) => {
                Vec::from_iter(inputs.iter().map(|&j| j as u64).chain([u64::MAX]))
            }
            Hybrid::Along(direction) => direction.iter().map(|x| x.to_bits()).collect(),
        });
        words.fold(Seed::new(0), Seed::child).word(0)
    }

    /// The n that an analysis with these points takes by default.
    pub fn usual_n(&self, sampler: &Sampler) -> u64 {
        self.0.usual_n(sampler)
    }

    /// Replaces each point with the points of the unit cube at which to run the model.
    ///
    /// # Panics
    ///
    /// Unless the block has two columns for each input.
    pub fn expand(&self, pairs: &mut Block) {
        assert_eq!(pairs.width(), 2 * self.0.dim, "each input needs two coordinates");
        let dim = self.0.dim;
        let mut all = Block::new();
        let mut one = Block::new();
        let rows = all.reshape(pairs.len() * self.runs(), dim, Layout::Rows);
        for (run, hybrid) in self.0.hybrids.iter().enumerate() {
            hybrid.apply(pairs, &mut one);
            for (out, row) in rows.chunks_mut(dim).skip(run).step_by(self.runs()).zip(one.rows()) {
                out.copy_from_slice(row);
            }
        }
        *pairs = all;
    }

    /// The indices from a table of values. The plan gives the replicates and the level.
    ///
    /// A point with any value that is not finite is dropped with all its runs, with a warning.
    ///
    /// # Errors
    ///
    /// Unless each replicate has the same number of whole points, and one that is not dropped.
    pub fn analyze(&self, plan: &Plan, values: &[f64], outputs: usize) -> Result<Analysis, Error> {
        self.count_points(plan, values, outputs)?;
        // Runs 0 and 1 are A and B.
        let scale = |output: usize| {
            let points = values.chunks(self.runs() * outputs);
            Scale::of(&Vec::from_iter(
                points.flat_map(|runs| [runs[output], runs[outputs + output]]),
            ))
        };
        self.analyze_in(plan, values, (0..outputs).map(scale).collect())
    }

    /// [`analyze`](Self::analyze), to the very bits of [`Sensitivity::run`]. It evaluates that run's
    /// pilot, so the plan must have its seed.
    ///
    /// # Errors
    ///
    /// Those of [`analyze`](Self::analyze).
    pub fn analyze_as_run(
        &self,
        plan: &Plan,
        values: &[f64],
        model: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Analysis, Error> {
        let mut terms = Terms { integrand: model, design: &self.0, scales: Vec::new() };
        let n = self.count_points(plan, values, model.outputs())? as u64;
        let job = Job::new(&plan.clone().n(n), &terms, sampler)?;
        let pilot = terms.run_pilot(plan, sampler, job.seed)?;
        let mut analysis = self.analyze_in(plan, values, terms.scales)?;
        // A table does not show which points it came from, but here those are known.
        analysis.warnings.retain(|warning| *warning != Warning::OneReplicate);
        analysis.warnings.splice(..0, job.warnings(n));
        Ok(analysis.with_pilot(&pilot))
    }

    /// The number of points in each replicate of a table of values.
    fn count_points(&self, plan: &Plan, values: &[f64], outputs: usize) -> Result<usize, Error> {
        let each = (self.runs() * outputs).saturating_mul(plan.replicates);
        if values.is_empty() || !values.len().is_multiple_of(each) {
            let reason = format!(
                "{} numbers are not {} replicates of points with {} runs of {outputs} outputs",
                values.len(),
                plan.replicates,
                self.runs()
            );
            return Err(Error::invalid("values", reason));
        }
        Ok(values.len() / each)
    }

    /// The analysis of a table, with each output measured in its own one of these scales.
    fn analyze_in(
        &self,
        plan: &Plan,
        values: &[f64],
        scales: Vec<Scale>,
    ) -> Result<Analysis, Error> {
        let outputs = scales.len();
        let n = self.count_points(plan, values, outputs)?;
        let width = self.runs() * outputs;
        let model = Absent { dim: self.0.dim, outputs };
        let pair_dim = 2 * self.0.dim;
        let sampler = Sampler::from_fn(move |_| Ok(Absent { dim: pair_dim, outputs: 0 }))?;
        Sensitivity::check(plan, &model, &sampler)?;
        let terms = Terms { integrand: &model, design: &self.0, scales };
        let quiet = plan.clone().n(n as u64).start(0).guards(Guards::Off);
        let mut tally = Tally::new(Job::new(&quiet, &terms, &sampler)?);

        let is_whole = |point: &[f64]| point.iter().all(|value| value.is_finite());
        let len = tally.block_len() as usize;
        let mut block = Block::new();
        let mut dropped = 0;
        for (replicate, points) in values.chunks(n * width).enumerate() {
            let kept = points.chunks(width).filter(|point| is_whole(point)).count();
            if kept == 0 {
                let reason = format!("every point of replicate {replicate} has a run that failed");
                return Err(Error::invalid("values", reason));
            }
            dropped += (n - kept) as u64;
            for (number, points) in points.chunks(len * width).enumerate() {
                let look_up = |run: usize, out: &mut Block| {
                    out.reshape(points.len() / width, outputs, Layout::Rows);
                    for (row, point) in out.rows().zip(points.chunks(width)) {
                        row.copy_from_slice(&point[run * outputs..][..outputs]);
                    }
                    Ok(())
                };
                block.reshape(points.len() / width, terms.outputs(), Layout::Columns);
                terms
                    .add_up(look_up, &mut block)
                    .map_err(|error| Error::invalid("values", error.to_string()))?;
                // The points that are kept stand for the whole replicate.
                let weight = n as f64 / kept as f64;
                for (row, point) in block.rows().zip(points.chunks(width)) {
                    if is_whole(point) {
                        row.iter_mut().for_each(|term| *term *= weight);
                    } else {
                        row.fill(0.0);
                    }
                }
                let recorded =
                    tally.record(replicate, (number * len) as u64, block.values(Layout::Rows));
                // The values that are left are finite, so a term that is not has overflowed.
                recorded.map_err(|error| match error {
                    Error::NonFinite { output, .. } => {
                        Error::Overflow { output: output / self.0.width }
                    }
                    other => other,
                })?;
            }
        }
        let mut analysis = Analysis::new(&terms, &tally, plan)?;
        analysis.evaluations = (values.len() / outputs) as u64;
        if dropped > 0 {
            analysis.warnings.push(Warning::SkippedPoints {
                count: dropped,
                total: (n * plan.replicates) as u64,
            });
        }
        Ok(analysis)
    }
}

/// Stands for the model and the points of a table, of which only the dimension and the number of
/// outputs are known.
struct Absent {
    dim: usize,
    outputs: usize,
}

impl Integrand for Absent {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&self, _: &mut Block, _: &mut Block) -> Result<(), IntegrandError> {
        Err("the runs were made elsewhere".into())
    }

    fn outputs(&self) -> usize {
        self.outputs
    }
}

impl PointSet for Absent {
    fn dim(&self) -> usize {
        self.dim
    }

    fn capacity(&self) -> u64 {
        u64::MAX
    }

    fn point(&self, _: u64, out: &mut [f64]) {
        out.fill(f64::NAN);
    }
}

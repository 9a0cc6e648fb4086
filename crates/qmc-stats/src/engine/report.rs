//! From what was collected to an estimate.

use qmc_core::{Error, Warning};

use super::{Job, controls};
use crate::{
    Estimate, Importance, Summary,
    arithmetic::Moments,
    collect::{Collection, Column, WeightScale},
};

impl Job {
    /// The estimate from a collection that has all of the first `n` points of every replicate.
    pub(super) fn report(&self, collection: &Collection, n: u64) -> Result<Estimate, Error> {
        let collectors = collection.completed(self.shape.outputs);
        let columns = (0..self.shape.outputs).map(|output| collectors.sums.column(output));
        let mut columns = columns.collect::<Result<Vec<_>, _>>()?;
        let mut warnings = self.warnings(n);

        let mut effective_size = None;
        if self.plan.importance.is_some() {
            let weights = &columns[self.shape.outputs - 1].pooled;
            effective_size = Some(self::effective_size(weights, &mut warnings)?);
        }
        if self.plan.importance == Some(Importance::Exact) {
            remove_scale(&mut columns, collection.scale)?;
        }

        let reported = self.shape.outputs - self.plan.auxiliary_outputs();
        let mut outputs = Vec::new();
        for output in 0..reported {
            let summary = self.summarize(output, &columns, collection)?;
            if summary.std_error() == 0.0 {
                warnings.push(Warning::ReplicatesAgree { output });
            }
            outputs.push(summary);
        }
        let evaluations = self.evaluations(collection, n);
        Ok(Estimate { outputs, n, seed: self.seed, evaluations, effective_size, warnings })
    }

    /// All evaluations behind a collection that is complete at `n`.
    pub(crate) fn evaluations(&self, collection: &Collection, n: u64) -> u64 {
        (n * self.replicates() as u64).saturating_add(collection.cost.extra_evaluations)
    }

    fn summarize(
        &self,
        output: usize,
        columns: &[Column],
        collection: &Collection,
    ) -> Result<Summary, Error> {
        let (plan, Column { pooled, means }) = (&self.plan, &columns[output]);
        let auxiliary = &columns[columns.len() - plan.auxiliary_outputs()..];
        if plan.importance == Some(Importance::SelfNormalized) {
            // Monte Carlo's error for a ratio is known only where it is 0.
            let no_error = (pooled.deviation() == 0.0).then_some(0.0);
            let ratio = Summary::ratio(means, &auxiliary[0].means, plan.level);
            return Ok(ratio.with_monte_carlo(no_error));
        }
        let summary = if plan.controls.is_empty() {
            // Results from elsewhere are estimated by the mean of their replicates' means, which can
            // differ in the last bit from that of all values.
            let all = if self.shape.has_points() { *pooled } else { Moments::of(means) };
            Summary::new(all.mean(), means.clone(), plan.interval, plan.level, self.seed)?
        } else {
            controls::regress(means, &auxiliary[..plan.controls.len()], &plan.controls, plan.level)
        };
        Ok(summary.with_monte_carlo(Some(collection.cost.monte_carlo_std_error(output, pooled))))
    }
}

/// Kish's effective sample size, with a warning if it is small.
fn effective_size(weights: &Moments, warnings: &mut Vec<Warning>) -> Result<f64, Error> {
    if weights.mean() == 0.0 {
        return Err(Error::ZeroWeights);
    }
    let variation = weights.deviation() / weights.mean();
    let size = weights.count() / (1.0 + variation * variation);
    if size < 50f64.min(weights.count() / 10.0) {
        warnings.push(Warning::UnevenWeights { effective_size: size.round() as u64 });
    }
    Ok(size)
}

/// Writes weighted columns in their true size. The weights, which come last, may overflow or
/// underflow so long as the other outputs make up for them.
fn remove_scale(columns: &mut [Column], scale: WeightScale) -> Result<(), Error> {
    let unscaled = |value| scale.convert(value, WeightScale::ONE);
    for column in &mut *columns {
        column.pooled = column.pooled.scaled(unscaled);
        column.means.iter_mut().for_each(|mean| *mean = unscaled(*mean));
    }
    let outputs = &columns[..columns.len() - 1];
    if let Some(output) = outputs.iter().position(|column| !column.pooled.is_finite()) {
        return Err(Error::Overflow { output });
    }
    if columns.iter().all(|column| column.pooled.mean() == 0.0) {
        return Err(Error::ZeroWeights);
    }
    Ok(())
}

//! The result of a study of far tails.

use std::fmt;

use qmc_core::Warning;
use qmc_stats::{Estimate, Summary};

/// Far quantiles and expected shortfalls, from importance sampling that was aimed at them: see
/// [`Integration::run_tail`](crate::Integration::run_tail).
///
/// Each list has every output at the first probability, then every output at the second, and so on.
#[derive(Clone, Debug, PartialEq)]
pub struct Tail {
    /// Its outputs are the quantiles, and then the shortfalls.
    estimate: Estimate,
    quantiles: usize,
}

impl Tail {
    pub(super) fn new(estimate: Estimate, quantiles: usize) -> Self {
        Self { estimate, quantiles }
    }

    /// Adds warnings, for an estimator that is built on this one.
    pub(crate) fn with_warnings(self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        Self { estimate: self.estimate.with_warnings(warnings), ..self }
    }

    /// Counts evaluations that were made outside the study.
    pub(crate) fn with_pilot(self, evaluations: u64) -> Self {
        Self { estimate: self.estimate.with_pilot(evaluations), ..self }
    }

    /// The first of the [`quantiles`](Self::quantiles), which is usually the only one.
    ///
    /// # Panics
    ///
    /// If a [`Study`](super::Study) was asked only for shortfalls.
    pub fn quantile(&self) -> &Summary {
        &self.quantiles()[0]
    }

    /// The first of the [`shortfalls`](Self::shortfalls), which is usually the only one.
    ///
    /// # Panics
    ///
    /// If a [`Study`](super::Study) was asked only for quantiles.
    pub fn shortfall(&self) -> &Summary {
        &self.shortfalls()[0]
    }

    /// For each probability, the least value with at least that probability at or below it: the value
    /// at risk.
    pub fn quantiles(&self) -> &[Summary] {
        &self.estimate.outputs()[..self.quantiles]
    }

    /// For each probability, the mean beyond its quantile: above it, or for a probability under 1/2
    /// below it. Of an atom at the quantile, just enough is counted to give the tail its probability.
    pub fn shortfalls(&self) -> &[Summary] {
        &self.estimate.outputs()[self.quantiles..]
    }

    /// The run, with its warnings, its evaluations and its seed. Its outputs are the quantiles and then
    /// the shortfalls, but its warnings count the outputs of the model.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }
}

impl fmt::Display for Tail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quantiles = self.quantiles().iter().map(|figure| format!("quantile {figure}"));
        let shortfalls = self.shortfalls().iter().map(|figure| format!("shortfall {figure}"));
        f.write_str(&Vec::from_iter(quantiles.chain(shortfalls)).join(", "))?;
        if self.estimate.missed_tolerance() {
            f.write_str(", short of the tolerance")?;
        }
        Ok(())
    }
}

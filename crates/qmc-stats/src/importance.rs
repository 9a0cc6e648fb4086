//! Importance sampling.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Sampler, Warning};

use crate::{moments::Moments, probe};

/// What is known of the weights in [importance sampling](crate::Plan::importance).
///
/// A weight's logarithm may be -∞, and the other outputs at that point are then ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Importance {
    /// They are the ratio of two true densities. The estimate is unbiased.
    Exact,
    /// They lack a constant factor, as a posterior density does, so the estimate is divided by
    /// their mean. Its bias is of the order of its variance. A pilot of 64 more evaluations finds
    /// their size, so a logarithm near -5000 does no harm.
    SelfNormalized,
}

/// The other outputs times the weight, and then the weight.
pub(crate) struct Weighted<'a> {
    pub(crate) integrand: &'a dyn Integrand,
    pub(crate) offset: f64,
}

impl Integrand for Weighted<'_> {
    fn dim(&self) -> usize {
        self.integrand.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        values.evaluate(self.integrand, points)?;
        for row in values.rows() {
            let Some((last, others)) = row.split_last_mut() else { break };
            let is_impossible = *last == f64::NEG_INFINITY;
            *last = libm::exp(*last - self.offset);
            if last.is_finite() {
                others
                    .iter_mut()
                    .for_each(|value| *value = if is_impossible { 0.0 } else { *value * *last });
            }
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }

    fn layout(&self) -> Layout {
        self.integrand.layout()
    }
}

/// A logarithm of about the size of the largest.
pub(crate) fn offset(
    integrand: &dyn Integrand,
    sampler: &Sampler,
    seed: u64,
) -> Result<f64, Error> {
    let logs = probe::finite_values(integrand, probe::pilot(sampler, seed)?).pop();
    Ok(logs.into_iter().flatten().reduce(f64::max).unwrap_or(0.0))
}

pub(crate) fn effective_size(weights: &Moments, warnings: &mut Vec<Warning>) -> Result<f64, Error> {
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

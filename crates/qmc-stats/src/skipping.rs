//! Leaving out the runs of a model that fail, by giving them an importance weight of 0.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Warning};

use crate::{Estimate, Importance, Plan};

/// An integrand whose runs may fail. Its means are those of the runs that succeed.
///
/// A run has failed if any of its outputs is NaN or infinite. One more output, the logarithm of a
/// weight, is 0 for the runs that succeed and -∞ for the others, so the plan must
/// [skip failures](Plan::skip_failures). [`Estimate::with_skipped`] then
/// counts them.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Skipping<F>(F);

#[doc(hidden)]
impl<F: Integrand> Skipping<F> {
    /// Lets the runs of `integrand` fail.
    pub fn new(integrand: F) -> Self {
        Self(integrand)
    }
}

impl<F: Integrand> Integrand for Skipping<F> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut own = Block::new();
        own.evaluate(&self.0, points)?;
        values.reshape(own.len(), self.outputs(), Layout::Rows);
        for (row, own) in values.rows().zip(own.rows()) {
            let has_failed = own.iter().any(|value| !value.is_finite());
            row.fill(0.0);
            if has_failed {
                // The last output is the log weight, so this run gets the weight 0.
                row[own.len()] = f64::NEG_INFINITY;
            } else {
                row[..own.len()].copy_from_slice(own);
            }
        }
        values.set_averaged(own.evaluations(), Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.0.outputs() + 1
    }

    fn layout(&self) -> Layout {
        self.0.layout()
    }
}

impl Plan {
    /// The plan for an integrand that is [`Skipping`]. It may have no other weights, and no controls.
    #[doc(hidden)]
    pub fn skip_failures(self) -> Result<Self, Error> {
        if self.auxiliary_outputs() > 0 {
            let reason = "it does not go with controls or importance weights";
            return Err(Error::not_applicable("skipping failed runs", reason));
        }
        Ok(self.importance(Importance::SelfNormalized))
    }
}

impl Estimate {
    /// Counts the failures of an integrand that is [`Skipping`], in a warning if there are any.
    #[must_use]
    #[doc(hidden)]
    pub fn with_skipped(mut self) -> Self {
        let total = self.n * self.replicates() as u64;
        // With weights of 0 and 1, the effective size is the number of ones.
        let succeeded = self.effective_size.map_or(total, |size| size.round() as u64);
        let count = total.saturating_sub(succeeded);
        // The user gave no weights, so a warning about them would only confuse.
        self.warnings.retain(|warning| !matches!(warning, Warning::UnevenWeights { .. }));
        if count > 0 {
            self.warnings.push(Warning::SkippedRuns { count, total });
        }
        self
    }
}

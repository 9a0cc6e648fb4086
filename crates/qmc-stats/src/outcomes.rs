//! The distribution of each output, from the values that a run has kept.

mod far;
mod order;
mod sort;
mod sorted;
mod spread;

use std::sync::{Arc, OnceLock};

use qmc_core::{Error, Warning};

pub(crate) use self::far::{FarOutcomes, Figure, WeightedLosses};
pub use self::order::{Coverage, Histogram};
use self::sorted::Sorted;
use crate::{
    Estimate, Plan, Summary,
    engine::with_threads,
    results::{Adapting, KeptRun},
};

/// Every value of every replicate, and the figures that describe their distribution.
///
/// Each figure is an [`Estimate`], with an interval and warnings, for all outputs at once. Any
/// importance weights are allowed for. The first figure that needs them sorts a copy of the values.
///
/// ```
/// # use qmc_stats::Plan;
/// // Two replicates of four values.
/// let outcomes = Plan::new().outcomes(&[1.0, 4.0, 5.0, 8.0, 2.0, 3.0, 6.0, 7.0], 2, 1)?;
/// assert_eq!(outcomes.quantile(0.75)?.value(), 6.0);
/// assert_eq!(outcomes.shortfall(0.75)?.value(), 7.5);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Outcomes {
    run: Arc<KeptRun>,
    /// The sorted values of each output, once they are needed.
    sorted: Vec<OnceLock<Sorted>>,
}

impl Estimate {
    /// The values of the run, if its plan said to [keep](Plan::keep) them. They are not copied.
    pub fn outcomes(&self) -> Option<Outcomes> {
        let run = Arc::clone(self.kept.as_ref()?);
        Some(Outcomes { sorted: run.means.outputs.iter().map(|_| OnceLock::new()).collect(), run })
    }
}

impl Plan {
    /// The outcomes of values that were computed elsewhere. `rows` holds the `outputs` at each point
    /// of the first replicate, then those of the second, and so on.
    ///
    /// # Errors
    ///
    /// Unless the replicates have the same number of whole rows, and those of
    /// [`tally_results`](Self::tally_results) and [`Tally::record`](crate::Tally::record).
    pub fn outcomes(
        &self,
        rows: &[f64],
        replicates: usize,
        outputs: usize,
    ) -> Result<Outcomes, Error> {
        if rows.is_empty() || !rows.len().is_multiple_of(replicates.saturating_mul(outputs)) {
            let reason = format!(
                "{} numbers are not {replicates} replicates of rows of {outputs}",
                rows.len()
            );
            return Err(Error::invalid("values", reason));
        }
        let mut tally = self.clone().keep(true).tally_results(outputs)?;
        for (replicate, rows) in rows.chunks(rows.len() / replicates).enumerate() {
            tally.record(replicate, 0, rows)?;
        }
        Ok(tally.estimate()?.outcomes().expect("the plan keeps its values"))
    }
}

impl Outcomes {
    /// The means, as the run estimated them. It also has the n, the replicates and the seed.
    pub fn mean(&self) -> &Estimate {
        &self.run.means
    }

    /// The values of one output in one replicate, in order of index. Controls and the logarithm of
    /// any weight follow the outputs. It is empty if there is no such output or replicate.
    pub fn values(&self, replicate: usize, output: usize) -> Vec<f64> {
        if output >= self.run.width {
            return Vec::new();
        }
        self.run.values.column(replicate, output, self.run.width)
    }

    /// The logarithm of each weight in one replicate, or `None` if the values have no weights.
    pub fn log_weights(&self, replicate: usize) -> Option<Vec<f64>> {
        self.run.is_weighted.then(|| self.values(replicate, self.run.width - 1))
    }

    fn sorted(&self, output: usize) -> &Sorted {
        let sort = |threads| Sorted::new(&self.run, output, threads);
        // Without its threads, the work only takes longer.
        self.sorted[output]
            .get_or_init(|| with_threads(self.run.threads, sort).unwrap_or_else(|_| sort(1)))
    }

    fn outputs(&self) -> std::ops::Range<usize> {
        0..self.sorted.len()
    }

    /// The number of points in all replicates.
    fn points(&self) -> f64 {
        self.mean().n as f64 * self.mean().replicates() as f64
    }

    /// A figure of this run. It says again why there is no interval, if there is none.
    fn figure(&self, outputs: Vec<Summary>, mut warnings: Vec<Warning>) -> Estimate {
        let is_shared = |warning: &&Warning| {
            matches!(
                warning,
                Warning::OneReplicate
                    | Warning::NotRandomized
                    | Warning::UnevenWeights { .. }
                    | Warning::Underflow { .. }
                    | Warning::UntriedOutcomes { .. }
            )
        };
        warnings.splice(..0, self.mean().warnings.iter().filter(is_shared).cloned());
        let Estimate { n, seed, evaluations, effective_size, .. } = *self.mean();
        Estimate {
            outputs,
            n,
            seed,
            evaluations,
            effective_size,
            warnings,
            kept: None,
            adapting: Adapting::NotTried,
        }
    }
}

pub(crate) fn check_probability(p: f64) -> Result<(), Error> {
    if p > 0.0 && p < 1.0 {
        return Ok(());
    }
    Err(Error::invalid(
        "probability",
        format!("it is {p}, and must lie between 0 and 1, as 0.99 does"),
    ))
}

use std::{fmt, sync::Arc};

use qmc_core::Warning;

use super::KeptRun;
use crate::{Choice, Interval, Summary};

/// The result of a run: a [`Summary`] of each output, and how to repeat it.
///
/// [`mean`](Self::mean) and its neighbours are those of the first output, which is usually the only
/// one. Printing shows every output, a missed tolerance and any advice to adapt, but no other
/// [`warnings`](Self::warnings). Two estimates can be equal though their pilots differed in cost.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub(crate) outputs: Vec<Summary>,
    pub(crate) n: u64,
    pub(crate) seed: u64,
    pub(crate) evaluations: u64,
    pub(crate) effective_size: Option<f64>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) kept: Option<Arc<KeptRun>>,
    pub(crate) adapting: Adapting,
}

/// Where an estimate stands with the option `adapt`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Adapting {
    NotTried,
    Suggested,
    Done(Choice),
}

/// A rotation is suggested for a model of at least this many inputs, whose points gain less than this over
/// Monte Carlo. Path models that are written step by step gain from 1 to about 60.
const MANY_INPUTS: usize = 20;
const SMALL_GAIN: f64 = 200.0;
/// A run of fewer evaluations than this gains little in any case, and costs less than the pilots would.
const WORTH_ADAPTING: u64 = 1 << 15;

impl Estimate {
    /// One summary for each output of the integrand.
    pub fn outputs(&self) -> &[Summary] {
        &self.outputs
    }

    /// [`Summary::value`] of the first output.
    pub fn value(&self) -> f64 {
        self.outputs[0].value()
    }

    /// [`Summary::mean`] of the first output.
    pub fn mean(&self) -> f64 {
        self.outputs[0].mean()
    }

    /// [`Summary::std_error`] of the first output.
    pub fn std_error(&self) -> f64 {
        self.outputs[0].std_error()
    }

    /// [`Summary::interval`] of the first output.
    pub fn interval(&self) -> Option<Interval> {
        self.outputs[0].interval()
    }

    /// [`Summary::variance_ratio`] of the first output.
    pub fn variance_ratio(&self) -> Option<f64> {
        self.outputs[0].variance_ratio()
    }

    /// The number of points in each replicate.
    pub fn n(&self) -> u64 {
        self.n
    }

    /// The number of replicates that were computed.
    pub fn replicates(&self) -> usize {
        self.outputs[0].replicate_means().len()
    }

    /// The seed that repeats this run, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The evaluations of the model in all, pilots and probes included. For a chain, they are its
    /// steps.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Under importance sampling, (Σw)² / Σw² over all points: the number of equally weighted ones
    /// that they are worth.
    pub fn effective_size(&self) -> Option<f64> {
        self.effective_size
    }

    /// For a run that was told to adapt, the change of variables that its pilots chose.
    pub fn adaptation(&self) -> Option<Choice> {
        match self.adapting {
            Adapting::Done(choice) => Some(choice),
            _ => None,
        }
    }

    /// Whether the model has many inputs and the points gained little, so that adapting is worth a try.
    pub fn suggests_adapting(&self) -> bool {
        self.adapting == Adapting::Suggested
    }

    /// Notes what the pilots chose.
    #[doc(hidden)]
    #[must_use]
    pub fn with_choice(self, choice: Choice) -> Self {
        Self { adapting: Adapting::Done(choice), ..self }
    }

    /// Suggests adapting, if that may help a model of `dim` inputs.
    #[doc(hidden)]
    #[must_use]
    pub fn with_advice(mut self, dim: usize) -> Self {
        let mut ratios = self.outputs.iter().filter_map(Summary::variance_ratio);
        if dim >= MANY_INPUTS
            && self.evaluations >= WORTH_ADAPTING
            && ratios.any(|x| x < SMALL_GAIN)
        {
            self.adapting = Adapting::Suggested;
        }
        self
    }

    /// Whether a tolerance was asked for and not reached. The estimate is then the best that was.
    pub fn missed_tolerance(&self) -> bool {
        self.warnings.iter().any(|warning| matches!(warning, Warning::ToleranceNotMet { .. }))
    }

    /// What may make this estimate worse than it could be, or its interval missing.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The [code](Warning::code) of each of the [`warnings`](Self::warnings).
    pub fn warning_codes(&self) -> Vec<&'static str> {
        self.warnings.iter().map(Warning::code).collect()
    }

    /// Counts the evaluations of a pilot, for an estimator that is built on this one.
    #[must_use]
    pub fn with_pilot(mut self, evaluations: u64) -> Self {
        self.evaluations = self.evaluations.saturating_add(evaluations);
        self
    }

    /// Counts the runs that failed, in a warning if there are any. The estimate must have
    /// [self-normalized](crate::Importance::SelfNormalized) weights that are 1 for a run that
    /// succeeded, and 0 for one that failed.
    #[must_use]
    pub fn with_skipped(mut self) -> Self {
        let total = self.n * self.replicates() as u64;
        // With weights of 0 and 1, the effective size is the number of ones.
        let succeeded = self.effective_size.map_or(total, |size| size.round() as u64);
        let count = total.saturating_sub(succeeded);
        self.warnings.retain(|warning| !matches!(warning, Warning::UnevenWeights { .. }));
        self.warnings.extend((count > 0).then_some(Warning::SkippedRuns { count, total }));
        self
    }

    /// Adds warnings, for an estimator that is built on this one.
    #[must_use]
    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.warnings.extend(warnings);
        self
    }
}

impl PartialEq for Estimate {
    fn eq(&self, other: &Self) -> bool {
        // Naming every field makes the compiler ask about any new one.
        let Self {
            outputs,
            n,
            seed,
            evaluations: _,
            effective_size,
            warnings,
            kept: _,
            adapting: _,
        } = self;
        *outputs == other.outputs
            && *n == other.n
            && *seed == other.seed
            && *effective_size == other.effective_size
            && *warnings == other.warnings
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (k, output) in self.outputs.iter().enumerate() {
            if k > 0 {
                f.write_str(", ")?;
            }
            write!(f, "{output}")?;
        }
        if self.missed_tolerance() {
            f.write_str(", short of the tolerance")?;
        }
        if self.suggests_adapting() {
            f.write_str("; adapt(true) may narrow this")?;
        }
        Ok(())
    }
}

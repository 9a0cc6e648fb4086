use qmc_core::{Sampler, Warning};
use qmc_stats::{Analysis, Estimate, Surrogate};

use super::tail::Tail;

/// The most skipped runs that are listed. It keeps a report small when most runs fail.
pub(super) const MOST_LISTED: usize = 1000;

/// What a [`Study`](super::Study) has found.
#[derive(Debug)]
pub struct Findings {
    pub(crate) answer: Answer,
    pub(super) sampler: Sampler,
    pub(super) likeliest: Vec<Vec<f64>>,
    pub(super) skipped: Skipped,
}

#[derive(Debug)]
pub(crate) enum Answer {
    Estimate(Estimate),
    Analysis(Analysis),
    Surrogate(Box<Surrogate>),
    Tail(Tail),
}

impl Answer {
    pub(crate) fn into_estimate(self) -> Estimate {
        match self {
            Self::Estimate(estimate) => estimate,
            _ => unreachable!("the caller has chosen an estimator that gives an estimate"),
        }
    }

    pub(crate) fn into_tail(self) -> Tail {
        match self {
            Self::Tail(tail) => tail,
            _ => unreachable!("the caller has chosen the estimator of tails"),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Skipped {
    pub(super) count: u64,
    pub(super) first: Vec<SkippedRun>,
}

/// A run that failed, and was left out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SkippedRun {
    /// Its replicate, counted from 0.
    pub replicate: usize,
    /// The index of its point.
    pub index: u64,
    /// The point of the unit cube at which the model ran. Under antithetic sampling it is the first
    /// of the pair, and under pre-integration it is empty.
    pub point: Vec<f64>,
}

impl Findings {
    /// The estimate of a mean, a probability or a density, or [that of a tail](Tail::estimate).
    pub fn estimate(&self) -> Option<&Estimate> {
        match &self.answer {
            Answer::Estimate(estimate) => Some(estimate),
            Answer::Tail(tail) => Some(tail.estimate()),
            _ => None,
        }
    }

    /// The quantiles and shortfalls of a far tail.
    pub fn tail(&self) -> Option<&Tail> {
        match &self.answer {
            Answer::Tail(tail) => Some(tail),
            _ => None,
        }
    }

    /// The indices of a sensitivity analysis.
    pub fn analysis(&self) -> Option<&Analysis> {
        match &self.answer {
            Answer::Analysis(analysis) => Some(analysis),
            _ => None,
        }
    }

    /// The surrogate that was fitted.
    pub fn into_surrogate(self) -> Option<Surrogate> {
        match self.answer {
            Answer::Surrogate(surrogate) => Some(*surrogate),
            _ => None,
        }
    }

    /// The warnings of the estimate or the analysis.
    pub fn warnings(&self) -> &[Warning] {
        match &self.answer {
            Answer::Estimate(estimate) => estimate.warnings(),
            Answer::Analysis(analysis) => analysis.warnings(),
            Answer::Surrogate(_) => &[],
            Answer::Tail(tail) => tail.estimate().warnings(),
        }
    }

    /// The source of the replicates that were run. Under a rotation, it gives the rotated points.
    pub fn sampler(&self) -> &Sampler {
        &self.sampler
    }

    /// For a probability, the most likely point of the cube in each part of the event that was found,
    /// with the likeliest first.
    pub fn likeliest(&self) -> &[Vec<f64>] {
        &self.likeliest
    }

    /// The number of runs that failed and were left out.
    pub fn skipped(&self) -> u64 {
        self.skipped.count
    }

    /// The first 1000 of those runs, in order of replicate and index.
    ///
    /// Sums do not show which runs they lack. So for a mean, these are known only if the values were
    /// kept, or were all handed to [`Work::record`](super::Work::record).
    pub fn skipped_runs(&self) -> &[SkippedRun] {
        &self.skipped.first
    }
}

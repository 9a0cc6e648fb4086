//! The sets of options under which a model is run.

use anyhow::{Context, Result};
use rqmc::{Estimate, Guards, Integration, Method};

use super::problem::Problem;

/// The n of most runs. It is smaller than the default, which makes rare large values easier to miss.
const N: u64 = 4096;
/// Pre-integration takes hundreds of evaluations for each point, so it gets fewer points.
const PREINTEGRATED_N: u64 = 64;
/// The least n at which `adapt` may integrate along lines.
const LARGE_N: u64 = 8192;
const TOLERANCE: f64 = 0.01;
/// A tolerance that a rotated run takes some doublings to meet.
const FINE_TOLERANCE: f64 = 1e-4;
const EVENT_TOLERANCE: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Way {
    Plain,
    Antithetic,
    Preintegrate,
    Adapt,
    AdaptToTolerance,
    AdaptAntitheticLattice,
    AdaptLarge,
    AdaptLargeToTolerance,
    AdaptSkipping,
    AdaptRatio,
    AdaptSpread,
    Probability,
    ProbabilityToTolerance,
    ProbabilityAntitheticLattice,
    /// The mean of the first output over that of the second.
    Ratio,
    /// The standard deviation of the output.
    Spread,
}

impl Way {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Antithetic => "antithetic",
            Self::Preintegrate => "preintegrate",
            Self::Adapt => "adapt",
            Self::AdaptToTolerance => "adapt, tolerance",
            Self::AdaptAntitheticLattice => "adapt, antithetic, lattice",
            Self::AdaptLarge => "adapt, n = 8192",
            Self::AdaptLargeToTolerance => "adapt, fine tolerance",
            Self::AdaptSkipping => "adapt, skip",
            Self::AdaptRatio => "adapt, combine",
            Self::AdaptSpread => "adapt, std",
            Self::Probability => "probability",
            Self::ProbabilityToTolerance => "probability, tolerance",
            Self::ProbabilityAntitheticLattice => "probability, antithetic, lattice",
            Self::Ratio => "combine",
            Self::Spread => "std",
        }
    }

    pub(super) fn run(self, problem: &Problem, seed: u64, guards: Guards) -> Result<Estimate> {
        let mut job = Integration::new(&*problem.model).seed(seed).guards(guards).threads(1);
        if let Some(limits) = problem.limits {
            job = job.domain(&vec![limits; problem.model.dim()]);
        }
        Ok(match self {
            Self::Plain => job.n(N).run()?,
            Self::Antithetic => job.n(N / 2).antithetic(true).run()?,
            Self::Preintegrate => job.n(PREINTEGRATED_N).preintegrate(0).run()?,
            Self::Adapt => job.n(N).adapt(true).run()?,
            Self::AdaptToTolerance => job.adapt(true).rel_tol(TOLERANCE).max_n(N).run()?,
            Self::AdaptAntitheticLattice => {
                job.n(N / 2).adapt(true).antithetic(true).method(Method::Lattice).run()?
            }
            Self::AdaptLarge => job.n(LARGE_N).adapt(true).run()?,
            Self::AdaptLargeToTolerance => {
                job.adapt(true).rel_tol(FINE_TOLERANCE).max_n(2 * LARGE_N).run()?
            }
            Self::AdaptSkipping => job.n(N).adapt(true).skip_failures(true).run()?,
            Self::Probability => job.run_probability()?,
            Self::ProbabilityToTolerance => {
                job.rel_tol(EVENT_TOLERANCE).max_n(N).run_probability()?
            }
            Self::ProbabilityAntitheticLattice => {
                job.antithetic(true).method(Method::Lattice).run_probability()?
            }
            Self::Ratio | Self::AdaptRatio => job
                .n(N)
                .adapt(self == Self::AdaptRatio)
                .combine(|means| vec![means[0] / means[1]])
                .run()?,
            Self::Spread | Self::AdaptSpread => {
                let kept = job.n(N).adapt(self == Self::AdaptSpread).keep(true).run()?;
                kept.outcomes().context("no values were kept")?.std()?
            }
        })
    }
}

pub(super) const ON_PEAKS: &[Way] =
    &[Way::Plain, Way::Adapt, Way::AdaptToTolerance, Way::AdaptAntitheticLattice];
pub(super) const ON_EVENTS: &[Way] =
    &[Way::Probability, Way::ProbabilityToTolerance, Way::ProbabilityAntitheticLattice];
/// For an integrand of two or more variables that has no peak.
pub(super) const ON_MEANS: &[Way] = &[Way::Plain, Way::Antithetic, Way::Preintegrate, Way::Adapt];

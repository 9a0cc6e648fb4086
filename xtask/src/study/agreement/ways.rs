//! The sets of options under which a model is run.

use anyhow::{Context, Result};
use rqmc::{Estimate, Estimator, Guards, Integration, Method, Study};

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
const TAIL_TOLERANCE: f64 = 0.01;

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
    /// A far quantile, from a run that is also aimed at its shortfall.
    Quantile,
    Shortfall,
    ShortfallToTolerance,
    /// The same run also gives the shortfalls at two other levels.
    ShortfallsLattice,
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
            Self::Quantile => "quantile",
            Self::Shortfall => "shortfall",
            Self::ShortfallToTolerance => "shortfall, tolerance",
            Self::ShortfallsLattice => "three shortfalls, lattice",
        }
    }

    /// The right answer.
    pub(super) fn exact(self, problem: &Problem) -> f64 {
        match problem.tail {
            Some(level) if self == Self::Quantile => level.quantile,
            _ => problem.exact,
        }
    }

    /// The figure that is judged comes first in the estimate.
    fn run_tail(self, problem: &Problem, seed: u64, guards: Guards) -> Result<Estimate> {
        let p = problem.tail.context("the problem has no tail")?.probability;
        let mut study = Study::new(Estimator::Tail);
        study.set("seed", &seed.to_string())?.set("threads", "1")?;
        study.set("shortfall", &p.to_string())?;
        if guards == Guards::Off {
            study.set("guards", "off")?;
        }
        match self {
            Self::Quantile => study.set("quantiles", &p.to_string())?,
            Self::ShortfallToTolerance => {
                study.set("rel-tol", &TAIL_TOLERANCE.to_string())?.set("max-n", &N.to_string())?
            }
            Self::ShortfallsLattice => {
                let others = if p > 0.5 { "0.95,0.9999" } else { "0.05,0.0001" };
                study.set("shortfall", &format!("{p},{others}"))?.set("method", "lattice")?
            }
            _ => &mut study,
        };
        Ok(study.run(&*problem.model)?.estimate().context("there is no estimate")?.clone())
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
            Self::Quantile
            | Self::Shortfall
            | Self::ShortfallToTolerance
            | Self::ShortfallsLattice => self.run_tail(problem, seed, guards)?,
        })
    }
}

pub(super) const ON_PEAKS: &[Way] =
    &[Way::Plain, Way::Adapt, Way::AdaptToTolerance, Way::AdaptAntitheticLattice];
pub(super) const ON_EVENTS: &[Way] =
    &[Way::Probability, Way::ProbabilityToTolerance, Way::ProbabilityAntitheticLattice];
pub(super) const ON_TAILS: &[Way] =
    &[Way::Quantile, Way::Shortfall, Way::ShortfallToTolerance, Way::ShortfallsLattice];
/// For an integrand of two or more variables that has no peak.
pub(super) const ON_MEANS: &[Way] = &[Way::Plain, Way::Antithetic, Way::Preintegrate, Way::Adapt];

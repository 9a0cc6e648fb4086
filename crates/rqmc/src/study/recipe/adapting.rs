//! The changes of variables that a study's options leave open to `adapt`, and what its result says of them.

use qmc_core::{Balance, Error};
use qmc_stats::{Adaptation, Allowed, Estimate, IntervalKind, Plan};

use super::Run;
use crate::{
    Method,
    sampling::for_trials,
    study::{estimator::Estimator, learnt::Learnt},
};

/// Lines are tried only where a replicate has at least this many points, which make 256 lines, and where there
/// are this many replicates. A smaller run would have too few lines for the guards to probe it.
const LEAST_N_FOR_LINES: u64 = 1 << 13;
const LEAST_REPLICATES_FOR_LINES: usize = 8;
/// The n of a run that is given none, and the largest that a tolerance may take by default.
const USUAL_N: u64 = 1 << 16;
const USUAL_MAX_N: u64 = 1 << 24;

impl Run<'_> {
    /// Learns the best change of variables that the options allow, on top of the map of any domain.
    pub(super) fn adapt(&self, mapped: Adaptation) -> Result<Adaptation, Error> {
        let trial_points = if self.is_monte_carlo()? { None } else { for_trials(self.model.dim()) };
        let allowed = Allowed {
            weights: !self.options.needs_plain_values(),
            rotation: trial_points.as_ref(),
            lines: self.may_have_lines()?,
            quantiles: self.options.keeps_values && !self.options.skips_failures,
        };
        // The run's own plan gives a weight to runs that are skipped, which is no concern of the pilots.
        let plan = self.options.plan()?.seed(self.plan.seed_or_fresh()?);
        mapped.choose(self.model, &plan, &self.sampler, allowed)
    }

    fn is_monte_carlo(&self) -> Result<bool, Error> {
        Ok(self.options.sampling()?.method() == Method::MonteCarlo)
    }

    /// Whether the run can take one line in place of every 32 of its points.
    fn may_have_lines(&self) -> Result<bool, Error> {
        let options = self.options;
        let sizes = [options.n, options.max_n];
        Ok(!options.needs_plain_values()
            && options.interval_kind()? == IntervalKind::Student
            && options.start == 0
            && self.sampler.balance() == Balance::Powers(2)
            && self.sampler.capacity() >= USUAL_N
            && options.n.is_none_or(u64::is_power_of_two)
            && sizes.into_iter().flatten().all(|n| n >= LEAST_N_FOR_LINES)
            && options.replicates.is_none_or(|count| count >= LEAST_REPLICATES_FOR_LINES))
    }

    /// The plan with one line for every so many `points`, so that it costs what was asked for.
    pub(super) fn sized_for_lines(&self, plan: Plan, points: u64) -> Plan {
        let options = self.options;
        if points == 1 {
            return plan;
        }
        if options.abs_tol.or(options.rel_tol).is_none() {
            return plan.n(options.n.unwrap_or(USUAL_N).div_ceil(points));
        }
        let first = options.n.unwrap_or(LEAST_N_FOR_LINES).div_ceil(points);
        plan.n(first).max_n((options.max_n.unwrap_or(USUAL_MAX_N) / points).max(first))
    }

    /// Adds what the pilots of `adapt` chose. A mean without it may get the advice to try it.
    pub(super) fn with_word_of_adapting(
        &self,
        estimate: Estimate,
        learnt: &Learnt,
    ) -> Result<Estimate, Error> {
        let options = self.options;
        if let Some(adaptation) = learnt.adaptation.as_ref().filter(|_| options.adapts) {
            return Ok(estimate.with_choice(adaptation.choice()));
        }
        let could_adapt = options.estimator == Estimator::Mean
            && options.importance.is_none()
            && options.preintegrate.is_none()
            && !self.is_monte_carlo()?;
        Ok(if could_adapt { estimate.with_advice(self.model.dim()) } else { estimate })
    }
}

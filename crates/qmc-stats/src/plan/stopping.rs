//! The sizes that a run goes through, and the one rule that says when it may stop.

use qmc_core::{Balance, Error};

use crate::{IntervalKind, Plan, Summary, interval::student::critical_value, results::Standing};

/// A tolerance and a budget. With neither tolerance, a run has just one stage.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Stopping {
    pub(crate) abs_tol: Option<f64>,
    pub(crate) rel_tol: Option<f64>,
    pub(crate) max_n: Option<u64>,
}

/// The default n with no tolerance. Ten replicates of a cheap model then take well under a second.
const USUAL_N: u64 = 1 << 16;
/// The default first n under a tolerance. A smaller one saves evaluations on easy models, but stops
/// early by accident more often. `cargo xtask study stopping` measures the coverage after stopping.
const USUAL_FIRST_N: u64 = 1 << 10;
/// The default largest n under a tolerance, which bounds the cost of one that cannot be met.
const USUAL_MAX_N: u64 = 1 << 24;
/// A run whose values are all equal may have missed a rare event, so it goes on to this n. With ten
/// replicates, that rules out a probability above about 6e-6 at the level 95%.
const CONVINCING_N: u64 = 1 << 16;
/// Replicates are added only if this many thirds of their number, or fewer, should be enough. A guess
/// that needs nearly twice as many is too likely to fall short, and saves little over doubling n.
/// `cargo xtask study honesty --only overshoot` checks the outcome.
const MOST_ADDED_THIRDS: usize = 2;
/// Replicates are added in steps of one in this many of their number, which keeps the search short.
const STEP_ONE_IN: usize = 16;

impl Stopping {
    pub(crate) fn is_set(&self) -> bool {
        self.abs_tol.or(self.rel_tol).is_some()
    }

    /// The sizes to try, from `first` or a usual one. `room` is the number of points on offer, in a
    /// set of `capacity` points.
    pub(crate) fn sizes(
        &self,
        first: Option<u64>,
        balance: Balance,
        capacity: u64,
        room: u64,
    ) -> Vec<u64> {
        if !self.is_set() {
            return vec![first.or(balance.round_down(USUAL_N, capacity)).unwrap_or(capacity)];
        }
        // Growing by the base of a net keeps each size balanced.
        let factor = match balance {
            Balance::Powers(base @ 2..) => base.into(),
            _ => 2,
        };
        let most = self.max_n.unwrap_or(USUAL_MAX_N).min(room);
        let first = first.or(balance.round_down(most.min(USUAL_FIRST_N), capacity)).unwrap_or(1);
        std::iter::successors(Some(first), |n| {
            n.checked_mul(factor).filter(|next| (1..=most).contains(next))
        })
        .collect()
    }

    /// Checks that the tolerance and the budget are valid, and that raising n can meet them.
    pub(crate) fn check(
        &self,
        first: Option<u64>,
        balance: Balance,
        has_interval: bool,
        kind: IntervalKind,
    ) -> Result<(), Error> {
        if !self.is_set() {
            if self.max_n.is_some() {
                return Err(Error::not_applicable("a largest n", "it needs a tolerance"));
            }
            return Ok(());
        }
        if let Some(bad) = [self.abs_tol, self.rel_tol]
            .into_iter()
            .flatten()
            .find(|x| !(0.0..=f64::MAX).contains(x))
        {
            return Err(Error::invalid(
                "tolerance",
                format!("it is {bad}, and must be finite and not negative"),
            ));
        }
        if self.abs_tol.unwrap_or(0.0) + self.rel_tol.unwrap_or(0.0) == 0.0 {
            return Err(Error::invalid("tolerance", "it is 0, which no interval can meet"));
        }
        if let Some(most) = self.max_n.filter(|&most| most < first.unwrap_or(1)) {
            return Err(Error::invalid(
                "largest n",
                format!("it is {most}, which is below the first n"),
            ));
        }
        let obstacles = [
            (!has_interval, "it needs an interval, and so two or more randomized replicates"),
            (balance == Balance::Whole, "these points are built for one n, and cannot be extended"),
            (
                kind.bounds().is_some(),
                "this kind of interval narrows with more replicates, and not with n",
            ),
        ];
        match obstacles.into_iter().find(|(applies, _)| *applies) {
            Some((_, reason)) => Err(Error::not_applicable("a tolerance", reason)),
            None => Ok(()),
        }
    }

    /// Whether an estimate of `value` may have this `error`.
    pub(crate) fn allows(&self, error: f64, value: f64) -> bool {
        error <= self.abs_tol.unwrap_or(0.0).max(self.rel_tol.unwrap_or(0.0) * value.abs())
    }
}

impl Plan {
    pub(crate) fn check_max_replicates(&self) -> Result<(), Error> {
        let Some(most) = self.max_replicates else { return Ok(()) };
        if !self.stopping.is_set() || self.interval != IntervalKind::Student {
            let reason = "it needs a tolerance, and Student's interval";
            Err(Error::not_applicable("a largest number of replicates", reason))
        } else if most < self.replicates {
            let reason = format!("it is {most}, and the run has {} already", self.replicates);
            Err(Error::invalid("largest number of replicates", reason))
        } else {
            Ok(())
        }
    }

    /// The fewest replicates at which these outputs should meet the tolerance, if that costs less than
    /// doubling n.
    pub(crate) fn enough_replicates(&self, outputs: &[Summary]) -> Option<usize> {
        let now = self.replicates;
        // The half-width of Student's interval is proportional to this, for a fixed spread.
        let width =
            |count: usize| critical_value(self.level, (count - 1) as f64) / (count as f64).sqrt();
        let most = self.max_replicates?.min(now + now * MOST_ADDED_THIRDS / 3);
        let step = (now / STEP_ONE_IN).max(1);
        (now + step..=most).step_by(step).find(|&count| {
            let is_enough = |output: &Summary| {
                let reach = output.reach() * width(count) / width(now);
                output.standing == Standing::Sound && self.stopping.allows(reach, output.value())
            };
            outputs.iter().all(is_enough)
        })
    }

    /// Whether a run with these outputs at `n` has met its tolerance. With none, it always has.
    pub(crate) fn is_met(&self, outputs: &[Summary], n: u64, is_last: bool) -> bool {
        let any_varies = outputs.iter().any(|output| output.standing != Standing::Constant);
        let is_met = |output: &Summary| {
            let is_narrow = match output.tiny {
                Some(tiny) => {
                    self.stopping.abs_tol.is_some()
                        || self.stopping.allows(tiny.relative_reach, 1.0)
                }
                None => self.stopping.allows(output.reach(), output.value()),
            };
            match output.standing {
                Standing::Sound => is_narrow,
                Standing::Doubtful => false,
                Standing::Constant if any_varies && !self.waits_for_hits => true,
                Standing::Constant => {
                    // Under guards, zeros give only a bound on an event of unknown size.
                    let has_size = output.value() != 0.0 || output.reach() == 0.0;
                    is_narrow && has_size && (n >= CONVINCING_N || is_last)
                }
            }
        };
        !self.stopping.is_set() || outputs.iter().all(is_met)
    }
}

//! The replicates of a script, and the checks that follow them.
//!
//! The thresholds of the checks were tuned on some families of `xtask/agreement_scripts.py`, which also
//! measures them on families that were held out. Run it after any change here.

use qmc_core::{Error, Warning};

use super::{
    Pass, Variation,
    interaction::{Fault, Kind, MOST_SPLITS, Splits, runs_differ, tolerance},
    jumps::{NUDGES, allow_for_jumps},
    passes::Passes,
    tails::{Heaviness, allow_for_tails},
};
use crate::{Choice, Estimate, Plan, engine::job::MOST_MEANS};

/// The checks take at most this many passes for each replicate.
const CHECKS_PER_REPLICATE: usize = 2;
/// The relative error that rounding is taken to leave in a mean: a few units in the last place.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The checks of every script, all on its first replicate. If there is no room for all, those that come
/// first are made.
const FIRST_CHECKS: [&[Variation]; 4] = [
    &NUDGES,
    &[Variation::FirstHalf, Variation::SecondHalf, Variation::Swapped],
    &[Variation::Deeper, Variation::Deepest],
    &[Variation::Narrower, Variation::Wider],
];

/// A script that does many runs at once, and shows only its result. The caller makes the passes that are
/// [`missing`](Self::missing), until there are none. This serves the Python package, and may change in any
/// release.
#[derive(Debug)]
pub struct Repetition {
    plan: Plan,
    runs: u64,
    /// The most passes that the checks may take.
    allowance: usize,
    passes: Passes,
    /// Whether the first replicate was made again, and if so what that gave.
    again: Option<Pass>,
    recorded: usize,
    /// What any pilots chose.
    choice: Option<Choice>,
}

impl Repetition {
    /// `runs` is the number of evaluations that one pass counts for.
    ///
    /// # Errors
    ///
    /// Those that [`Plan::repeat`] has for a plan.
    pub fn new(plan: Plan, runs: u64, is_checked: bool) -> Result<Self, Error> {
        let replicates = plan.replicates;
        Error::check_size("number of replicates", replicates as u64, MOST_MEANS, "raise runs")?;
        // Any other mistake in the plan comes out before the script is run.
        plan.clone().replicates(replicates.min(2)).repeat(runs, |_, _| Ok(vec![0.0]))?;
        let has_checks = is_checked && replicates > 1;
        let allowance = if has_checks { CHECKS_PER_REPLICATE * replicates } else { 0 };
        Ok(Self {
            plan,
            runs,
            allowance,
            passes: Passes::default(),
            again: None,
            recorded: 0,
            choice: None,
        })
    }

    /// The evaluations that one pass counts for.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// Takes what the [pilots](crate::ScriptPilots) chose, for the estimate to count and to report.
    pub fn note_choice(&mut self, choice: Choice) {
        self.choice = Some(choice);
    }

    /// The least number of passes that it will take.
    pub fn least_passes(&self) -> usize {
        self.plan.replicates + self.first_checks().len()
    }

    /// The replicate and the variation of each pass to make next. All must be recorded before this is
    /// called again. The replicates come first, then the checks of every script, and then any others.
    ///
    /// # Errors
    ///
    /// Those of [`estimate`](Self::estimate).
    pub fn missing(&self) -> Result<Vec<(usize, Variation)>, Error> {
        let replicates = self.plan.replicates;
        if self.recorded == 0 {
            Ok((0..replicates).map(|replicate| (replicate, Variation::Unchanged)).collect())
        } else if self.recorded == replicates {
            Ok(self.first_checks().into_iter().map(|variation| (0, variation)).collect())
        } else if self.recorded == self.least_passes() {
            Ok(self.further_splits(&self.kinds(&self.unchecked()?)))
        } else {
            Ok(Vec::new())
        }
    }

    /// Takes what a pass has given.
    pub fn record(&mut self, replicate: usize, variation: Variation, pass: Pass) {
        self.recorded += 1;
        if self.passes.get(replicate, variation).is_some() {
            self.again = Some(pass);
        } else {
            self.passes.0.insert((replicate, variation), pass);
        }
    }

    /// The mean of the replicates, with the intervals and the warnings that the checks lead to.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::repeat`].
    pub fn estimate(&self) -> Result<Estimate, Error> {
        let mut estimate = self.unchecked()?;
        estimate.evaluations = self.runs.saturating_mul(self.recorded as u64);
        if let Some(choice) = self.choice {
            estimate = estimate.with_pilot(choice.evaluations).with_choice(choice);
        }
        if self.allowance == 0 {
            return Ok(estimate);
        }
        let mut kinds = self.kinds(&estimate);
        if !self.is_repeatable(&estimate) {
            estimate.warnings.push(Warning::NotRepeatable);
            for kind in kinds.iter_mut().filter(|kind| **kind == Kind::Ordered) {
                *kind = Kind::Noisy;
            }
        }
        let judged = kinds.iter().filter(|&&kind| kind != Kind::Mean).count();
        let mut may_agree = Vec::new();
        let mut faults = Vec::new();
        let mut tails = Vec::new();
        for (output, (summary, &kind)) in estimate.outputs.iter_mut().zip(&kinds).enumerate() {
            let has_jump = allow_for_jumps(summary, &self.passes, output);
            let is_varied = kind == Kind::Mean && runs_differ(summary, &self.passes, output);
            may_agree.push(has_jump || is_varied);
            faults.push(match kind {
                Kind::Mean => None,
                _ => Splits::of(&self.passes, output, kind).judge(summary, self.runs, judged),
            });
            // The rules for tails are about means, and would misread an extreme or a test.
            tails.push(match faults[output] {
                None => allow_for_tails(summary, &self.passes, output),
                Some(_) => Heaviness::Light,
            });
            if is_varied {
                summary.widen([ROUNDING * summary.value().abs(); 2]);
            }
        }

        // Replicates may well agree on an exact mean or across a jump, and the interval allows for both.
        estimate.warnings.retain(|warning| match *warning {
            Warning::ReplicatesAgree { output } => !may_agree[output] && faults[output].is_none(),
            _ => true,
        });
        let warnings = [
            places_of(&faults, Some(Fault::RunsUsedAsSample))
                .map(|outputs| Warning::RunsUsedAsSample { outputs }),
            places_of(&faults, Some(Fault::Biased))
                .map(|outputs| Warning::BiasedStatistic { outputs }),
            places_of(&tails, Heaviness::InfiniteVariance)
                .map(|outputs| Warning::InfiniteVariance { outputs }),
            places_of(&tails, Heaviness::MeanMayNotExist)
                .map(|outputs| Warning::MeanMayNotExist { outputs }),
        ];
        Ok(estimate.with_warnings(warnings.into_iter().flatten()))
    }

    fn unchecked(&self) -> Result<Estimate, Error> {
        self.plan.repeat(self.runs, |replicate, _| {
            let pass = self.passes.get(replicate, Variation::Unchanged);
            let missing = Error::Incomplete { replicate, indices: 0..self.runs };
            Ok(pass.ok_or(missing)?.values.clone())
        })
    }

    fn first_checks(&self) -> Vec<Variation> {
        let mut checks = Vec::new();
        for group in FIRST_CHECKS {
            if checks.len() + group.len() > self.allowance {
                break;
            }
            checks.extend(group);
        }
        checks
    }

    /// With no room for a split, every output is taken for a mean.
    fn kinds(&self, unchecked: &Estimate) -> Vec<Kind> {
        if self.passes.get(0, Variation::Swapped).is_none() {
            return vec![Kind::Mean; unchecked.outputs.len()];
        }
        let outputs = unchecked.outputs.iter().enumerate();
        outputs.map(|(output, summary)| Kind::of(summary, &self.passes, output)).collect()
    }

    /// The passes that measure the interactions of outputs that are no means.
    fn further_splits(&self, kinds: &[Kind]) -> Vec<(usize, Variation)> {
        let room = self.allowance - self.first_checks().len();
        let mut passes = Vec::new();
        if room == 0 || kinds.iter().all(|&kind| kind == Kind::Mean) {
            return passes;
        }
        let mut variations = vec![Variation::FirstHalf, Variation::SecondHalf];
        if kinds.contains(&Kind::Ordered) {
            variations.push(Variation::Swapped);
            // A script that has a generator of its own would also seem to depend on the order.
            passes.push((0, Variation::Unchanged));
        }
        for replicate in 1..MOST_SPLITS.min(self.plan.replicates) {
            if passes.len() + variations.len() <= room {
                passes.extend(variations.iter().map(|&variation| (replicate, variation)));
            }
        }
        passes
    }

    /// Whether the first replicate gave the same results again, if it was made again.
    fn is_repeatable(&self, unchecked: &Estimate) -> bool {
        let Some(again) = &self.again else { return true };
        unchecked.outputs.iter().zip(&again.values).all(|(summary, value)| {
            (value - summary.replicate_means()[0]).abs() <= tolerance(summary)
        })
    }
}

/// The outputs with this finding, if there are any.
fn places_of<T: PartialEq>(findings: &[T], wanted: T) -> Option<Vec<usize>> {
    let outputs = Vec::from_iter((0..findings.len()).filter(|&output| findings[output] == wanted));
    (!outputs.is_empty()).then_some(outputs)
}

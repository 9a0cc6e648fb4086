//! Multilevel RQMC. `cargo xtask study honesty --only multilevel` checks its error against its target.

use std::fmt;

use qmc_core::{Error, Integrand, Sampler, Seed, Warning};

use crate::{
    Estimate, Guards, Plan, Tally,
    arithmetic::digits,
    engine::{Evaluator, Job, with_threads},
    plan::Stopping,
};

/// The bias is extrapolated from two differences, which takes this many levels.
const LEAST_LEVELS: usize = 3;
/// A level that has seen next to nothing is given up on after this many evaluations. They would have met
/// an event of probability above about 4e-6.
const LONGEST_SEARCH: u64 = 1 << 20;
/// Such searches stop when the run has spent this share of its budget, which leaves the rest for the target.
const SEARCH_BUDGET_SHARE: f64 = 0.5;
/// A level's heavy tail is reported only from this many evaluations. Among many levels of a few points
/// each, one would often look heavy by accident.
const LEAST_FOR_TAIL_WARNING: u64 = 2048;
/// The engine's limit on the evaluations of one run, and so of one level.
const MOST_LEVEL_EVALUATIONS: u64 = 1 << 48;
/// A 95% interval reaches about this many standard errors to each side.
const STD_ERRORS_PER_REACH: f64 = 2.0;

/// Multilevel RQMC (Giles and Waterhouse, 2009), for the limit of ever finer and costlier models.
///
/// Level 0 integrates the coarsest model, and each later level the difference between its model and
/// the one before, on the same inputs. Differences vary little, so the costly levels need few
/// points. Points are added where they lower the variance most for their cost, and levels until the
/// bias is small, so that each makes up half of the squared target.
///
/// A level whose values are all equal, or whose sum rests on a few points, has not yet shown its
/// variance. It first gets more points, up to 2^20 evaluations, and then a warning.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Multilevel {
    target: f64,
    n: u64,
    replicates: usize,
    /// Holds only the seed, the threads and the guards.
    plan: Plan,
    cost_growth: f64,
    bias_decay: f64,
    max_levels: usize,
    budget: f64,
}

/// The result of a [`Multilevel`] run. It prints with its root mean squared error.
#[derive(Clone, Debug, PartialEq)]
pub struct MultilevelEstimate {
    levels: Vec<Estimate>,
    bias: f64,
    cost: f64,
    seed: u64,
    warnings: Vec<Warning>,
}

/// One level, with its values so far.
struct Level<F> {
    integrand: F,
    sampler: Sampler,
    tally: Tally,
}

/// What to do next.
enum Step {
    AddLevel,
    /// Raise the n of one level.
    Grow {
        level: usize,
        n: u64,
    },
}

impl Multilevel {
    /// Aims at this root mean squared error.
    pub fn new(target: f64) -> Self {
        Self {
            target,
            n: 1,
            replicates: 32,
            plan: Plan::new(),
            cost_growth: 2.0,
            bias_decay: 2.0,
            max_levels: 15,
            budget: (1u64 << 32) as f64,
        }
    }

    /// The first n of each level, 1 by default.
    pub fn n(self, n: u64) -> Self {
        Self { n, ..self }
    }

    /// The replicates of each level, 32 by default.
    pub fn replicates(self, replicates: usize) -> Self {
        Self { replicates, ..self }
    }

    /// The seed: see [`Plan::seed`].
    pub fn seed(self, seed: u64) -> Self {
        Self { plan: self.plan.seed(seed), ..self }
    }

    /// The number of threads: see [`Plan::threads`].
    pub fn threads(self, threads: usize) -> Self {
        Self { plan: self.plan.threads(threads), ..self }
    }

    /// [`Guards::Off`] trusts the variance of every level, however little it has seen. No level is
    /// probed.
    pub fn guards(self, guards: Guards) -> Self {
        Self { plan: self.plan.guards(guards), ..self }
    }

    /// How many times more an evaluation costs than one at the level before, 2 by default.
    pub fn cost_growth(self, cost_growth: f64) -> Self {
        Self { cost_growth, ..self }
    }

    /// How many times less bias a level has than the one before. The default, 2, is that of halving
    /// the step of Euler's or Milstein's scheme.
    pub fn bias_decay(self, bias_decay: f64) -> Self {
        Self { bias_decay, ..self }
    }

    /// The most levels, from 3 to 64, and 15 by default.
    pub fn max_levels(self, max_levels: usize) -> Self {
        Self { max_levels, ..self }
    }

    /// The most that the run may cost, in evaluations at level 0: 2^32 by default. The first three
    /// levels are begun in any case.
    pub fn budget(self, budget: f64) -> Self {
        Self { budget, ..self }
    }

    /// `make` gives the integrand of a level, with one output, and a sampler of its dimension.
    ///
    /// # Errors
    ///
    /// Those of `make` and of [`Plan::run`] with a tolerance, and a setting outside its range.
    pub fn run<F: Integrand + Send>(
        &self,
        make: impl Fn(usize) -> Result<(F, Sampler), Error> + Sync,
    ) -> Result<MultilevelEstimate, Error> {
        self.check()?;
        let seed = self.plan.seed_or_fresh()?;
        let mut result =
            with_threads(self.plan.threads, |threads| self.refine(&make, seed, threads))??;
        for warning in result.levels.iter().flat_map(lasting_warnings) {
            if !result.warnings.contains(warning) {
                result.warnings.push(warning.clone());
            }
        }
        Ok(result)
    }

    fn check(&self) -> Result<(), Error> {
        let require = |what, value: f64, holds: bool, rule: &str| {
            if holds && value.is_finite() {
                return Ok(());
            }
            Err(Error::invalid(what, format!("it is {value}, and must be finite and {rule}")))
        };
        require("target", self.target, self.target > 0.0, "positive")?;
        require("cost growth", self.cost_growth, self.cost_growth >= 1.0, "at least 1")?;
        require("bias decay", self.bias_decay, self.bias_decay > 1.0, "above 1")?;
        require("budget", self.budget, self.budget > 0.0, "positive")?;
        let levels = self.max_levels;
        require("number of levels", levels as f64, (3..=64).contains(&levels), "from 3 to 64")
    }

    fn new_level<F: Integrand>(
        &self,
        integrand: F,
        sampler: Sampler,
        seed: u64,
    ) -> Result<Level<F>, Error> {
        if integrand.outputs() != 1 {
            return Err(Error::not_applicable(
                "a multilevel estimate",
                "each level must have one output",
            ));
        }
        // The tolerance only lets the level grow. This module decides how far.
        let most = (MOST_LEVEL_EVALUATIONS / self.replicates.max(1) as u64).max(self.n);
        let guards = if self.plan.guards == Guards::Off { Guards::Off } else { Guards::Values };
        let plan = Plan::new().n(self.n).replicates(self.replicates).seed(seed).guards(guards);
        let job = Job::new(&plan.abs_tol(self.target).max_n(most), &integrand, &sampler)?;
        Ok(Level { integrand, sampler, tally: Tally::new(job) })
    }

    /// The cost of adding one point to every replicate of a level.
    fn cost_at(&self, level: usize) -> f64 {
        (0..level).fold(self.replicates as f64, |cost, _| cost * self.cost_growth)
    }

    /// Adds points or levels, one step at a time, until the target is met or the budget is spent.
    fn refine<F: Integrand>(
        &self,
        make: &dyn Fn(usize) -> Result<(F, Sampler), Error>,
        seed: u64,
        threads: usize,
    ) -> Result<MultilevelEstimate, Error> {
        let mut result = MultilevelEstimate {
            levels: Vec::new(),
            bias: f64::NAN,
            cost: 0.0,
            seed,
            warnings: Vec::new(),
        };
        let mut levels: Vec<Level<F>> = Vec::new();
        // The variance and the squared bias may each take half of the squared target.
        let half = Stopping { abs_tol: Some(self.target / 2f64.sqrt()), ..Stopping::default() };
        loop {
            let step = if levels.len() < LEAST_LEVELS {
                Some(Step::AddLevel)
            } else if let Some(search) = self.search(&levels, &result) {
                Some(search)
            } else if !half.allows(result.std_error(), result.mean()) {
                self.best_growth(&levels, &result)
            } else if half.allows(result.bias, result.mean()) {
                return Ok(result);
            } else if levels.len() < self.max_levels {
                Some(Step::AddLevel)
            } else {
                return Ok(result.short_of_target(true));
            };
            let (number, more_points) = match step {
                Some(Step::AddLevel) => (levels.len(), self.n),
                Some(Step::Grow { level, n }) => (level, n - result.levels[level].n()),
                None => return Ok(result.short_of_target(false)),
            };
            let cost = result.cost + more_points as f64 * self.cost_at(number);
            if levels.len() >= LEAST_LEVELS && cost > self.budget {
                return Ok(result.short_of_target(false));
            }

            if number == levels.len() {
                let (integrand, sampler) = make(number)?;
                let seed = Seed::new(seed).named("level").word(number as u64);
                levels.push(self.new_level(integrand, sampler, seed)?);
            } else {
                levels[number].tally.raise_n();
            }
            let Level { integrand, sampler, tally } = &mut levels[number];
            tally.fill(&Evaluator { integrand, sampler, threads, watcher: None })?;
            let mut estimate = tally.report()?;
            // Replicates of a few points often agree, and that alone is no fault of a level.
            estimate.warnings.retain(|warning| !matches!(warning, Warning::ReplicatesAgree { .. }));
            match result.levels.get_mut(number) {
                Some(old) => *old = estimate,
                None => result.levels.push(estimate),
            }
            result.cost = cost;
            if let [.., before, last] = &result.levels[..] {
                // The later differences form a geometric series. The one before the last guards
                // against a last one that is small by accident.
                result.bias = last.mean().abs().max(before.mean().abs() / self.bias_decay)
                    / (self.bias_decay - 1.0);
            }
        }
    }

    /// More points for the first level that has seen too little, if the budget allows.
    fn search<F>(&self, levels: &[Level<F>], result: &MultilevelEstimate) -> Option<Step> {
        levels.iter().zip(&result.levels).enumerate().find_map(|(number, (level, estimate))| {
            let n = level.tally.job.size_after(estimate.n())?;
            let cost = result.cost + (n - estimate.n()) as f64 * self.cost_at(number);
            let is_worth_it = estimate.warnings().iter().any(has_seen_too_little)
                && estimate.evaluations() < LONGEST_SEARCH
                && cost <= SEARCH_BUDGET_SHARE * self.budget;
            is_worth_it.then_some(Step::Grow { level: number, n })
        })
    }

    /// The level whose variance is largest for what it has cost, among those that can still grow.
    fn best_growth<F>(&self, levels: &[Level<F>], result: &MultilevelEstimate) -> Option<Step> {
        let steps = levels.iter().zip(&result.levels).enumerate();
        let steps = steps.filter_map(|(number, (level, estimate))| {
            let n = level.tally.job.size_after(estimate.n())?;
            let gain = level_error(estimate) / (estimate.n() as f64 * self.cost_at(number)).sqrt();
            (gain > 0.0).then_some((gain, Step::Grow { level: number, n }))
        });
        steps.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, step)| step)
    }
}

fn has_seen_too_little(warning: &Warning) -> bool {
    matches!(warning, Warning::Constant { .. } | Warning::FewPoints { .. })
}

/// The warnings of a level that the whole estimate shares.
fn lasting_warnings(level: &Estimate) -> impl Iterator<Item = &Warning> {
    let is_large = level.evaluations() >= LEAST_FOR_TAIL_WARNING;
    level.warnings().iter().filter(move |warning| {
        has_seen_too_little(warning)
            || (is_large && matches!(warning, Warning::MeanMayNotExist { .. }))
    })
}

/// The standard error of a level, or more if its replicates agree across a jump.
fn level_error(estimate: &Estimate) -> f64 {
    let summary = &estimate.outputs()[0];
    let [below, above] = summary.reaches();
    // A jump widens both sides of an interval alike, and a tail only one.
    let has_jump = summary.is_widened() && below == above;
    if has_jump { below / STD_ERRORS_PER_REACH } else { summary.std_error() }
}

impl MultilevelEstimate {
    fn short_of_target(mut self, out_of_levels: bool) -> Self {
        self.warnings.push(Warning::TargetNotMet { out_of_levels });
        self
    }

    /// The sum of the levels' means.
    pub fn mean(&self) -> f64 {
        self.levels.iter().map(Estimate::mean).sum()
    }

    /// The standard error of the mean, which leaves out the bias.
    pub fn std_error(&self) -> f64 {
        self.levels.iter().map(level_error).fold(0.0, libm::hypot)
    }

    /// The size of the bias that is left, extrapolated from the last two levels.
    pub fn bias(&self) -> f64 {
        self.bias
    }

    /// What the run cost, in evaluations at level 0.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The evaluations at all levels, each counted as one.
    pub fn evaluations(&self) -> u64 {
        self.levels.iter().map(Estimate::evaluations).sum()
    }

    /// The estimate of each level, with its n and its own warnings.
    pub fn levels(&self) -> &[Estimate] {
        &self.levels
    }

    /// The seed that repeats this run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// [`Warning::TargetNotMet`] if the run fell short, and why any level cannot be trusted.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl fmt::Display for MultilevelEstimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match libm::hypot(self.std_error(), self.bias) {
            0.0 => write!(f, "{} (all replicates agree)", digits::in_full(self.mean()))?,
            error => write!(f, "{} (root mean square)", digits::with_error(self.mean(), error))?,
        }
        let is_short =
            self.warnings.iter().any(|each| matches!(each, Warning::TargetNotMet { .. }));
        f.write_str(if is_short { ", short of the target" } else { "" })
    }
}

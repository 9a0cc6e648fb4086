use std::fmt;

use qmc_core::{Error, Integrand, Sampler, Seed, Warning};

use crate::{Estimate, Plan, digits, job::Job, sums::Sums, threads::with_threads};

/// Multilevel RQMC (Giles and Waterhouse, 2009), for the limit of ever finer and costlier models.
///
/// Level 0 integrates the coarsest model, and each later level the difference between its model and
/// the one before, on the same inputs. Differences vary little, so the costly levels need few
/// points. Points are added where they lower the variance most for their cost, and levels until the
/// bias is small, so that each makes up half of the squared target.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Multilevel {
    target: f64,
    n: u64,
    replicates: usize,
    /// For the seed and the threads.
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

struct Level<F> {
    integrand: F,
    sampler: Sampler,
    job: Job,
    sums: Vec<Sums>,
    /// Of one point in every replicate.
    cost: f64,
}

impl Multilevel {
    /// Aims at this root mean squared error.
    pub fn new(target: f64) -> Self {
        let (cost_growth, bias_decay, budget) = (2.0, 2.0, (1u64 << 32) as f64);
        Self {
            target,
            n: 1,
            replicates: 32,
            plan: Plan::new(),
            cost_growth,
            bias_decay,
            max_levels: 15,
            budget,
        }
    }

    /// The first n of each level, 1 by default. Raise it if the model has rare events.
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
        with_threads(self.plan.threads, |threads| self.refine(&make, seed, threads))?
    }

    fn check(&self) -> Result<(), Error> {
        let rules = [
            ("target", self.target, self.target > 0.0, "positive"),
            ("cost growth", self.cost_growth, self.cost_growth >= 1.0, "at least 1"),
            ("bias decay", self.bias_decay, self.bias_decay > 1.0, "above 1"),
            ("budget", self.budget, self.budget > 0.0, "positive"),
            (
                "number of levels",
                self.max_levels as f64,
                (3..=64).contains(&self.max_levels),
                "from 3 to 64",
            ),
        ];
        match rules.into_iter().find(|&(_, value, holds, _)| !(holds && value.is_finite())) {
            Some((what, value, _, rule)) => {
                Err(Error::invalid(what, format!("it is {value}, and must be finite and {rule}")))
            }
            None => Ok(()),
        }
    }

    fn level<F: Integrand>(
        &self,
        (integrand, sampler): (F, Sampler),
        number: usize,
        seed: u64,
    ) -> Result<Level<F>, Error> {
        if integrand.outputs() != 1 {
            return Err(Error::not_applicable(
                "a multilevel estimate",
                "each level must have one output",
            ));
        }
        let plan = Plan::new()
            .n(self.n)
            .replicates(self.replicates)
            .seed(Seed::new(seed).named("level").word(number as u64));
        let most = ((1 << 48) / self.replicates.max(1) as u64).max(self.n);
        let job = Job::new(&plan.abs_tol(self.target).max_n(most), &integrand, &sampler)?;
        Ok(Level { integrand, sampler, job, sums: Vec::new(), cost: self.cost_at(number) })
    }

    fn cost_at(&self, level: usize) -> f64 {
        (0..level).fold(self.replicates as f64, |cost, _| cost * self.cost_growth)
    }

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
        let (mut levels, allowed) = (Vec::<Level<F>>::new(), self.target / 2f64.sqrt());
        loop {
            let is_noisy = levels.len() >= 3 && result.std_error() > allowed;
            // The level to work on, and its next n.
            let step = if is_noisy {
                result.best_step(&levels)
            } else if levels.len() < 3 || result.bias > allowed {
                Some((levels.len(), self.n)).filter(|_| levels.len() < self.max_levels)
            } else {
                return Ok(result);
            };
            let done = |number: usize| result.levels.get(number).map_or(0, Estimate::n);
            let priced = step.map(|(number, n)| {
                (number, done(number)..n, (n - done(number)) as f64 * self.cost_at(number))
            });
            let Some((number, indices, cost)) =
                priced.filter(|(.., cost)| levels.len() < 3 || result.cost + cost <= self.budget)
            else {
                result
                    .warnings
                    .push(Warning::TargetNotMet { out_of_levels: step.is_none() && !is_noisy });
                return Ok(result);
            };
            if number == levels.len() {
                levels.push(self.level(make(number)?, number, seed)?);
            }
            let (Level { integrand, sampler, job, sums, .. }, n) =
                (&mut levels[number], indices.end);
            job.advance((integrand, sampler), sums, indices, threads, None)?;
            let estimate =
                Estimate { warnings: job.warnings(n), ..job.report(&job.totals(sums), n)? };
            result.levels.splice(number..result.levels.len().min(number + 1), [estimate]);
            result.cost += cost;
            if let [.., before, last] = &result.levels[..] {
                result.bias = last.mean().abs().max(before.mean().abs() / self.bias_decay)
                    / (self.bias_decay - 1.0);
            }
        }
    }
}

impl MultilevelEstimate {
    /// The level whose variance is largest for what it has cost, among those that can still grow.
    fn best_step<F>(&self, levels: &[Level<F>]) -> Option<(usize, u64)> {
        let steps = levels.iter().zip(&self.levels).enumerate().filter_map(
            |(number, (level, estimate))| {
                let next = level.job.sizes().into_iter().find(|&n| n > estimate.n())?;
                let gain = estimate.std_error() / (estimate.n() as f64 * level.cost).sqrt();
                (gain > 0.0).then_some((gain, (number, next)))
            },
        );
        steps.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, step)| step)
    }

    /// The sum of the levels' means.
    pub fn mean(&self) -> f64 {
        self.levels.iter().map(Estimate::mean).sum()
    }

    /// Its standard error, which leaves out the bias.
    pub fn std_error(&self) -> f64 {
        self.levels.iter().map(Estimate::std_error).fold(0.0, libm::hypot)
    }

    /// The size of the bias that is left, extrapolated from the last two levels.
    pub fn bias(&self) -> f64 {
        self.bias
    }

    /// What the run cost, in evaluations at level 0.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The estimate of each level, with its n and its own warnings.
    pub fn levels(&self) -> &[Estimate] {
        &self.levels
    }

    /// The seed that repeats this run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// [`Warning::TargetNotMet`], if the run fell short.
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
        f.write_str(if self.warnings.is_empty() { "" } else { ", short of the target" })
    }
}

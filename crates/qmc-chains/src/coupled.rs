use std::fmt;

use qmc_core::{Error, Integrand, PointSet};
use qmc_stats::{Estimate, Plan};
use qmc_transform::{Dealer, Draws};

use crate::{
    Conditional, Source,
    chain::USUAL_STEPS,
    drive::{drive, wander},
    endings::Endings,
    gibbs,
    replicate::{Observer, Replicate},
    start::Start,
};

/// A Gibbs sampler with a second chain one step behind it, coupled so that the two meet (Jacob,
/// O'Leary and Atchadé, 2020; Du and He, 2025).
///
/// Their differences until then remove the bias of the start. With independent inputs, the estimate
/// is then unbiased. **With a driving sequence it is not:** the bias of a [`Chain`](crate::Chain),
/// of the order of 1/n, remains, and the error bar does not show it.
///
/// Two chains from one start can meet in a mode that neither leaves, so it is checked for mixing as a
/// [`Chain`](crate::Chain) is.
#[must_use]
pub struct CoupledGibbs<'a, F> {
    start: Start<'a>,
    conditional: F,
    max_wait: u32,
}

/// The two chains, and their sums.
struct Pair<'a> {
    leader: Vec<f64>,
    /// `None` once they have met.
    follower: Option<Vec<f64>>,
    observer: Observer<'a>,
    replicate: Replicate,
    /// The first step that is averaged, and the number of them.
    window: (u64, u64),
}

impl<'a, C: Conditional, F: Fn(usize, &[f64]) -> C + Sync> CoupledGibbs<'a, F> {
    /// `conditional(j, state)` is the distribution of entry j, as in [`gibbs`].
    pub fn new(start: &[f64], conditional: F) -> Self {
        Self { start: Start::new(start, 20), conditional, max_wait: 1 << 16 }
    }

    /// Gives each replicate a start of its own, for both of its chains. If there are more replicates,
    /// they take the starts in turn.
    pub fn starts(mut self, starts: &[impl AsRef<[f64]>]) -> Self {
        self.start.set_states(starts);
        self
    }

    /// Changes the start of each chain at random, with independent draws.
    pub fn scatter(mut self, scatter: impl Fn(&mut [f64], &mut Draws) + Sync + 'a) -> Self {
        self.start.scatter = Some(Box::new(scatter));
        self
    }

    /// The steps before the averaged ones, 20 by default. Any number removes the bias, but the
    /// variance is least when most pairs meet within them.
    pub fn burn_in(mut self, steps: u32) -> Self {
        self.start.burn_in = steps;
        self
    }

    /// The most steps to wait for a meeting after the averaged ones, 2^16 by default.
    pub fn max_wait(self, max_wait: u32) -> Self {
        Self { max_wait, ..self }
    }

    /// Estimates the target's mean of each output of `function`, from n steps, 2^14 by default.
    ///
    /// # Errors
    ///
    /// Those of [`Chain::run`](crate::Chain::run), and [`Error::Step`] if two chains never meet.
    pub fn run(
        &self,
        plan: &Plan,
        source: impl Into<Source>,
        function: &dyn Integrand,
    ) -> Result<Estimate, Error> {
        self.start.check(plan, function)?;
        let (n, dealer) =
            (plan.given_n().unwrap_or(USUAL_STEPS), self.start.learn(gibbs(&self.conditional))?);
        let rows = source.into().rows(dealer.dim(), n)?;
        let endings = Endings::default();
        let estimate = plan.repeat(n, |number, seed| {
            let replicate = Replicate { number, seed };
            let pair = self.replicate(replicate, dealer.clone(), &rows(seed)?, n, function)?;
            let (averages, trace) = pair.observer.finish()?;
            endings.keep(replicate, pair.leader, trace);
            Ok(averages)
        })?;
        Ok(endings.judge(estimate, plan, &dealer, &gibbs(&self.conditional), function))
    }

    /// Runs one pair of chains until they have met, and taken all their steps.
    fn replicate<'f>(
        &self,
        replicate: Replicate,
        dealer: Dealer,
        rows: &dyn PointSet,
        n: u64,
        function: &'f dyn Integrand,
    ) -> Result<Pair<'f>, Error> {
        let (leader, follower) = (
            self.start.for_replicate(replicate, "start")?,
            self.start.for_replicate(replicate, "follower")?,
        );
        let first = u64::from(self.start.burn_in);
        let mut pair = Pair {
            leader,
            follower: Some(follower),
            observer: Observer::new(function, replicate, n),
            replicate,
            window: (first, n),
        };
        wander(0, self.start.burn_in, replicate, |step, draws| {
            pair.advance(&self.conditional, step, draws)
        })?;
        drive(dealer, rows, (first, n), replicate, |step, draws| {
            pair.advance(&self.conditional, step, draws)
        })?;
        for step in first + n.. {
            if pair.follower.is_none() {
                break;
            } else if step == first + n + u64::from(self.max_wait) {
                let reason = "the two chains have not met; the sampler may mix too slowly, or a density be wrong";
                return Err(replicate.fault(step, reason));
            }
            wander(step, 1, replicate, |step, draws| pair.advance(&self.conditional, step, draws))?;
        }
        Ok(pair)
    }
}

impl Pair<'_> {
    fn advance<C: Conditional>(
        &mut self,
        conditional: &impl Fn(usize, &[f64]) -> C,
        step: u64,
        draws: &mut Draws,
    ) {
        for j in 0..self.leader.len() {
            let law = conditional(j, &self.leader);
            self.leader[j] = law.draw(draws);
            // The leader takes step 0 alone.
            if let Some(follower) = self.follower.as_mut().filter(|_| step > 0) {
                if !self.leader[j].is_finite() {
                    self.replicate.check_state(step, &self.leader, draws);
                }
                let other = conditional(j, follower);
                follower[j] = draws
                    .stream("coupling", 0, |draws| couple(&law, self.leader[j], &other, draws));
            }
        }
        self.replicate.check_state(step, &self.leader, draws);
        self.follower.take_if(|follower| *follower == self.leader);

        let (first, n) = self.window;
        if (first..first + n).contains(&step) {
            self.observer.add(step, &self.leader, draws);
        }
        if let Some(follower) = self.follower.as_ref().filter(|_| step > first) {
            let weight = (step - first).min(n) as f64;
            self.observer.correct(step, weight, &self.leader, draws);
            self.observer.correct(step, -weight, follower, draws);
        }
    }
}

/// A draw from `other` that equals `x`, a draw from `law`, as often as can be.
fn couple(law: &impl Conditional, x: f64, other: &impl Conditional, draws: &mut Draws) -> f64 {
    // Whether a point drawn under the first density lies under the second too.
    let is_shared = |own: f64, others: f64, draws: &mut Draws| {
        if own.is_nan() || others.is_nan() {
            draws.fail(Error::invalid("conditional distribution", "its log density is NaN"));
        }
        libm::log(draws.uniform()) + own <= others
    };
    if is_shared(law.log_density(x), other.log_density(x), draws) {
        return x;
    }
    loop {
        let y = other.draw(draws);
        if !is_shared(other.log_density(y), law.log_density(y), draws) {
            return y;
        }
    }
}

impl<F> fmt::Debug for CoupledGibbs<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CoupledGibbs").field("starts", &self.start.states).finish_non_exhaustive()
    }
}

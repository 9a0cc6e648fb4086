use std::fmt;

use qmc_core::{Block, Error, Integrand, Layout, PointSet};
use qmc_stats::{Estimate, Plan};
use qmc_transform::{Dealer, Draws};

use crate::{
    Cud, Source,
    replicate::{Observer, Replicate, blocks},
    source::Kind,
};

pub(crate) const USUAL_STEPS: u64 = 1 << 14;

type Scatter<'a> = dyn Fn(&mut [f64], &mut Draws) + Sync + 'a;

/// Where a chain begins.
pub(crate) struct Start<'a> {
    pub(crate) state: Vec<f64>,
    pub(crate) scatter: Option<Box<Scatter<'a>>>,
    pub(crate) burn_in: u32,
}

impl Start<'_> {
    pub(crate) fn new(state: &[f64], burn_in: u32) -> Self {
        Self { state: state.into(), scatter: None, burn_in }
    }

    /// A first state, from the independent draws with this name.
    pub(crate) fn for_replicate(
        &self,
        replicate: Replicate,
        name: &str,
    ) -> Result<Vec<f64>, Error> {
        let mut state = self.state.clone();
        let outcome = Dealer::independent(1, replicate.seed.named(name), |_, draws| {
            self.scatter.iter().for_each(|scatter| scatter(&mut state, draws));
            replicate.check_state(0, &state, draws);
        });
        outcome.map(|_| state).map_err(|error| replicate.locate(0, error))
    }

    /// The coordinates of one step.
    pub(crate) fn learn(
        &self,
        mut update: impl FnMut(&mut [f64], &mut Draws),
    ) -> Result<Dealer, Error> {
        let trial = Replicate { number: 0, seed: qmc_core::Seed::new(0) };
        let mut state = self.for_replicate(trial, "trial")?;
        Dealer::learn(1, |_, draws| update(&mut state, draws))
    }
}

/// Takes a step for each row, the first of which has the number `first`.
pub(crate) fn drive(
    mut dealer: Dealer,
    rows: &dyn PointSet,
    (first, n): (u64, u64),
    replicate: Replicate,
    mut step: impl FnMut(u64, &mut Draws),
) -> Result<(), Error> {
    let (mut block, mut usage, mut now) = (Block::new(), qmc_transform::Usage::default(), first);
    for range in blocks(n, dealer.dim()) {
        block.fill(rows, range.start, (range.end - range.start) as usize, Layout::Columns)?;
        let outcome = dealer.deal(&mut block, replicate.seed.named("padding"), |row, draws| {
            now = first + range.start + row as u64;
            step(now, draws);
        });
        usage = usage.and(outcome.map_err(|error| replicate.locate(now, error))?);
        if usage.least < usage.most || usage.most > dealer.dim() {
            let (least, most) = (usage.least.min(dealer.dim()), usage.most);
            let reason = format!(
                "steps have taken from {least} to {most} draws, and each must take the same number; \
                 put those that vary in a named stream or in `until_accepted`"
            );
            return Err(replicate.fault(now, reason));
        }
    }
    Ok(())
}

/// Takes `count` steps on independent draws.
pub(crate) fn wander(
    first: u64,
    count: u32,
    replicate: Replicate,
    mut step: impl FnMut(u64, &mut Draws),
) -> Result<(), Error> {
    let mut now = first;
    let outcome = Dealer::independent(
        count as usize,
        replicate.seed.named("wander").child(first),
        |k, draws| {
            now = first + k as u64;
            step(now, draws);
        },
    );
    outcome.map(drop).map_err(|error| replicate.locate(now, error))
}

/// One long Markov chain, driven by a [CUD sequence](crate::Cud) in place of independent draws.
///
/// Each step must take the same number of draws. Memory does not grow with the number of steps.
///
/// **The averages are consistent, but not unbiased**, even from a stationary start: all steps share
/// one random shift. That bias is of the order of 1/n. Some short pilot chains estimate it, and the
/// interval is widened to allow for it: see [`Plan::run_biased`].
///
/// ```
/// use qmc_chains::{Chain, Source};
/// # use qmc_core::{Block, Integrand, IntegrandError};
/// # struct Square;
/// # impl Integrand for Square {
/// #     fn dim(&self) -> usize { 1 }
/// #     fn evaluate(&self, x: &mut Block, y: &mut Block) -> Result<(), IntegrandError> {
/// #         Ok(x.rows().zip(y.rows()).for_each(|(x, y)| y[0] = x[0] * x[0]))
/// #     }
/// # }
///
/// let chain = Chain::new(&[0.0], |z, draws| z[0] = 0.6 * z[0] + 0.8 * draws.normal());
/// let variance = chain.run(&qmc_stats::Plan::new().seed(7), Source::QUASI, &Square)?;
/// assert!((variance.mean() - 1.0).abs() < 0.002);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[must_use]
pub struct Chain<'a, U> {
    start: Start<'a>,
    update: U,
}

impl<'a, U: FnMut(&mut [f64], &mut Draws) + Clone + Sync> Chain<'a, U> {
    /// A chain that `update` moves one step at a time. Each replicate has a clone of it.
    pub fn new(start: &[f64], update: U) -> Self {
        Self { start: Start::new(start, 0), update }
    }

    /// Changes the start of each replicate at random, with independent draws.
    pub fn scatter(mut self, scatter: impl Fn(&mut [f64], &mut Draws) + Sync + 'a) -> Self {
        self.start.scatter = Some(Box::new(scatter));
        self
    }

    /// The steps to take first, on independent draws, and to leave out of the averages. None by
    /// default.
    pub fn burn_in(mut self, steps: u32) -> Self {
        self.start.burn_in = steps;
        self
    }

    /// Averages each output of `function` over the states after each of n steps, 2^14 by default.
    ///
    /// # Errors
    ///
    /// Those of [`Cud::new`](crate::Cud::new) and [`Plan::repeat`], and [`Error::Step`] if the
    /// number of draws varies, if a state or a value is not finite, or if the update fails.
    pub fn run(
        &self,
        plan: &Plan,
        source: impl Into<Source>,
        function: &dyn Integrand,
    ) -> Result<Estimate, Error> {
        Observer::check(function, &self.start.state)?;
        let (n, dealer) =
            (plan.given_n().unwrap_or(USUAL_STEPS), self.start.learn(self.update.clone())?);
        let source = source.into();
        if matches!(source.0, Kind::Independent) {
            return self.average(plan, n, &source, &dealer, function);
        }
        plan.run_biased(n, Cud::LEAST_ROWS, |n, replicates, seed| {
            let plan = plan.clone().replicates(replicates).seed(seed);
            self.average(&plan, n, &source, &dealer, function)
        })
    }

    fn average(
        &self,
        plan: &Plan,
        n: u64,
        source: &Source,
        dealer: &Dealer,
        function: &dyn Integrand,
    ) -> Result<Estimate, Error> {
        let rows = source.rows(dealer.dim(), n)?;
        plan.repeat(n, |number, seed| {
            let (replicate, mut update) = (Replicate { number, seed }, self.update.clone());
            let (mut state, mut observer) =
                (self.start.for_replicate(replicate, "start")?, Observer::new(function, replicate));
            let mut advance = |step, state: &mut [f64], draws: &mut Draws| {
                update(state, draws);
                replicate.check_state(step, state, draws);
            };
            wander(0, self.start.burn_in, replicate, |step, draws| {
                advance(step, &mut state, draws)
            })?;
            drive(
                dealer.clone(),
                &rows(seed)?,
                (self.start.burn_in.into(), n),
                replicate,
                |step, draws| {
                    advance(step, &mut state, draws);
                    observer.add(step, 1.0, &state, draws);
                },
            )?;
            observer.averages(n)
        })
    }
}

impl<U> fmt::Debug for Chain<'_, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain").field("start", &self.start.state).finish_non_exhaustive()
    }
}

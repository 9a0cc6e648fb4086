use std::fmt;

use qmc_core::{Error, Integrand};
use qmc_stats::{Estimate, Plan};
use qmc_transform::{Dealer, Draws};

use crate::{
    Cud, Source,
    drive::{drive, wander},
    endings::Endings,
    replicate::{Observer, Replicate},
    source::Kind,
    start::Start,
};

pub(crate) const USUAL_STEPS: u64 = 1 << 14;

/// One long Markov chain, driven by a [CUD sequence](crate::Cud) in place of independent draws.
///
/// Each step must take the same number of draws. Memory does not grow with the number of steps.
///
/// **The averages are consistent, but not unbiased**, even from a stationary start: all steps share
/// one random shift. That bias is of the order of 1/n. Some short pilot chains estimate it, and the
/// interval is widened to allow for it: see [`Plan::run_biased`].
///
/// Replicates that stay in different places give the warning `not_mixed`, and so do short scouts on
/// extreme draws that settle where no replicate has been. A mode that neither reaches cannot be seen,
/// so give [`starts`](Self::starts) that lie far apart.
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

    /// Gives each replicate a start of its own, in place of the common one. If there are more
    /// replicates, they take the starts in turn.
    pub fn starts(mut self, starts: &[impl AsRef<[f64]>]) -> Self {
        self.start.set_states(starts);
        self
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
        self.start.check(plan, function)?;
        let (n, dealer) =
            (plan.given_n().unwrap_or(USUAL_STEPS), self.start.learn(self.update.clone())?);
        let source = source.into();
        let endings = Endings::default();
        let estimate = if matches!(source.0, Kind::Independent) {
            self.average(plan, n, &source, &dealer, function, Some(&endings))?
        } else {
            plan.run_biased(n, Cud::LEAST_ROWS, |steps, replicates, seed| {
                let plan = plan.clone().replicates(replicates).seed(seed);
                // The pilot has another length.
                let endings = (steps == n).then_some(&endings);
                self.average(&plan, steps, &source, &dealer, function, endings)
            })?
        };
        Ok(endings.judge(estimate, plan, &dealer, &self.update, function))
    }

    fn average(
        &self,
        plan: &Plan,
        n: u64,
        source: &Source,
        dealer: &Dealer,
        function: &dyn Integrand,
        endings: Option<&Endings>,
    ) -> Result<Estimate, Error> {
        let rows = source.rows(dealer.dim(), n)?;
        plan.repeat(n, |number, seed| {
            let (replicate, mut update) = (Replicate { number, seed }, self.update.clone());
            let mut state = self.start.for_replicate(replicate, "start")?;
            let mut observer = Observer::new(function, replicate, n);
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
                    observer.add(step, &state, draws);
                },
            )?;
            let (averages, trace) = observer.finish()?;
            if let Some(endings) = endings {
                endings.keep(replicate, state, trace);
            }
            Ok(averages)
        })
    }
}

impl<U> fmt::Debug for Chain<'_, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain").field("starts", &self.start.states).finish_non_exhaustive()
    }
}

use std::fmt;

use qmc_core::{Block, Error};
use qmc_stats::{Estimate, Plan};
use qmc_transform::{Dealer, Draws};

use crate::{
    Source,
    order::Order,
    replicate::{Replicate, TRIAL_STEPS, check_start},
    source::Kind,
    swarm::{self, Batch, Feed, SortKey},
};

/// What one step of a chain cost, and whether the chain goes on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// The chain takes another step.
    Continue(f64),
    /// This was its last.
    Stop(f64),
}

impl Step {
    pub(crate) fn cost_and_goes_on(self) -> (f64, bool) {
        match self {
            Self::Continue(cost) => (cost, true),
            Self::Stop(cost) => (cost, false),
        }
    }
}

/// Array-RQMC (L'Ecuyer, Lécot and Tuffin, 2008): the expected total cost of a chain that stops.
///
/// n chains advance side by side. Before each step they are sorted, and matched with freshly
/// randomized points, so that chains in like states get well spread draws. Only one step's
/// dimension counts, however long the chains are. The estimate is unbiased.
#[must_use]
pub struct Array<'a, F> {
    start: Vec<f64>,
    advance: F,
    key: SortKey<'a>,
    max_steps: u64,
}

impl<'a, F: Fn(u64, &mut [f64], &mut Draws) -> Step + Sync> Array<'a, F> {
    /// `advance` gets the time, from 0, and moves a state. For a random start, draw it at time 0.
    pub fn new(start: &[f64], advance: F) -> Self {
        Self { start: start.into(), advance, key: None, max_steps: 1 << 16 }
    }

    /// Sorts the states by one number, in place of the Hilbert curve. The best is one that predicts
    /// the cost still to come.
    pub fn sort_by(self, key: impl Fn(&[f64]) -> f64 + Sync + 'a) -> Self {
        Self { key: swarm::key_of_each(self.start.len(), key), ..self }
    }

    /// The steps after which a chain that has not stopped is an error, 2^16 by default.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// Estimates the mean total cost from n chains in each replicate, 2^12 by default.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::repeat`] and of the source, and [`Error::Step`] if a state or a cost is not
    /// finite, if a step fails, or if a chain does not stop.
    pub fn run(&self, plan: &Plan, source: impl Into<Source>) -> Result<Estimate, Error> {
        check_start(&self.start)?;
        let (source, mut state, mut time) = (source.into(), self.start.clone(), 0);
        let dealer = Dealer::learn(TRIAL_STEPS, |_, draws| {
            let (_, goes_on) = (self.advance)(time, &mut state, draws).cost_and_goes_on();
            time += 1;
            if !goes_on || time >= self.max_steps || check_start(&state).is_err() {
                (state, time) = (self.start.clone(), 0);
            }
        })?;
        let (feed, sorts) =
            (Feed::new(plan, &source, dealer, false)?, !matches!(source.0, Kind::Independent));
        feed.check_memory(self.start.len(), plan)?;
        let estimate = plan.repeat(feed.n as u64, |number, seed| {
            Ok(vec![self.replicate(Replicate { number, seed }, feed.clone(), sorts)?])
        })?;
        Ok(estimate.with_warnings(feed.warnings()))
    }

    fn replicate(&self, replicate: Replicate, feed: Feed, sorts: bool) -> Result<f64, Error> {
        let (dim, mut block) = (self.start.len(), Block::new());
        let course =
            Course { start: &self.start, key: &self.key, sorts, max_steps: self.max_steps };
        course.mean_cost(replicate, feed, |time, feed, batch, states, running| {
            let mut sum = 0.0;
            feed.deal(batch, (replicate, time), states.len() / dim, &mut block, |i, draws| {
                let state = &mut states[i * dim..][..dim];
                let (cost, goes_on) = (self.advance)(time, state, draws).cost_and_goes_on();
                replicate.check_state(time, state, draws);
                if !cost.is_finite() {
                    draws.fail(replicate.fault(time, format!("a cost is {cost}")));
                }
                sum += cost;
                if goes_on {
                    state.iter().for_each(|&x| running.push(x));
                }
            })?;
            Ok(sum)
        })
    }
}

/// All of an array but the step that its chains take.
pub(crate) struct Course<'a, 'k> {
    pub(crate) start: &'a [f64],
    pub(crate) key: &'a SortKey<'k>,
    pub(crate) sorts: bool,
    pub(crate) max_steps: u64,
}

impl Course<'_, '_> {
    /// Runs one replicate. `advance` gets the time, the points and the sorted states. It adds the next
    /// states of the chains that go on to its last argument, and returns the sum of the costs.
    pub(crate) fn mean_cost(
        &self,
        replicate: Replicate,
        mut feed: Feed,
        mut advance: impl FnMut(u64, &mut Feed, &Batch, &mut [f64], &mut Vec<f64>) -> Result<f64, Error>,
    ) -> Result<f64, Error> {
        let (dim, mut total, mut order) = (self.start.len(), 0.0, Order::default());
        let (mut states, mut sorted) = (self.start.repeat(feed.n), Vec::new());
        for time in 0..self.max_steps {
            if self.sorts && time > 0 {
                swarm::sort(&mut order, &states, dim, self.key)
                    .map_err(|reason| replicate.fault(time, reason))?;
                swarm::gather(&states, dim, order.indices(), &mut sorted);
            } else {
                std::mem::swap(&mut states, &mut sorted);
            }
            states.clear();
            let batch = feed.batch(replicate, time)?;
            total += advance(time, &mut feed, &batch, &mut sorted, &mut states)?;
            if states.is_empty() {
                return Ok(total / feed.n as f64);
            }
        }
        let reason = format!(
            "{} chains have not stopped; raise `max_steps` if they will",
            states.len() / dim
        );
        Err(replicate.fault(self.max_steps, reason))
    }
}

impl<F> fmt::Debug for Array<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array").field("start", &self.start).finish_non_exhaustive()
    }
}

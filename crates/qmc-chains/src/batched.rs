//! Chains, arrays and filters whose model moves many states in one call. They serve the Python package,
//! and may change in any release.

mod chains;

use qmc_core::Error;
use qmc_stats::{Estimate, Plan};
use qmc_transform::Dealer;

pub use self::chains::{Chains, Step, chain};
use crate::{
    Source,
    array::Course,
    filter,
    replicate::{Replicate, check_start},
    swarm::{Feed, SortKey},
};

/// A model of many particles. States and points are given by rows.
pub trait Particles: Sync {
    /// The coordinates that one particle takes in one step.
    fn draws(&self) -> usize;

    /// Whether the states are sorted by their [`keys`](Self::keys), and not along the Hilbert curve.
    fn has_keys(&self) -> bool;

    /// A key for each state.
    fn keys(&self, states: &[f64]) -> Vec<f64>;

    /// Takes one step in a replicate at a time. In an array, it returns the next states of the chains
    /// that go on, and the costs. In a filter, it returns all states and the logarithms of their weights.
    ///
    /// # Errors
    ///
    /// Any, which ends the run.
    fn advance(
        &self,
        place: (usize, u64),
        states: &[f64],
        points: Vec<f64>,
    ) -> Result<(Vec<f64>, Vec<f64>), Error>;
}

fn prepare<'a>(
    model: &'a dyn Particles,
    plan: &Plan,
    source: &Source,
) -> Result<(Feed, SortKey<'a>), Error> {
    let dealer = Dealer::learn(0, |_, _| ())?.with_dim(model.draws());
    let key: SortKey<'a> = Some(Box::new(|states| model.keys(states)));
    Ok((Feed::new(plan, source, dealer, true)?, key.filter(|_| model.has_keys())))
}

/// As [`Array::run`](crate::Array::run).
///
/// # Errors
///
/// The same, and the model's.
pub fn array(
    model: &dyn Particles,
    start: &[f64],
    max_steps: u64,
    plan: &Plan,
    source: &Source,
) -> Result<Estimate, Error> {
    check_start(start)?;
    let ((feed, key), seed) = (prepare(model, plan, source)?, plan.seed_or_fresh()?);
    feed.check_memory(start.len() + model.draws(), plan)?;
    let (feed, course) =
        (feed.with_one_seed(seed), Course { start, key: &key, sorts: true, max_steps });
    let estimate = plan.clone().seed(seed).repeat(feed.n as u64, |number, seed| {
        let replicate = Replicate { number, seed };
        let cost =
            course.mean_cost(replicate, feed.clone(), |time, feed, batch, states, running| {
                let points = feed.rows(batch, states.len() / start.len())?;
                let costs;
                (*running, costs) = model.advance((number, time), states, points)?;
                Ok(costs.iter().sum())
            });
        Ok(vec![cost?])
    })?;
    Ok(estimate.with_warnings(feed.warnings()))
}

/// As [`Filter::run`](crate::Filter::run). The outputs are the log-likelihood and then the means.
///
/// # Errors
///
/// The same, and the model's.
pub fn filter(
    model: &dyn Particles,
    (dim, times): (usize, usize),
    plan: &Plan,
    source: &Source,
) -> Result<Estimate, Error> {
    filter::check_sizes(dim, times)?;
    let (feed, key) = prepare(model, plan, source)?;
    feed.check_memory(dim + model.draws(), plan)?;
    let estimate = plan.repeat(feed.n as u64, |number, seed| {
        let replicate = Replicate { number, seed };
        filter::filter(
            (dim, times),
            &key,
            replicate,
            feed.clone(),
            |time, feed, batch, states, weights| {
                let (moved, logs) =
                    model.advance((number, time), states, feed.rows(batch, weights.len())?)?;
                if moved.len() != states.len() || logs.len() != weights.len() {
                    return Err(replicate.fault(time, "each particle needs a state and a weight"));
                }
                states.copy_from_slice(&moved);
                weights.copy_from_slice(&logs);
                Ok(())
            },
        )
    })?;
    Ok(estimate.with_warnings(feed.warnings()))
}

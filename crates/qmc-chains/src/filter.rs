use std::fmt;

use qmc_core::{Block, Error, Warning};
use qmc_stats::{Estimate, Plan, Summary};
use qmc_transform::{Dealer, Draws};

use crate::{
    Source,
    order::Order,
    replicate::{Replicate, TRIAL_STEPS},
    resample::Resampler,
    swarm::{self, Batch, Feed, SortKey},
};

/// A particle filter: sequential quasi-Monte Carlo (SQMC; Gerber and Chopin, 2015), or with
/// independent inputs the usual filter with multinomial resampling.
///
/// At each time the particles are sorted and resampled by the first coordinate of fresh points, and
/// moved by the others.
#[must_use]
pub struct Filter<'a, F> {
    dim: usize,
    times: usize,
    advance: F,
    key: SortKey<'a>,
}

/// The result of a [`Filter`].
#[derive(Clone, Debug, PartialEq)]
pub struct Filtered {
    /// The log-likelihood, and then each entry's mean at each time.
    estimate: Estimate,
    dim: usize,
}

impl<'a, F: Fn(usize, &mut [f64], &mut Draws) -> f64 + Sync> Filter<'a, F> {
    /// A model whose state has `dim` entries, observed at so many `times`.
    ///
    /// `advance` gets the time. At 0 it draws the first state, and later it moves the state that it
    /// is given. It returns the logarithm of the particle's weight, which for the bootstrap filter
    /// is that of the density of the observation.
    pub fn new(dim: usize, times: usize, advance: F) -> Self {
        Self { dim, times, advance, key: None }
    }

    /// Sorts the states by one number, in place of the Hilbert curve.
    pub fn sort_by(self, key: impl Fn(&[f64]) -> f64 + Sync + 'a) -> Self {
        Self { key: swarm::key_of_each(self.dim, key), ..self }
    }

    /// Runs n particles in each replicate, 2^12 by default.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::repeat`] and of the source, and [`Error::Step`] if a state is not finite,
    /// if a weight is NaN or infinite, if all weights vanish, or if a step fails.
    pub fn run(&self, plan: &Plan, source: impl Into<Source>) -> Result<Filtered, Error> {
        check_sizes(self.dim, self.times)?;
        let mut state = vec![0.0; self.dim];
        let dealer = Dealer::learn(TRIAL_STEPS, |trial, draws| {
            if trial % self.times == 0 || !state.iter().all(|x: &f64| x.is_finite()) {
                state.fill(0.0);
            }
            (self.advance)(trial % self.times, &mut state, draws);
        })?;
        let feed = Feed::new(plan, &source.into(), dealer, true)?;
        feed.check_memory(self.dim, plan)?;
        let estimate = plan.repeat(feed.n as u64, |number, seed| {
            self.replicate(Replicate { number, seed }, feed.clone())
        })?;
        Ok(Filtered { estimate: estimate.with_warnings(feed.warnings()), dim: self.dim })
    }

    fn replicate(&self, replicate: Replicate, feed: Feed) -> Result<Vec<f64>, Error> {
        let (dim, mut block) = (self.dim, Block::new());
        filter(
            (dim, self.times),
            &self.key,
            replicate,
            feed,
            |step, feed, batch, states, weights| {
                feed.deal(batch, (replicate, step), weights.len(), &mut block, |i, draws| {
                    let state = &mut states[i * dim..][..dim];
                    weights[i] = (self.advance)(step as usize, state, draws);
                    replicate.check_state(step, state, draws);
                })
            },
        )
    }
}

pub(crate) fn check_sizes(dim: usize, times: usize) -> Result<(), Error> {
    Error::check_size("dimension of the state", dim as u64, 1 << 16, "use a smaller state")?;
    Error::check_size(
        "number of times",
        times as u64,
        (1 << 24) / dim as u64,
        "filter them in parts",
    )
}

/// Runs one replicate, and returns its log-likelihood and then its means. `advance` gets the time and
/// the points. It moves the states, and writes the logarithms of their weights.
pub(crate) fn filter(
    (dim, times): (usize, usize),
    key: &SortKey<'_>,
    replicate: Replicate,
    mut feed: Feed,
    mut advance: impl FnMut(u64, &mut Feed, &Batch, &mut [f64], &mut [f64]) -> Result<(), Error>,
) -> Result<Vec<f64>, Error> {
    let (n, mut results) = (feed.n, vec![0.0]);
    let (mut states, mut parents, mut weights, mut leads) =
        (vec![0.0; n * dim], Vec::new(), vec![0.0; n], vec![0.0; n]);
    let (mut order, mut resampler) = (Order::default(), Resampler::default());
    for step in 0..times as u64 {
        let batch = feed.batch(replicate, step)?;
        if step > 0 {
            swarm::sort(&mut order, &states, dim, key)
                .map_err(|reason| replicate.fault(step, reason))?;
            feed.leads(&batch, replicate, step, &mut leads);
            std::mem::swap(&mut states, &mut parents);
            swarm::gather(
                &parents,
                dim,
                resampler.ancestors(
                    order.indices(),
                    &weights,
                    &leads,
                    matches!(batch, Batch::InOrder(_)),
                ),
                &mut states,
            );
        }
        advance(step, &mut feed, &batch, &mut states, &mut weights)?;
        let (largest, total) =
            exponentiate(&mut weights).map_err(|reason| replicate.fault(step, reason))?;
        results[0] += largest + libm::log(total / n as f64);
        let mean = |j: usize| {
            states[j..].iter().step_by(dim).zip(&weights).map(|(x, weight)| x * weight).sum::<f64>()
                / total
        };
        results.extend((0..dim).map(mean));
    }
    Ok(results)
}

/// A fold in eight separate runs, so that no step waits for the one before.
fn in_lanes(values: &[f64], empty: f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let ((groups, rest), mut lanes) = (values.as_chunks::<8>(), [empty; 8]);
    for group in groups {
        lanes.iter_mut().zip(group).for_each(|(lane, value)| *lane = join(*lane, *value));
    }
    lanes.iter().chain(rest).fold(empty, |all, value| join(all, *value))
}

/// Turns logarithms into weights relative to the largest. Returns that logarithm, and their sum.
fn exponentiate(logs: &mut [f64]) -> Result<(f64, f64), &'static str> {
    let largest =
        in_lanes(logs, f64::NEG_INFINITY, |most, log| if log > most { log } else { most });
    if logs.iter().all(|&log| log == f64::NEG_INFINITY) {
        return Err("all weights are 0: no particle explains the observation");
    }
    logs.iter_mut().for_each(|log| *log -= largest);
    qmc_simd::fixed_exp(logs);
    let total = in_lanes(logs, 0.0, |sum, weight| sum + weight);
    if total.is_nan() {
        Err("the logarithm of a weight is NaN or +∞")
    } else {
        Ok((largest, total))
    }
}

impl Filtered {
    /// The logarithm of the likelihood. The exponential of each replicate's value is unbiased, so
    /// their mean is too low by about half of one's variance.
    pub fn log_likelihood(&self) -> &Summary {
        &self.estimate.outputs()[0]
    }

    /// For each time, the mean of each entry of the state, given the observations up to then.
    pub fn means(&self) -> impl ExactSizeIterator<Item = &[Summary]> + DoubleEndedIterator {
        self.estimate.outputs()[1..].chunks(self.dim)
    }

    /// The seed that repeats this run.
    pub fn seed(&self) -> u64 {
        self.estimate.seed()
    }

    /// What may make the result worse than it could be. Output 0 is the log-likelihood.
    pub fn warnings(&self) -> &[Warning] {
        self.estimate.warnings()
    }
}

impl<F> fmt::Debug for Filter<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter")
            .field("dim", &self.dim)
            .field("times", &self.times)
            .finish_non_exhaustive()
    }
}

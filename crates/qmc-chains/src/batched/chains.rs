//! The replicates of one Markov chain, stepping together.

use qmc_core::{Error, Seed};
use qmc_stats::{Estimate, Plan};

use crate::{Cud, Source, source::Kind};

/// The steps whose driving rows are made at once. That hides the cost of starting a sequence in its
/// middle, and keeps the rows of many replicates in the cache.
const ROWS_AT_ONCE: u64 = 256;

/// One step of all the replicates of a run.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The seed of the run. With the step's number, it keys any draws that the model makes itself.
    pub seed: u64,
    /// Counted from 0, with the burn-in.
    pub number: u64,
    /// A row for each replicate.
    pub states: &'a [f64],
    /// A row of coordinates for each replicate. It is empty if the step takes independent draws.
    pub points: &'a [f64],
}

/// A Markov chain whose model moves every replicate in one call. States are given by rows.
pub trait Chains {
    /// The coordinates that one replicate takes in one step.
    fn draws(&self) -> usize;

    /// The states after a step.
    ///
    /// # Errors
    ///
    /// Any, which ends the run.
    fn advance(&self, step: &Step<'_>) -> Result<Vec<f64>, Error>;

    /// The values to average at the states that the step with this number has led to.
    ///
    /// # Errors
    ///
    /// Any, which ends the run.
    fn observe(&self, number: u64, states: &[f64]) -> Result<Vec<f64>, Error>;
}

/// As [`Chain::run`](crate::Chain::run). The plan must give n.
///
/// # Errors
///
/// The same, and the model's.
pub fn chain(
    model: &dyn Chains,
    start: &[f64],
    burn_in: u64,
    plan: &Plan,
    source: &Source,
) -> Result<Estimate, Error> {
    let average = |n: u64, replicates: usize, seed: u64| {
        let means = Run { model, source, n, replicates, seed }.means(start, burn_in)?;
        let outputs = means.len() / replicates;
        let plan = plan.clone().replicates(replicates).seed(seed);
        plan.repeat(n, |replicate, _| Ok(means[replicate * outputs..][..outputs].into()))
    };
    // Mistakes in the plan come out before the model takes a step.
    let n = plan.given_n().unwrap_or(0);
    let checked = plan.repeat(n, |_, _| Ok(vec![0.0]))?;
    if matches!(source.0, Kind::Independent) {
        return average(n, checked.replicates(), checked.seed());
    }
    plan.run_biased(n, Cud::LEAST_ROWS, average)
}

struct Run<'a> {
    model: &'a dyn Chains,
    source: &'a Source,
    n: u64,
    replicates: usize,
    seed: u64,
}

impl Run<'_> {
    /// The mean of each value over the n steps, with a row for each replicate.
    fn means(&self, start: &[f64], burn_in: u64) -> Result<Vec<f64>, Error> {
        let Self { model, source, n, replicates, seed } = *self;
        let width = model.draws().max(1);
        let sequence_for = source.rows(width, n)?;
        let mut sequences = Vec::new();
        if model.draws() > 0 && !matches!(source.0, Kind::Independent) {
            for replicate in 0..replicates as u64 {
                sequences.push(sequence_for(Seed::new(seed).child(replicate))?);
            }
        }

        let mut states = start.repeat(replicates);
        for number in 0..burn_in {
            states = model.advance(&Step { seed, number, states: &states, points: &[] })?;
        }

        let mut rows = vec![vec![0.0; ROWS_AT_ONCE as usize * width]; sequences.len()];
        let mut points = Vec::new();
        let mut sums = Vec::new();
        for index in 0..n {
            let row = (index % ROWS_AT_ONCE) as usize;
            points.clear();
            for (sequence, rows) in sequences.iter().zip(&mut rows) {
                if row == 0 {
                    // A driving sequence has a power of 2 of rows, and more than are made at once.
                    sequence.fill_rows(index, rows)?;
                }
                points.extend_from_slice(&rows[row * width..][..width]);
            }
            let number = burn_in + index;
            states = model.advance(&Step { seed, number, states: &states, points: &points })?;
            let values = model.observe(number, &states)?;
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        Ok(sums.into_iter().map(|sum| sum / n as f64).collect())
    }
}

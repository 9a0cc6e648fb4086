//! The replicates of one Markov chain, stepping together.

use std::{cell::RefCell, ops::Range};

use qmc_core::{Error, PointSet, Seed};
use qmc_stats::{Estimate, Guards, Plan};

use crate::{
    Cud, Source,
    mixing::{self, Trace},
    scout::{Schedule, ScoutRows, seed_of_scouts},
    settings,
    source::Kind,
    start::check_starts,
};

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
    /// Whether it is a step of scouts, whose draws may be extreme. An error then ends only those.
    pub is_scouting: bool,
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

    /// The values to average at the states that a step has led to.
    ///
    /// # Errors
    ///
    /// Any, which ends the run.
    fn observe(&self, step: &Step<'_>, states: &[f64]) -> Result<Vec<f64>, Error>;
}

/// As [`Chain::run`](crate::Chain::run). The plan must give n, and the replicates take the `starts` in
/// turn.
///
/// # Errors
///
/// The same, and the model's.
pub fn chain(
    model: &dyn Chains,
    starts: &[Vec<f64>],
    burn_in: u64,
    plan: &Plan,
    source: &Source,
) -> Result<Estimate, Error> {
    // Mistakes in the plan come out before the model takes a step.
    let n = plan.given_n().unwrap_or(0);
    let checked = plan.repeat(n, |_, _| Ok(vec![0.0]))?;
    check_starts(starts, checked.replicates())?;

    let ending = RefCell::new(None);
    let average = |steps: u64, replicates: usize, seed: u64| {
        check_memory(model, source, starts[0].len(), replicates)?;
        let states = starts.iter().cycle().take(replicates).flatten().copied().collect();
        let run = Run { model, replicates, seed, is_scouting: false };
        let walked = run.on_source(source, states, burn_in, steps)?;
        let outputs = walked.means.len() / replicates;
        let plan = plan.clone().replicates(replicates).seed(seed);
        let means = &walked.means;
        let estimate =
            plan.repeat(steps, |number, _| Ok(means[number * outputs..][..outputs].into()));
        // The pilot has another length.
        if steps == n {
            ending.replace(Some(walked));
        }
        estimate
    };
    let estimate = if matches!(source.0, Kind::Independent) {
        average(n, checked.replicates(), checked.seed())?
    } else {
        plan.run_biased(n, Cud::LEAST_ROWS, average)?
    };
    let ending = ending.into_inner().expect("the run is done");
    Ok(judge(model, estimate, ending, settings::guards(plan)))
}

fn check_memory(
    model: &dyn Chains,
    source: &Source,
    dim: usize,
    replicates: usize,
) -> Result<(), Error> {
    // Each replicate has its driving rows. Its trace and the copies of its state, here and in the model,
    // take about so many numbers for each entry.
    const COPIES: u128 = 28;
    let rows = if matches!(source.0, Kind::Independent) { 1 } else { ROWS_AT_ONCE };
    let values = u128::from(rows) * model.draws() as u128 + COPIES * dim as u128;
    let bytes = values * size_of::<f64>() as u128 * replicates as u128;
    let what = format!("a chain with {replicates} replicates");
    qmc_core::check_memory(&what, bytes, "take fewer replicates, and more steps")
}

/// Adds to the estimate any warning that the chain has not mixed, and the steps of its scouts.
fn judge(model: &dyn Chains, estimate: Estimate, ending: Walked, guards: Guards) -> Estimate {
    if guards == Guards::Off {
        return estimate;
    }
    let mut scouts = Vec::new();
    let mut steps = 0;
    if guards == Guards::Probe
        && model.draws() > 0
        && let Some(schedule) = Schedule::for_run(estimate.n())
    {
        let replicates = estimate.replicates();
        let seed = seed_of_scouts(estimate.seed());
        let run = Run { model, replicates, seed, is_scouting: true };
        // Scouts that fail have gone where the model does not hold, and say nothing.
        scouts = run.scout(ending.states, schedule).unwrap_or_default();
        steps = schedule.steps() * replicates as u64;
    }
    estimate.with_pilot(steps).with_warnings(mixing::warning(&ending.traces, &scouts))
}

struct Run<'a> {
    model: &'a dyn Chains,
    replicates: usize,
    seed: u64,
    is_scouting: bool,
}

/// What some steps have led to, with a row or an entry for each replicate.
struct Walked {
    states: Vec<f64>,
    means: Vec<f64>,
    traces: Vec<Trace>,
}

impl Run<'_> {
    fn step<'a>(&self, number: u64, states: &'a [f64], points: &'a [f64]) -> Step<'a> {
        Step { seed: self.seed, number, states, points, is_scouting: self.is_scouting }
    }

    /// Takes the burn-in on independent draws, and then averages over `n` steps.
    fn on_source(
        &self,
        source: &Source,
        mut states: Vec<f64>,
        burn_in: u64,
        n: u64,
    ) -> Result<Walked, Error> {
        let sequence_for = source.rows(self.model.draws().max(1), n)?;
        let mut sequences = Vec::new();
        if self.model.draws() > 0 && !matches!(source.0, Kind::Independent) {
            for replicate in 0..self.replicates as u64 {
                sequences.push(sequence_for(Seed::new(self.seed).child(replicate))?);
            }
        }
        for number in 0..burn_in {
            states = self.model.advance(&self.step(number, &states, &[]))?;
        }
        self.walk(&sequences, states, burn_in, 0..n)
    }

    /// What a scout from each of these states sees while it is watched.
    fn scout(&self, states: Vec<f64>, schedule: Schedule) -> Result<Vec<Trace>, Error> {
        let mut sequences: Vec<Box<dyn PointSet>> = Vec::new();
        for number in 0..self.replicates {
            let seed = Seed::new(self.seed).child(number as u64);
            sequences.push(Box::new(ScoutRows::new(self.model.draws(), schedule, number, seed)?));
        }
        Ok(self.walk(&sequences, states, 0, schedule.unwatched..schedule.steps())?.traces)
    }

    /// Takes a step for each row of the sequences up to the end of `watched`, and averages over those
    /// rows. The first step has the number `first`.
    fn walk(
        &self,
        sequences: &[Box<dyn PointSet>],
        mut states: Vec<f64>,
        first: u64,
        watched: Range<u64>,
    ) -> Result<Walked, Error> {
        let width = self.model.draws().max(1);
        let n = watched.end - watched.start;
        let mut rows = vec![vec![0.0; ROWS_AT_ONCE as usize * width]; sequences.len()];
        let mut points = Vec::new();
        let mut sums = Vec::new();
        let mut traces = Vec::new();
        for index in 0..watched.end {
            let row = (index % ROWS_AT_ONCE) as usize;
            points.clear();
            for (sequence, rows) in sequences.iter().zip(&mut rows) {
                if row == 0 {
                    // A driving sequence has a power of 2 of rows, and more than are made at once.
                    sequence.fill_rows(index, rows)?;
                }
                points.extend_from_slice(&rows[row * width..][..width]);
            }
            let before = states;
            let step = self.step(first + index, &before, &points);
            states = self.model.advance(&step)?;
            if index < watched.start {
                continue;
            }
            let values = self.model.observe(&step, &states)?;
            let outputs = values.len() / self.replicates;
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += value);
            let dim = states.len() / self.replicates;
            traces.resize_with(self.replicates, || Trace::new(dim, outputs, n));
            for (number, trace) in traces.iter_mut().enumerate() {
                trace.state.add_row(&states[number * dim..][..dim]);
                trace.outputs.add_row(&values[number * outputs..][..outputs]);
            }
        }
        let means = sums.into_iter().map(|sum| sum / n as f64).collect();
        Ok(Walked { states, means, traces })
    }
}

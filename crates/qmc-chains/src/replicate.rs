//! What every algorithm needs within one replicate.

use std::{fmt::Display, ops::Range};

use qmc_core::{Block, Error, Integrand, Layout, Seed};
use qmc_transform::Draws;

use crate::mixing::Trace;

/// The trial steps from which the coordinates of a step are learnt.
pub(crate) const TRIAL_STEPS: usize = 64;

/// Runs of rows whose draws fit the cache. They line up with the runs of a net.
pub(crate) fn blocks(n: u64, dim: usize) -> impl Iterator<Item = Range<u64>> {
    let len: u64 = 1 << (4096 / dim.max(1)).clamp(16, 1024).ilog2();
    (0..n.div_ceil(len)).map(move |k| k * len..n.min((k + 1) * len))
}

#[derive(Clone, Copy)]
pub(crate) struct Replicate {
    pub(crate) number: usize,
    pub(crate) seed: Seed,
}

impl Replicate {
    pub(crate) fn fault(self, step: u64, reason: impl Display) -> Error {
        Error::Step { replicate: self.number, step, reason: reason.to_string() }
    }

    /// Says where a model's error came up, unless it says so already.
    pub(crate) fn locate(self, step: u64, error: Error) -> Error {
        if matches!(error, Error::Step { .. }) { error } else { self.fault(step, error) }
    }

    /// Ends the run unless the state is finite.
    #[inline]
    pub(crate) fn check_state(self, step: u64, state: &[f64], draws: &Draws) {
        if let Some(j) = state.iter().position(|x| !x.is_finite()) {
            draws.fail(self.fault(step, format!("entry {} of the state is {}", j + 1, state[j])));
        }
    }
}

pub(crate) fn check_start(start: &[f64]) -> Result<(), Error> {
    if start.is_empty() || !start.iter().all(|x| x.is_finite()) {
        return Err(Error::invalid("start", "it must have one or more entries, all finite"));
    }
    Ok(())
}

/// A state whose values are yet to be computed.
struct Waiting {
    step: u64,
    weight: f64,
    /// Whether it is a step of the chain itself, and no correction.
    is_traced: bool,
}

/// Weighted sums of a function of the state, which is evaluated a block at a time.
pub(crate) struct Observer<'a> {
    function: &'a dyn Integrand,
    replicate: Replicate,
    states: Vec<f64>,
    waiting: Vec<Waiting>,
    blocks: [Block; 2],
    sums: Vec<f64>,
    n: u64,
    trace: Trace,
}

impl<'a> Observer<'a> {
    pub(crate) fn check(function: &dyn Integrand, start: &[f64]) -> Result<(), Error> {
        check_start(start)?;
        if function.dim() != start.len() {
            let reason = format!(
                "the function takes {} numbers, and a state has {}",
                function.dim(),
                start.len()
            );
            return Err(Error::invalid("dimension", reason));
        }
        Error::check_size("number of outputs", function.outputs() as u64, 1 << 20, "use fewer")
    }

    /// An observer of `n` steps.
    pub(crate) fn new(function: &'a dyn Integrand, replicate: Replicate, n: u64) -> Self {
        let sums = vec![0.0; function.outputs()];
        Self {
            function,
            replicate,
            states: Vec::new(),
            waiting: Vec::new(),
            blocks: Default::default(),
            sums,
            n,
            trace: Trace::new(function.dim(), function.outputs(), n),
        }
    }

    /// Adds the next state of the chain.
    #[inline]
    pub(crate) fn add(&mut self, step: u64, state: &[f64], draws: &Draws) {
        self.trace.state.add_row(state);
        self.push(Waiting { step, weight: 1.0, is_traced: true }, state, draws);
    }

    /// Adds a multiple of the values at a state to the sums alone.
    pub(crate) fn correct(&mut self, step: u64, weight: f64, state: &[f64], draws: &Draws) {
        self.push(Waiting { step, weight, is_traced: false }, state, draws);
    }

    #[inline]
    fn push(&mut self, waiting: Waiting, state: &[f64], draws: &Draws) {
        self.states.extend_from_slice(state);
        self.waiting.push(waiting);
        if self.states.len() >= 4096
            && let Err(error) = self.flush()
        {
            draws.fail(error);
        }
    }

    fn flush(&mut self) -> Result<(), Error> {
        let ([points, values], Some(&Waiting { step: first, .. })) =
            (&mut self.blocks, self.waiting.first())
        else {
            return Ok(());
        };
        points
            .reshape(self.waiting.len(), self.function.dim(), Layout::Rows)
            .copy_from_slice(&self.states);
        values.evaluate(self.function, points).map_err(|error| {
            self.replicate.fault(first, format!("or soon after, the function failed: {error}"))
        })?;
        for (output, (sum, column)) in self.sums.iter_mut().zip(values.columns()).enumerate() {
            if let Some(k) = column.iter().position(|value| !value.is_finite()) {
                return Err(self.replicate.fault(
                    self.waiting[k].step,
                    format!("output {} of the function is {}", output + 1, column[k]),
                ));
            }
            *sum += column
                .iter()
                .zip(&self.waiting)
                .map(|(value, waiting)| value * waiting.weight)
                .sum::<f64>();
            for (&value, waiting) in column.iter().zip(&self.waiting) {
                if waiting.is_traced {
                    self.trace.outputs.add(output, value);
                }
            }
        }
        self.states.clear();
        self.waiting.clear();
        Ok(())
    }

    /// The sums over n, and the trace of the steps.
    pub(crate) fn finish(mut self) -> Result<(Vec<f64>, Trace), Error> {
        self.flush()?;
        Ok((self.sums.iter().map(|sum| sum / self.n as f64).collect(), self.trace))
    }
}

//! What is known along one line: its panels, its direct values, and the means that they give.

use qmc_core::Block;

use super::{
    Node,
    check::{Check, interpolate},
};
use crate::collect::has_log_weight;

/// A direct value counts only if it misses the quadrature's polynomial by this many times the tolerance.
/// The polynomial itself is less exact than its integral, and its errors would only add noise.
const MISFIT_OVER_TOLERANCE: f64 = 100.0;

/// A stretch of a line, in the logarithm of the odds.
pub(super) struct Panel {
    pub(super) ends: [f64; 2],
    /// The integrals of each output over it.
    pub(super) integrals: Vec<Integrals>,
    /// The values at its nodes, times the slope of the coordinate, for one output after another.
    pub(super) terms: Vec<f64>,
}

/// The integrals of one output over a panel.
#[derive(Clone, Copy, Default)]
pub(super) struct Integrals {
    pub(super) value: f64,
    /// The difference between the two rules.
    pub(super) error: f64,
    /// The integral of the absolute value, which the tolerance is relative to.
    pub(super) absolute: f64,
    /// The integral of the square, from which Monte Carlo's variance follows.
    pub(super) square: f64,
}

/// The work along one line, with buffers that serve the next line too.
#[derive(Default)]
pub(super) struct Line {
    pub(super) points: Block,
    pub(super) values: Block,
    pub(super) panels: Vec<Panel>,
    pub(super) checks: Vec<Check>,
    /// The values at those places, laid out like the terms of a panel.
    pub(super) direct: Vec<f64>,
    /// The logarithm of the largest importance weight on it, in units of which its panels are kept.
    pub(super) log_unit: f64,
    /// The evaluations on all lines so far.
    pub(super) evaluations: u64,
}

impl Line {
    pub(super) fn total(&self, output: usize, part: impl Fn(&Integrals) -> f64) -> f64 {
        self.panels.iter().map(|panel| part(&panel.integrals[output])).sum()
    }

    /// Turns the logarithms among its values into weights, and multiplies the other outputs by them.
    pub(super) fn weigh(&mut self) {
        let logs = self.values.columns().next_back().unwrap_or_default();
        let largest =
            logs.iter().copied().filter(|log| log.is_finite()).fold(self.log_unit, f64::max);
        // The panels so far are rewritten in the new unit.
        let factor = libm::exp(self.log_unit - largest);
        for integrals in self.panels.iter_mut().flat_map(|panel| &mut panel.integrals) {
            integrals.value *= factor;
            integrals.error *= factor;
            integrals.absolute *= factor;
        }
        let terms = self.panels.iter_mut().flat_map(|panel| &mut panel.terms);
        terms.chain(&mut self.direct).for_each(|term| *term *= factor);
        self.log_unit = largest;
        for row in self.values.rows() {
            let Some((weight, others)) = row.split_last_mut() else { break };
            let is_impossible = *weight == f64::NEG_INFINITY;
            *weight = libm::exp(*weight - largest);
            for value in others {
                *value = if is_impossible { 0.0 } else { *value * *weight };
            }
        }
    }

    /// An unbiased estimate of what the quadrature has missed of one output.
    fn correction(&self, output: usize, rule: &[Node], tolerance: f64) -> f64 {
        let absolute = self.total(output, |integrals| integrals.absolute);
        let direct = &self.direct[output * self.checks.len()..];
        let mut sum = 0.0;
        for (Check { place, width }, direct) in self.checks.iter().zip(direct) {
            let holds_it = |panel: &&Panel| (panel.ends[0]..=panel.ends[1]).contains(place);
            let Some(Panel { ends: [low, high], terms, .. }) = self.panels.iter().find(holds_it)
            else {
                continue;
            };
            let half = (high - low) / 2.0;
            let within = (place - low.midpoint(*high)) / half;
            let fitted = interpolate(rule, &terms[output * rule.len()..], within) / half;
            let misfit = (direct - fitted) * width;
            // A value that is not finite goes on, for the run to report.
            if misfit.abs() > MISFIT_OVER_TOLERANCE * tolerance * absolute || misfit.is_nan() {
                sum += misfit;
            }
        }
        sum
    }

    /// Writes the mean of each output along the line.
    pub(super) fn write_means(&self, out: &mut [f64], rule: &[Node], tolerance: f64) {
        let mut corrections =
            Vec::from_iter((0..out.len()).map(|output| self.correction(output, rule, tolerance)));
        let last = out.len() - 1;
        // A weight has a logarithm, so no correction may take all of it.
        if has_log_weight(&self.values)
            && self.total(last, |integrals| integrals.value) + corrections[last] <= 0.0
        {
            corrections.fill(0.0);
        }
        for (output, mean) in out.iter_mut().enumerate() {
            *mean = self.total(output, |integrals| integrals.value) + corrections[output];
        }
        if has_log_weight(&self.values)
            && let Some((weight, others)) = out.split_last_mut()
        {
            others.iter_mut().for_each(|value| *value /= *weight);
            *weight = self.log_unit + libm::log(*weight);
        }
    }
}

//! A function after a change of variables.

use std::sync::Arc;

use qmc_core::{Block, Integrand, IntegrandError, Layout, RareOutcome, Sampler};

use super::{
    Adaptation,
    domain::Domain,
    proposal::Proposal,
    reach::hold_within,
    rotation::{AlongLines, Rotated, RotatedPoints, Turn},
};
use crate::lines::EVALUATIONS_ON_A_LINE;

/// An error message shows at most this many coordinates of a point.
const MOST_SHOWN_COORDINATES: usize = 32;

/// A function after a change of variables with weights: its value at the moved point, times the weight.
pub(super) struct Weighted<'a, F> {
    pub(super) adaptation: &'a Adaptation,
    pub(super) function: F,
}

/// The message for a value that is not finite. The engine would give the point before it was moved.
pub(super) fn not_finite(value: f64, point: &[f64], is_in_cube: bool) -> IntegrandError {
    let place = if is_in_cube { "the point of the unit cube" } else { "the point" };
    let shown = &point[..point.len().min(MOST_SHOWN_COORDINATES)];
    format!("it is {value} at {place} {shown:?}, and must be finite at every point").into()
}

impl<F: Integrand> Integrand for Weighted<'_, F> {
    fn dim(&self) -> usize {
        self.function.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let Adaptation { domain, proposal, likeliest, audit, .. } = self.adaptation;
        let len = points.len();
        let dim = points.width();
        let mut moved = Block::new();
        let mut copy = Block::new();
        let mut own = Block::new();
        let mut weights = vec![0.0; len];
        let mut evaluations = 0;
        let sums = values.reshape(len, self.outputs(), Layout::Columns);
        sums.fill(0.0);
        if domain.as_ref().is_some_and(Domain::is_empty) {
            return Ok(());
        }
        for part in 0..proposal.parts() {
            moved.reshape(len, dim, Layout::Rows).copy_from_slice(points.values(Layout::Rows));
            proposal.apply(part, &mut moved, &mut weights);
            if let Some(reach) = audit.reach {
                hold_within(reach, moved.values(Layout::Rows));
            }
            if let Some(domain) = domain {
                domain.apply(&mut moved, &mut weights);
            }
            // The function may overwrite its points.
            copy.reshape(len, dim, Layout::Rows).copy_from_slice(moved.values(Layout::Rows));
            own.evaluate(&self.function, &mut copy)?;
            evaluations += own.evaluations();
            for (sums, column) in sums.chunks_mut(len.max(1)).zip(own.columns()) {
                for (row, ((sum, &value), &weight)) in
                    sums.iter_mut().zip(&*column).zip(&weights).enumerate()
                {
                    // For an event, the function is a margin and the integrand is its indicator.
                    let value = if likeliest.is_some() && !value.is_nan() {
                        f64::from(value < 0.0)
                    } else {
                        value
                    };
                    // A point of no weight lies on the very edge of the cube, where the function
                    // need not be finite. Skipping zeros also avoids 0 times an infinite weight.
                    if weight == 0.0 || value == 0.0 {
                        continue;
                    }
                    if !value.is_finite() {
                        let point = &moved.values(Layout::Rows)[row * dim..][..dim];
                        return Err(not_finite(value, point, domain.is_none()));
                    }
                    *sum += value * weight;
                }
            }
        }
        values.set_averaged(evaluations, Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.function.outputs()
    }
}

/// A function after all of a change of variables: any rotation first, and then what has weights.
pub(super) struct Applied<'a, F> {
    pub(super) weighted: Weighted<'a, F>,
    /// Whether the rotation is left out.
    pub(super) is_for_probe: bool,
}

impl<F: Integrand> Applied<'_, F> {
    fn turn(&self) -> Option<&Turn> {
        self.weighted.adaptation.selection.turn.as_ref().filter(|_| !self.is_for_probe)
    }

    /// With no weights, the function's values pass as they are, and so do its failures.
    fn unrotated(&self) -> &dyn Integrand {
        if self.weighted.adaptation.has_weights() {
            &self.weighted
        } else {
            &self.weighted.function
        }
    }
}

impl<F: Integrand> Integrand for Applied<'_, F> {
    fn dim(&self) -> usize {
        self.weighted.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let integrand = self.unrotated();
        let Some(turn) = self.turn() else { return values.evaluate(integrand, points) };
        let rotated = Rotated { rotation: &turn.rotation, integrand };
        if turn.has_lines {
            AlongLines(rotated).evaluate(points, values)
        } else {
            rotated.evaluate(points, values)
        }
    }

    fn outputs(&self) -> usize {
        self.weighted.outputs()
    }

    fn layout(&self) -> Layout {
        if self.turn().is_some() { Layout::Columns } else { self.unrotated().layout() }
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        if self.turn().is_some() {
            return Vec::new();
        }
        self.unrotated().rare_outcomes()
    }
}

/// What the facade needs in order to run under a rotation. These may change in any release.
#[doc(hidden)]
impl Adaptation {
    fn has_weights(&self) -> bool {
        self.domain.is_some() || self.likeliest.is_some() || self.proposal != Proposal::Uniform
    }

    pub fn is_rotated(&self) -> bool {
        self.selection.turn.is_some()
    }

    /// The points of the plan that one value of the [applied](Self::apply) integrand stands for. It is 1,
    /// unless the value is the mean along a line.
    pub fn points_for_a_value(&self) -> u64 {
        let has_lines = self.selection.turn.as_ref().is_some_and(|turn| turn.has_lines);
        if has_lines { EVALUATIONS_ON_A_LINE } else { 1 }
    }

    /// The [applied](Self::apply) integrand without its rotation. The probe for jumps
    /// takes this, since it must go to the ends of the model's own inputs.
    pub fn apply_for_probe<'a, F: Integrand + 'a>(&'a self, function: F) -> impl Integrand + 'a {
        Applied { weighted: self.weighted(function), is_for_probe: true }
    }

    /// The points at which the function itself is run, or `None` unless each value is the function's at one point.
    pub fn points_of_the_function(&self, sampler: &Sampler) -> Option<Sampler> {
        if self.has_weights() || self.points_for_a_value() > 1 {
            return None;
        }
        let Some(turn) = &self.selection.turn else { return Some(sampler.clone()) };
        let rotation = Arc::new(turn.rotation.clone());
        Some(
            sampler.map(move |points| {
                Box::new(RotatedPoints { rotation: Arc::clone(&rotation), points })
            }),
        )
    }
}

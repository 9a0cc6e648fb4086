//! A function after a change of variables.

use qmc_core::{Block, Integrand, IntegrandError, Layout};

use super::{Adaptation, domain::Domain, reach::hold_within};

/// An error message shows at most this many coordinates of a point.
const MOST_SHOWN_COORDINATES: usize = 32;

/// A function after the change of variables: its value at the moved point, times the weight.
pub(super) struct Adapted<'a, F> {
    pub(super) adaptation: &'a Adaptation,
    pub(super) function: F,
}

/// The message for a value that is not finite. The engine would give the point before it was moved.
pub(super) fn not_finite(value: f64, point: &[f64], is_in_cube: bool) -> IntegrandError {
    let place = if is_in_cube { "the point of the unit cube" } else { "the point" };
    let shown = &point[..point.len().min(MOST_SHOWN_COORDINATES)];
    format!("it is {value} at {place} {shown:?}, and must be finite at every point").into()
}

impl<F: Integrand> Integrand for Adapted<'_, F> {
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

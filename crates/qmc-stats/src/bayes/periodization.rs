//! Making an integrand periodic, as the kernel on a lattice assumes that it is.

use std::f64::consts::TAU;

use qmc_core::{Block, Error, Integrand, IntegrandError};

/// A change of variable that makes an integrand periodic and keeps its integral.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Periodization {
    /// No change, for an integrand that is periodic already.
    None,
    /// The baker's transform, 1 - |2x - 1|. The result is continuous.
    #[default]
    Baker,
    /// Sidi's x - sin(2πx) / 2π. The result is smoother, but its weights grow with the dimension,
    /// so keep it for a few.
    Sine,
}

impl Periodization {
    /// The new coordinate, and its derivative.
    fn map(self, x: f64) -> (f64, f64) {
        let (moved, slope) = match self {
            Self::None => return (x, 1.0),
            Self::Baker => (1.0 - (2.0 * x - 1.0).abs(), 1.0),
            Self::Sine => (x - libm::sin(TAU * x) / TAU, 1.0 - libm::cos(TAU * x)),
        };
        // Both maps can round to 0 or 1, where a quantile is infinite.
        (moved.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0), slope)
    }
}

/// An integrand after a change of variable.
pub(super) struct Periodized<'a> {
    pub(super) integrand: &'a dyn Integrand,
    pub(super) periodization: Periodization,
}

impl Periodized<'_> {
    /// Puts an error in terms of the integrand's own points.
    pub(super) fn explain(&self, mut error: Error) -> Error {
        if let Error::NonFinite { point, .. } = &mut error {
            point.iter_mut().for_each(|x| *x = self.periodization.map(*x).0);
        }
        error
    }
}

impl Integrand for Periodized<'_> {
    fn dim(&self) -> usize {
        self.integrand.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut jacobians = vec![1.0; points.len()];
        for column in points.columns() {
            for (x, jacobian) in column.iter_mut().zip(&mut jacobians) {
                let (moved, slope) = self.periodization.map(*x);
                *x = moved;
                *jacobian *= slope;
            }
        }
        values.evaluate(self.integrand, points)?;
        for column in values.columns() {
            column.iter_mut().zip(&jacobians).for_each(|(value, jacobian)| *value *= jacobian);
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }
}

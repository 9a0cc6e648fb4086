use std::sync::Arc;

use crate::{Block, Layout, RareOutcome};

/// Any error that an integrand returns.
pub type IntegrandError = Box<dyn std::error::Error + Send + Sync>;

/// What an output of an integrand stands for: see [`Block::roles`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A value whose mean is wanted.
    Value,
    /// A control variate. It is averaged as a value is.
    Control,
    /// The logarithm of the weight of the other outputs. It is always the last.
    LogWeight,
}

/// A function on the unit cube, evaluated a block of points at a time.
///
/// Each value must depend on its own point alone. Blocks come in no fixed order, from several
/// threads at once.
///
/// ```
/// use qmc_core::{Block, Integrand, IntegrandError, Layout};
///
/// /// The product of all coordinates.
/// struct Product(usize);
///
/// impl Integrand for Product {
///     fn dim(&self) -> usize { self.0 }
///
///     fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
///         let values = values.values(Layout::Columns);
///         values.fill(1.0);
///         for column in points.columns() {
///             values.iter_mut().zip(column).for_each(|(value, x)| *value *= *x);
///         }
///         Ok(())
///     }
/// }
/// ```
pub trait Integrand: Sync {
    /// The number of coordinates that it takes.
    fn dim(&self) -> usize;

    /// Writes a row of `values` for each row of `points`, which it may use as working space.
    ///
    /// # Errors
    ///
    /// Any error stops the run, and reaches its caller inside [`Error::Integrand`](crate::Error).
    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError>;

    /// The number of values that it gives for each point.
    fn outputs(&self) -> usize {
        1
    }

    /// The layout in which it reads and writes blocks. This affects only speed.
    fn layout(&self) -> Layout {
        Layout::Columns
    }

    /// The rare outcomes of its discrete inputs, if it knows them.
    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        Vec::new()
    }

    /// [`evaluate`](Self::evaluate), at points that are given by their normal scores: Φ⁻¹ of each
    /// coordinate. An integrand with normal inputs then need not compute Φ only to invert it again. `None`
    /// says that it has no such shortcut, and has left both blocks alone.
    #[doc(hidden)]
    fn evaluate_scores(
        &self,
        _scores: &mut Block,
        _values: &mut Block,
    ) -> Option<Result<(), IntegrandError>> {
        None
    }
}

macro_rules! forward_integrand {
    ($($pointer:ty $(where $bound:path)?),*) => {$(
        impl<F: Integrand $(+ $bound)? + ?Sized> Integrand for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }
            fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
                (**self).evaluate(points, values)
            }
            fn outputs(&self) -> usize {
                (**self).outputs()
            }
            fn layout(&self) -> Layout {
                (**self).layout()
            }
            fn rare_outcomes(&self) -> Vec<RareOutcome> {
                (**self).rare_outcomes()
            }
            fn evaluate_scores(
                &self,
                scores: &mut Block,
                values: &mut Block,
            ) -> Option<Result<(), IntegrandError>> {
                (**self).evaluate_scores(scores, values)
            }
        }
    )*};
}

forward_integrand!(&F, Box<F>, Arc<F> where Send);

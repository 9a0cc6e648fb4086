use std::sync::Arc;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, RareOutcome};

/// A map from the unit cube to random vectors, applied a block of points at a time.
pub trait Transform: Send + Sync {
    /// The number of coordinates that it takes.
    fn dim(&self) -> usize;

    /// Replaces each point with its vector, which must depend on that point alone.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless the block has [`dim`](Self::dim) columns.
    fn apply(&self, block: &mut Block) -> Result<(), Error>;

    /// The length of each vector.
    fn width(&self) -> usize {
        self.dim()
    }

    /// The rare outcomes of those discrete entries that depend on one coordinate alone.
    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        Vec::new()
    }

    /// [`apply`](Self::apply), for points that are given by their normal scores: see
    /// [`Integrand::evaluate_scores`].
    #[doc(hidden)]
    fn apply_to_scores(&self, block: &mut Block) -> Result<(), Error> {
        from_scores(block.values(Layout::Columns));
        self.apply(block)
    }
}

macro_rules! forward_transform {
    ($($pointer:ty),*) => {$(
        impl<T: Transform + ?Sized> Transform for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }
            fn apply(&self, block: &mut Block) -> Result<(), Error> {
                (**self).apply(block)
            }
            fn width(&self) -> usize {
                (**self).width()
            }
            fn rare_outcomes(&self) -> Vec<RareOutcome> {
                (**self).rare_outcomes()
            }
            fn apply_to_scores(&self, block: &mut Block) -> Result<(), Error> {
                (**self).apply_to_scores(block)
            }
        }
    )*};
}

forward_transform!(&T, Box<T>, Arc<T>);

/// A function of a transform's vectors, as an integrand on the cube. Its integral is that
/// function's expected value.
#[derive(Clone, Debug)]
pub struct Transformed<T, F> {
    transform: T,
    function: F,
}

impl<T: Transform, F: Integrand> Transformed<T, F> {
    /// `function` gets blocks of vectors in place of points, so its dimension must be their length.
    pub fn new(transform: T, function: F) -> Self {
        Self { transform, function }
    }

    /// Evaluates the function at the vectors that `apply` makes of the points.
    fn evaluate_after(
        &self,
        apply: fn(&T, &mut Block) -> Result<(), Error>,
        points: &mut Block,
        values: &mut Block,
    ) -> Result<(), IntegrandError> {
        let len = points.len();
        apply(&self.transform, points)?;
        check_length("the function", self.function.dim(), points.width())?;
        if points.len() != len {
            return Err("its transform changed the number of points".into());
        }
        self.function.evaluate(points, values)
    }
}

impl<T: Transform, F: Integrand> Integrand for Transformed<T, F> {
    fn dim(&self) -> usize {
        self.transform.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        self.evaluate_after(T::apply, points, values)
    }

    fn evaluate_scores(
        &self,
        scores: &mut Block,
        values: &mut Block,
    ) -> Option<Result<(), IntegrandError>> {
        Some(self.evaluate_after(T::apply_to_scores, scores, values))
    }

    fn outputs(&self) -> usize {
        self.function.outputs()
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        self.transform.rare_outcomes()
    }
}

pub(crate) fn check_length(what: &str, given: usize, wanted: usize) -> Result<(), Error> {
    if given == wanted {
        return Ok(());
    }
    Err(Error::invalid("dimension", format!("that of {what} is {given}, and must be {wanted}")))
}

/// The columns of a block of points in `dim` dimensions.
pub(crate) fn coordinates(block: &mut Block, dim: usize) -> Result<&mut [f64], Error> {
    check_length("the points", block.width(), dim)?;
    Ok(block.values(Layout::Columns))
}

/// Replaces the block with `width` new columns, which `fill(old, new)` writes.
pub(crate) fn rebuild(block: &mut Block, width: usize, fill: impl FnOnce(&mut [f64], &mut [f64])) {
    let mut new = Block::new();
    let out = new.reshape(block.len(), width, Layout::Columns);
    if !out.is_empty() {
        fill(block.values(Layout::Columns), out);
    }
    *block = new;
}

/// The nearest probability whose quantiles are finite.
#[inline(always)]
pub(crate) fn inside(p: f64) -> f64 {
    p.clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON / 2.0)
}

/// Turns normal scores into probabilities whose quantiles are finite.
pub(crate) fn from_scores(values: &mut [f64]) {
    qmc_simd::normal_cdf(values);
    values.iter_mut().for_each(|p| *p = inside(*p));
}

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

use crate::input::Input;

/// A model with random inputs, and the known mean and variance of its output.
///
/// As an [`Integrand`], it turns each coordinate into an input by inversion.
#[derive(Clone, Debug)]
pub struct TestFunction {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) inputs: &'static [(&'static str, Input)],
    pub(crate) output: &'static str,
    /// From a block of inputs, which it may overwrite, to one value for each row.
    pub(crate) formula: fn(&mut Block, &mut [f64]),
    pub(crate) mean: f64,
    pub(crate) variance: f64,
}

impl TestFunction {
    /// The name that the program knows it by, such as `otl-circuit`.
    pub fn name(&self) -> &str {
        self.name
    }

    /// What it models, in a few words.
    pub fn description(&self) -> &str {
        self.description
    }

    /// The names of the inputs, in order of coordinate.
    pub fn input_names(&self) -> Vec<String> {
        self.inputs.iter().map(|(name, _)| (*name).to_owned()).collect()
    }

    /// The name of the output.
    pub fn output_name(&self) -> &str {
        self.output
    }

    /// The integral. Each function's docs say how it is known, and how well.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The variance of the output.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// Replaces points of the unit cube with the model's inputs at them.
    ///
    /// # Errors
    ///
    /// If the block does not have one column for each input.
    pub fn to_inputs(&self, points: &mut Block) -> Result<(), Error> {
        if points.width() != self.dim() {
            let (name, dim, given) = (self.name, self.dim(), points.width());
            let reason = format!("{name} has {dim} inputs, and the points have {given}");
            return Err(Error::invalid("dimension", reason));
        }
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (column, (_, input)) in points.columns().zip(self.inputs) {
                    input.invert(column);
                }
            },
        );
        Ok(())
    }
}

impl Integrand for TestFunction {
    fn dim(&self) -> usize {
        self.inputs.len()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        self.to_inputs(points)?;
        (self.formula)(points, values.reshape(points.len(), 1, Layout::Columns));
        Ok(())
    }
}

/// The first `N` columns, cut to `len` so that the compiler can drop its bounds checks.
#[inline(always)]
pub(crate) fn columns<const N: usize>(block: &mut Block, len: usize) -> [&mut [f64]; N] {
    let mut columns = block.columns();
    std::array::from_fn(
        #[inline(always)]
        |_| &mut columns.next().unwrap_or_default()[..len],
    )
}

use std::{fmt, sync::Arc};

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

use crate::input::Input;

/// A model with random inputs, and the known mean of its output.
///
/// As an [`Integrand`], it turns each coordinate into an input by inversion.
#[derive(Clone)]
pub struct TestFunction {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) inputs: Vec<(String, Input)>,
    pub(crate) output: &'static str,
    /// From a block of inputs, which it may overwrite, to one value for each row.
    pub(crate) formula: Arc<Formula>,
    /// Makes the same function in another dimension, if it has one.
    pub(crate) resize: Option<Arc<Resize>>,
    pub(crate) mean: f64,
    pub(crate) variance: Option<f64>,
}

type Formula = dyn Fn(&mut Block, &mut [f64]) + Send + Sync;
type Resize = dyn Fn(usize) -> Result<TestFunction, Error> + Send + Sync;

impl TestFunction {
    /// A function f of x1, x2, ..., which all have one distribution.
    pub(crate) fn alike(
        name: &'static str,
        description: &'static str,
        dim: usize,
        input: Input,
        formula: impl Fn(&mut Block, &mut [f64]) + Send + Sync + 'static,
        mean: f64,
        variance: Option<f64>,
    ) -> Self {
        let inputs = (1..=dim).map(|j| (format!("x{j}"), input)).collect();
        Self {
            name,
            description,
            inputs,
            output: "f",
            formula: Arc::new(formula),
            resize: None,
            mean,
            variance,
        }
    }

    pub(crate) fn check_dim(dim: usize) -> Result<(), Error> {
        Error::check_size("dimension of a test function", dim as u64, 21201, "use fewer")
    }

    /// Whether [`with_dim`](Self::with_dim) can change its dimension.
    pub fn has_any_dim(&self) -> bool {
        self.resize.is_some()
    }

    /// The same function of `dim` inputs.
    ///
    /// # Errors
    ///
    /// If it has no form in that dimension.
    pub fn with_dim(self, dim: usize) -> Result<Self, Error> {
        match &self.resize {
            _ if dim == self.dim() => Ok(self),
            Some(resize) => resize(dim),
            None => Err(Error::not_applicable(
                format!("the dimension {dim}"),
                format!("{} has {} inputs", self.name, self.dim()),
            )),
        }
    }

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
        self.inputs.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The name of the output.
    pub fn output_name(&self) -> &str {
        self.output
    }

    /// The integral. Each function's docs say how it is known, and how well.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The variance of the output, where it is known.
    pub fn variance(&self) -> Option<f64> {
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
                for (column, (_, input)) in points.columns().zip(&self.inputs) {
                    input.invert(column);
                }
            },
        );
        Ok(())
    }
}

impl fmt::Debug for TestFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {} dimensions", self.name, self.dim())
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

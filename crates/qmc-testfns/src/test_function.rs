use std::{fmt, sync::Arc};

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};
use qmc_transform::{Brownian, Construction, Transform};

use crate::input::{Input, Inputs};

/// A model with random inputs, and the known mean of its output.
///
/// As an [`Integrand`], it turns each coordinate into an input by inversion.
#[derive(Clone)]
pub struct TestFunction {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) inputs: Inputs,
    pub(crate) output: &'static str,
    /// From a block of inputs, which it may overwrite, to one value for each row.
    pub(crate) formula: Arc<Formula>,
    /// Whether the formula takes points of the cube instead, and makes the inputs as it goes.
    pub(crate) takes_points: bool,
    /// Makes the same function in another dimension, if it has one.
    pub(crate) resize: Option<Arc<Remake<usize>>>,
    /// Makes the function again, with another construction of its path.
    pub(crate) rebuild: Option<Arc<Remake<Construction>>>,
    pub(crate) mean: f64,
    pub(crate) variance: Option<f64>,
}

type Formula = dyn Fn(&mut Block, &mut [f64]) + Send + Sync;
type Remake<T> = dyn Fn(T) -> Result<TestFunction, Error> + Send + Sync;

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
        let inputs = input.numbered('x', dim);
        Self {
            name,
            description,
            inputs,
            output: "f",
            formula: Arc::new(formula),
            takes_points: false,
            resize: None,
            rebuild: None,
            mean,
            variance,
        }
    }

    /// The value of a function of a path. Its inputs are the normals z1, z2, ... that make the
    /// path.
    pub(crate) fn of_path(
        name: &'static str,
        description: &'static str,
        motion: Brownian,
        payoff: impl Fn(&mut Block, &mut [f64]) + Send + Sync + 'static,
        mean: f64,
    ) -> Self {
        let (dim, normal) = (motion.dim(), Input::Normal(0.0, 1.0));
        let formula = move |block: &mut Block, out: &mut [f64]| match motion.apply_to_normals(block)
        {
            Ok(()) => payoff(block, out),
            Err(_) => out.fill(f64::NAN),
        };
        let function = Self::alike(name, description, 0, normal, formula, mean, None);
        Self { inputs: normal.numbered('z', dim), output: "value", ..function }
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

    /// The same function, with its Brownian path made another way.
    ///
    /// # Errors
    ///
    /// If it has no path, or one too long for that construction.
    pub fn with_construction(self, construction: Construction) -> Result<Self, Error> {
        let none = || {
            Error::not_applicable("a construction", format!("{} has no Brownian path", self.name))
        };
        self.rebuild.as_ref().ok_or_else(none)?(construction)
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
        self.inputs.names.clone()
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
        self.inputs.marginals.apply(points)
    }
}

impl fmt::Debug for TestFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {} dimensions", self.name, self.dim())
    }
}

impl Integrand for TestFunction {
    fn dim(&self) -> usize {
        self.inputs.names.len()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        // The error for points of another dimension comes from here too.
        if !self.takes_points || points.width() != self.dim() {
            self.to_inputs(points)?;
        }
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

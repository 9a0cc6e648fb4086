//! The options that choose a model.

use clap::Args;
use rqmc::{Error, Integrand, transform::Construction};
use rqmc_run::Model;

use super::count;
use crate::{failure::Failure, leftovers};

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelOptions {
    /// A .toml model file, one of SALib's parameter files, or a built-in model; `rqmc list` shows those
    model: Option<String>,

    /// In place of a model: a formula in x1, x2, ..., which are uniform on (0, 1)
    #[arg(long, value_name = "FORMULA", conflicts_with = "model", allow_hyphen_values = true)]
    expr: Option<String>,

    /// How a built-in model makes its Brownian path: steps, bridge or pca
    #[arg(long, value_name = "HOW")]
    construction: Option<Construction>,

    /// The most rows to give a simulator at once [default: the model file's, or 1024]
    #[arg(long, value_name = "ROWS", value_parser = count::parse, allow_negative_numbers = true)]
    batch: Option<u64>,

    /// The most seconds that a simulator may take for one batch [default: the model file's, or
    /// none]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    timeout: Option<f64>,
}

impl ModelOptions {
    /// The model, for a command that needs its outputs. `dim` is the value of `--dim`.
    pub(crate) fn require(&self, dim: Option<usize>) -> Result<Model, Failure> {
        let Some(mut model) = self.load(dim)? else {
            return Err(Failure::usage("give a model, or a formula with --expr"));
        };
        model.check()?;
        if model.has_simulator() {
            leftovers::watch()?;
        }
        Ok(model)
    }

    /// The formula of `--expr`, in variables with these names.
    pub(crate) fn formula_in(&self, names: &[String]) -> Result<Model, Failure> {
        match (&self.expr, self.construction, self.batch, self.timeout) {
            (Some(formula), None, None, None) => Ok(Model::from_formula_in(formula, names)?),
            _ => Err(Error::not_applicable(
                "--over",
                "it takes a formula with --expr, and no other option of a model",
            )
            .into()),
        }
    }

    /// The model, if one was given.
    pub(crate) fn load(&self, dim: Option<usize>) -> Result<Option<Model>, Failure> {
        let is_file = |name: &str| name.contains(['.', '/', '\\']) || name == "-";
        let mut model = match (&self.model, &self.expr) {
            (Some(path), _) if is_file(path) => Some(Model::load(path)?),
            (Some(name), _) => Some(Model::built_in(name, self.construction, dim)?),
            (None, Some(formula)) => Some(Model::from_formula(formula, dim)?),
            (None, None) => None,
        };
        if let (Some(model), Some(dim)) = (&model, dim)
            && ![model.dim(), model.inputs().len()].contains(&dim)
        {
            let reason = format!("the model has {} inputs", model.inputs().len());
            return Err(Error::not_applicable(format!("--dim {dim}"), reason).into());
        }
        // Only a built-in model knows its mean.
        let is_built_in = model.as_ref().is_some_and(|model| model.known_mean().is_some());
        if self.construction.is_some() && !is_built_in {
            return Err(Error::not_applicable("--construction", "it needs a built-in model").into());
        }
        if self.batch.is_some() || self.timeout.is_some() {
            let Some(model) = &mut model else {
                let reason = "it needs a model with a simulator";
                return Err(Error::not_applicable("--batch or --timeout", reason).into());
            };
            model.limit_simulator(self.batch, self.timeout)?;
        }
        Ok(model)
    }
}

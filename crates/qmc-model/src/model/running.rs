//! What `rqmc-run` needs of a model, in order to load it, run its simulator and save its work. None of
//! it carries a promise to other users.

use qmc_core::Block;

use super::Model;
use crate::{
    columns::side_by_side, error::TextError, formula, outputs::Outputs, salib,
    simulator::SimulatorSettings,
};

#[doc(hidden)]
impl Model {
    /// Reads a model file, or else one of SALib's parameter files, which gives only inputs.
    ///
    /// # Errors
    ///
    /// The first mistake in it, with its line if it has one.
    pub fn from_text(text: &str) -> Result<Self, TextError> {
        if !salib::is_parameter_file(text) {
            return Self::from_toml(text);
        }
        let (toml, warnings) = salib::to_toml(text)?;
        Ok(Self { warnings, ..Self::from_toml(&toml)? })
    }

    /// The number of inputs that a formula implies: the highest k among its names `xk`. It is
    /// `None` if the formula uses `x`, `dim`, `sum` or `prod`, which suit any number.
    ///
    /// ```
    /// use qmc_model::Model;
    ///
    /// assert_eq!(Model::implied_dim("x1 * exp(x3)"), Some(3));
    /// assert_eq!(Model::implied_dim("sum(x)"), None);
    /// ```
    pub fn implied_dim(formula: &str) -> Option<usize> {
        formula::implied_dim(formula)
    }

    /// What its simulator is given: the inputs, and then the `[values]`. Each has its name, and whether
    /// it is written as an integer when it is a whole number.
    pub fn parameters(&self) -> Vec<(&str, bool)> {
        let names = self.input_names().iter().chain(&self.sent_values);
        names.map(String::as_str).zip(self.is_whole.iter().copied()).collect()
    }

    /// Why its inputs have no sensitivity indices, if they have none.
    pub fn obstacle_to_sensitivity(&self) -> Option<&'static str> {
        if self.coordinates.len() > self.input_names().len() {
            return Some(
                "under a t copula the inputs share a random scale, which belongs to none of them; \
                 leave out df to analyse a Gaussian copula",
            );
        }
        self.has_correlated_paths.then_some(
            "correlated Brownian paths share their components; declare independent paths, and mix \
             them under [values], as in \"0.6 * W + 0.8 * B\"",
        )
    }

    /// The [`parameters`](Self::parameters) at these inputs, which must have a column for each input.
    pub fn to_parameters(&self, inputs: &mut Block) -> Block {
        let mut values = Block::new();
        values.reshape(inputs.len(), 0, qmc_core::Layout::Columns);
        if !self.sent_values.is_empty() {
            self.program.run(inputs, &mut values);
        }
        side_by_side(inputs, &mut values)
    }

    /// The outputs of a model whose simulator gives results with these names.
    ///
    /// # Errors
    ///
    /// The first mistake in its `[outputs]`, such as the name of a result that is not there.
    pub fn outputs_from(&self, results: &[String]) -> Result<Outputs, TextError> {
        Outputs::new(&self.output_definitions, &self.vocabulary, results)
    }

    /// The program that computes the outputs, if the file names one.
    pub fn simulator(&self) -> Option<&SimulatorSettings> {
        self.simulator.as_ref()
    }

    /// A hash of the definition, the same in every release, by which saved work knows its model.
    ///
    /// The comments and spacing of a model file do not enter it. Of a simulator, only the command,
    /// the readings and the names of the templates do.
    pub fn digest(&self) -> u64 {
        self.digest
    }
}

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
        let inputs = self.inputs.iter().map(String::as_str).zip(self.is_whole.iter().copied());
        // A number that was written as 2.0 stays so.
        let is_real = |formula: &str| formula.contains('.') && formula.parse::<f64>().is_ok();
        inputs
            .chain(
                self.sent_values
                    .iter()
                    .map(|value| (value.name.as_str(), !is_real(&value.formula))),
            )
            .collect()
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
        Outputs::new(&self.late_outputs, &self.values, &self.inputs, &self.constant_inputs, results)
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

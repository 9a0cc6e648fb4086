//! Formulas in the results of a simulator.

use std::fmt;

use qmc_core::Block;

use crate::{
    columns::side_by_side,
    definition::{Definition, formulas_over},
    error::TextError,
    formula::Program,
    notice::Notice,
};

/// The outputs of a model with a simulator: its results, and then the `[outputs]`. A formula with the
/// name of a result takes the place of that result.
#[derive(Clone)]
pub struct Outputs {
    names: Vec<String>,
    /// From the inputs and the results, or `None` if there are no formulas.
    program: Option<Program>,
    warnings: Vec<Notice>,
}

impl Outputs {
    pub(crate) fn new(
        definitions: &[Definition],
        values: &[Definition],
        inputs: &[String],
        constant_inputs: &[(usize, String)],
        results: &[String],
    ) -> Result<Self, TextError> {
        if definitions.is_empty() {
            return Ok(Self { names: results.into(), program: None, warnings: Vec::new() });
        }
        let mut formulas = formulas_over(values, inputs, results)?;
        let mut names = results.to_vec();
        names.retain(|name| definitions.iter().all(|output| output.name != *name));
        names.iter().for_each(|name| formulas.output(name));
        formulas.expect(definitions.iter().map(|output| output.name.clone()));
        for output in definitions {
            formulas
                .define_output(&output.name, &output.formula)
                .map_err(|reason| output.fault(reason))?;
            names.push(output.name.clone());
        }
        let warnings = [formulas.warnings(), formulas.slips(constant_inputs)].concat();
        Ok(Self { names, program: Some(formulas.compile()), warnings })
    }

    /// The names of the outputs.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// What the author of the formulas may have meant otherwise.
    pub fn warnings(&self) -> &[Notice] {
        &self.warnings
    }

    /// Replaces the simulator's results at these `inputs` with the outputs.
    ///
    /// # Panics
    ///
    /// Unless the blocks have the same rows, and the inputs and the results as their columns.
    pub fn apply(&self, inputs: &mut Block, values: &mut Block) {
        if let Some(program) = &self.program {
            program.run(&mut side_by_side(inputs, values), values);
        }
    }
}

impl fmt::Debug for Outputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outputs").field("names", &self.names).finish_non_exhaustive()
    }
}

//! Formulas in the results of a simulator.

use std::{collections::HashSet, fmt};

use qmc_core::Block;

use crate::{
    columns::side_by_side,
    definition::{Definition, Vocabulary, define_all},
    error::TextError,
    formula::Program,
    names::split_entry,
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
        vocabulary: &Vocabulary,
        results: &[String],
    ) -> Result<Self, TextError> {
        if definitions.is_empty() {
            return Ok(Self { names: results.into(), program: None, warnings: Vec::new() });
        }
        let mut formulas = vocabulary.formulas(results, &[])?;
        formulas.expect(definitions.iter().map(|output| output.name.clone()));
        define_all(&mut formulas, definitions)?;
        let defined = HashSet::<&str>::from_iter(definitions.iter().map(|output| &*output.name));
        let is_replaced = |result: &str| {
            let is_vector = |name| defined.contains(name) && formulas.is_vector(name);
            defined.contains(result) || split_entry(result).is_some_and(|(name, _)| is_vector(name))
        };
        let kept = Vec::from_iter(results.iter().filter(|result| !is_replaced(result)));
        let mut names = Vec::new();
        for result in kept {
            names.extend(formulas.output(result).map_err(TextError::new)?);
        }
        for output in definitions {
            names.extend(output.output(&mut formulas)?);
        }
        let warnings = [formulas.warnings(), formulas.slips(&vocabulary.constant_inputs)].concat();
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

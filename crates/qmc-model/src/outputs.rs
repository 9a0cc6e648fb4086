//! Formulas in the results of a simulator.

use std::fmt;

use qmc_core::{Block, Layout};

use crate::{
    Notice, TextError,
    formula::{Formulas, Program},
    statistics::Definition,
};

/// The outputs of a model with a simulator: its results, and then the `[outputs]`. A formula with the
/// name of a result takes the place of that result.
#[derive(Clone)]
#[doc(hidden)]
pub struct Outputs {
    names: Vec<String>,
    /// From the inputs and the results, or `None` if there are no formulas.
    program: Option<Program>,
    warnings: Vec<Notice>,
}

/// The columns of one block, and then those of another with the same rows.
pub(crate) fn side_by_side(left: &mut Block, right: &mut Block) -> Block {
    let mut both = Block::new();
    let columns = both.reshape(left.len(), left.width() + right.width(), Layout::Columns);
    let (first, second) = columns.split_at_mut(left.len() * left.width());
    first.copy_from_slice(left.values(Layout::Columns));
    second.copy_from_slice(right.values(Layout::Columns));
    both
}

#[doc(hidden)]
impl Outputs {
    pub(crate) fn new(
        definitions: &[Definition],
        values: &[Definition],
        inputs: &[String],
        results: &[String],
    ) -> Result<Self, TextError> {
        if definitions.is_empty() {
            return Ok(Self { names: results.into(), program: None, warnings: Vec::new() });
        }
        let mut formulas = Formulas::with_columns(inputs, results);
        for value in values.iter().filter(|value| !results.contains(&value.name)) {
            formulas.define(&value.name, &value.formula).map_err(|reason| value.fault(reason))?;
        }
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
        Ok(Self { names, program: Some(formulas.compile()), warnings: formulas.warnings() })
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

//! Named formulas that are kept as text, to be compiled later.

use std::fmt;

use crate::{error::TextError, formula::Formulas, names::shorten};

/// A line of a model file, which may be compiled only once a simulator has named its outputs.
#[derive(Clone)]
pub(crate) struct Definition {
    pub(crate) line: usize,
    pub(crate) name: String,
    pub(crate) formula: String,
}

impl Definition {
    /// An error that names the line and the name of this definition.
    pub(crate) fn fault(&self, reason: impl fmt::Display) -> TextError {
        TextError::new(format!("line {}, {}: {reason}", self.line, shorten(&self.name)))
    }
}

/// Formulas that may use a model's inputs, its `[values]`, and further `columns` that follow the inputs
/// in a block. A column hides a value of the same name.
pub(crate) fn formulas_over(
    values: &[Definition],
    inputs: &[String],
    columns: &[String],
) -> Result<Formulas, TextError> {
    let mut formulas = Formulas::with_columns(inputs, columns);
    for value in values.iter().filter(|value| !columns.contains(&value.name)) {
        formulas.define(&value.name, &value.formula).map_err(|reason| value.fault(reason))?;
    }
    Ok(formulas)
}

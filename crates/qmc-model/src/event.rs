//! An event, as a margin that is below 0 just where it holds.

use std::fmt;

use qmc_core::Block;

use crate::{
    columns::side_by_side,
    definition::Vocabulary,
    error::TextError,
    formula::{Formulas, Program},
};

/// A condition such as `load > strength or sag > 0.1`, in a model's inputs, values and outputs.
///
/// Its *margin* says how far a run is from it: `a < b` has the margin a - b, `and` takes the larger of
/// two margins, and `or` the smaller. That guides a search for a rare event.
#[derive(Clone)]
pub struct Event(Program);

impl Event {
    /// `formulas` has the names that the condition may use.
    pub(crate) fn new(condition: &str, mut formulas: Formulas) -> Result<Self, TextError> {
        formulas
            .output_margin(condition)
            .map_err(|reason| TextError::new(format!("in the event, {reason}")))?;
        Ok(Self(formulas.compile()))
    }

    /// The event in the outputs of a model that has no text, with inputs and outputs of these names.
    ///
    /// # Errors
    ///
    /// The first mistake in the condition.
    #[doc(hidden)]
    pub fn of_names(
        condition: &str,
        inputs: &[String],
        outputs: &[String],
    ) -> Result<Self, TextError> {
        Self::new(condition, Vocabulary::of_inputs(inputs).formulas(outputs, &[])?)
    }

    /// Replaces the outputs at these `inputs` with the margin.
    ///
    /// # Panics
    ///
    /// Unless the blocks have the same rows, and the inputs and the outputs as their columns.
    pub fn to_margin(&self, inputs: &mut Block, values: &mut Block) {
        self.0.run(&mut side_by_side(inputs, values), values);
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event").finish_non_exhaustive()
    }
}

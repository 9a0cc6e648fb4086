//! Functions of means, such as `mean(a * b) / mean(b)`.

use std::fmt;

use qmc_core::{Block, Layout};

use crate::{
    columns::side_by_side,
    definition::{Definition, formulas_over},
    error::TextError,
    formula::{Formulas, Program, split_means},
    names::check_names,
    notice::Notice,
};

/// The `[statistics]` of a model file: see [`Model::statistics`](crate::Model::statistics).
///
/// Each is a formula in the means of some *terms*. A run must evaluate those beside the model's
/// outputs, and then apply [`of`](Self::of) to their means.
#[derive(Clone)]
pub struct Statistics {
    names: Vec<String>,
    terms: Vec<String>,
    /// From the inputs and the outputs to the terms.
    inner: Program,
    /// From the means of the terms to the statistics.
    outer: Program,
    /// What the author of the formulas may have meant otherwise.
    pub(crate) slips: Vec<Notice>,
}

impl Statistics {
    pub(crate) fn new(
        definitions: &[Definition],
        values: &[Definition],
        inputs: &[String],
        constant_inputs: &[(usize, String)],
        outputs: &[String],
    ) -> Result<Self, TextError> {
        let names = Vec::from_iter(definitions.iter().map(|each| each.name.clone()));
        check_names(&[outputs, &names].concat())?;
        let mut inner = formulas_over(values, inputs, outputs)?;
        let mut terms = Vec::new();
        let mut formulas = Vec::new();
        for definition in definitions {
            let known = terms.len();
            let formula = split_means(&definition.formula, &mut terms);
            formulas.push(formula.map_err(|reason| definition.fault(reason))?);
            for term in &terms[known..] {
                inner.define_output("", term).map_err(|reason| definition.fault(reason))?;
            }
        }
        let mut outer = Formulas::new(&Vec::from_iter((1..=terms.len()).map(|k| format!("#{k}"))));
        for value in values {
            // Only the values that depend on no input are of use outside a mean.
            let _ = outer.define(&value.name, &value.formula);
        }
        for (definition, formula) in definitions.iter().zip(formulas) {
            let written = &definition.formula;
            outer.define_rewritten_output(&definition.name, &formula, written).map_err(
                |reason| {
                    definition
                        .fault(format!("{reason}\ninputs and outputs must stand inside mean(...)"))
                },
            )?;
        }
        if terms.is_empty()
            && let Some(first) = definitions.first()
        {
            return Err(first.fault("a statistic needs a mean, as in \"mean(a) / mean(b)\""));
        }
        let slips = [inner.slips(constant_inputs), outer.slips(&[])].concat();
        Ok(Self { names, terms, inner: inner.compile(), outer: outer.compile(), slips })
    }

    /// The names of the statistics.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The formulas whose means they need.
    pub fn terms(&self) -> &[String] {
        &self.terms
    }

    /// Adds a column for each term to a block of the model's outputs at these `inputs`.
    ///
    /// # Panics
    ///
    /// Unless the blocks have the same rows, and the model's inputs and outputs as their columns.
    pub fn append_terms(&self, inputs: &mut Block, values: &mut Block) {
        let len = inputs.len();
        let outputs = values.width();
        let mut both = side_by_side(inputs, values);
        let mut terms = Block::new();
        self.inner.run(&mut both, &mut terms);
        let columns = values.reshape(len, outputs + self.terms.len(), Layout::Columns);
        let (first, second) = columns.split_at_mut(len * outputs);
        first.copy_from_slice(&both.values(Layout::Columns)[len * inputs.width()..]);
        second.copy_from_slice(terms.values(Layout::Columns));
    }

    /// The statistics, from means of which the last are those of the terms.
    ///
    /// # Panics
    ///
    /// If there are fewer means than terms.
    pub fn of(&self, means: &[f64]) -> Vec<f64> {
        let mut row = Block::new();
        let mut statistics = Block::new();
        let own = &means[means.len() - self.terms.len()..];
        row.reshape(1, own.len(), Layout::Columns).copy_from_slice(own);
        self.outer.run(&mut row, &mut statistics);
        statistics.values(Layout::Columns).to_vec()
    }
}

impl fmt::Debug for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statistics")
            .field("names", &self.names)
            .field("terms", &self.terms)
            .finish_non_exhaustive()
    }
}

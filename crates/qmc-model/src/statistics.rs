//! Functions of means, such as `mean(a * b) / mean(b)`.

use std::fmt;

use qmc_core::{Block, Layout};

use crate::{
    columns::side_by_side,
    definition::{Definition, Vocabulary, define_constants},
    error::TextError,
    formula::{Declared, Formulas, Program, split_means},
    names::{check_names, entry_name, entry_names, shorten},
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

/// The terms whose means some statistics need. A term that is a vector has one for each entry.
#[derive(Default)]
struct Terms {
    /// The text inside each distinct `mean(...)`.
    formulas: Vec<String>,
    /// The name of each term, for messages.
    labels: Vec<String>,
    /// The name of each term's mean in a rewritten statistic: `#1`, or `#1[2]` in a vector.
    means: Vec<String>,
    vectors: Vec<Declared>,
}

impl Terms {
    /// Makes the new terms of a statistic outputs of `inner`, and returns it rewritten in their means.
    fn take_from(&mut self, statistic: &str, inner: &mut Formulas) -> Result<String, String> {
        let known = self.formulas.len();
        let rewritten = split_means(statistic, &mut self.formulas)?;
        for (term, number) in self.formulas[known..].iter().zip(known + 1..) {
            let len = inner.output_formula(term)?;
            let name = format!("#{number}");
            self.means.extend(entry_names(&name, len)?);
            let Some(len) = len else {
                self.labels.push(term.clone());
                continue;
            };
            let label = format!("({})", shorten(term));
            self.labels.extend((1..=len).map(|entry| entry_name(&label, entry)));
            self.vectors.push(Declared { name, is_path: false });
        }
        Ok(rewritten)
    }
}

impl Statistics {
    /// `inner` has the names of the model's inputs and values, and of its `outputs`.
    pub(crate) fn new(
        definitions: &[Definition],
        vocabulary: &Vocabulary,
        mut inner: Formulas,
        outputs: &[String],
    ) -> Result<Self, TextError> {
        let mut terms = Terms::default();
        let mut formulas = Vec::new();
        for definition in definitions {
            let written = definition.formula().ok_or_else(|| {
                definition.fault("a recurrence belongs under [values] or [outputs]")
            })?;
            let rewritten = terms.take_from(written, &mut inner);
            formulas.push((rewritten.map_err(|reason| definition.fault(reason))?, written));
        }
        let mut outer = Formulas::with_vectors(&terms.means, &terms.vectors);
        // Only the values that depend on no input are of use outside a mean.
        define_constants(&mut outer, &vocabulary.values);
        let mut names = Vec::new();
        for (definition, (rewritten, written)) in definitions.iter().zip(formulas) {
            outer.define_rewritten(&definition.name, &rewritten, written).map_err(|reason| {
                definition
                    .fault(format!("{reason}\ninputs and outputs must stand inside mean(...)"))
            })?;
            names.extend(definition.output(&mut outer)?);
        }
        check_names(&[outputs, &names].concat())?;
        if terms.labels.is_empty()
            && let Some(first) = definitions.first()
        {
            return Err(first.fault("a statistic needs a mean, as in \"mean(a) / mean(b)\""));
        }
        let slips = [inner.slips(&vocabulary.constant_inputs), outer.slips(&[])].concat();
        let terms = terms.labels;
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

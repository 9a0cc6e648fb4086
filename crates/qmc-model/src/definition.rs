//! Named formulas that are kept as text, to be compiled later.

use std::{collections::HashSet, fmt};

use crate::{
    error::TextError,
    formula::{Declared, Formulas, Recurrence},
    names::shorten,
};

/// A line of a model file, which may be compiled only once a simulator has named its outputs.
#[derive(Clone)]
pub(crate) struct Definition {
    pub(crate) line: usize,
    pub(crate) name: String,
    pub(crate) body: Body,
}

#[derive(Clone)]
pub(crate) enum Body {
    Formula(String),
    Recurrence(Recurrence),
}

impl Definition {
    /// An error that names the line and the name of this definition.
    pub(crate) fn fault(&self, reason: impl fmt::Display) -> TextError {
        TextError::new(format!("line {}, {}: {reason}", self.line, shorten(&self.name)))
    }

    pub(crate) fn formula(&self) -> Option<&str> {
        if let Body::Formula(formula) = &self.body { Some(formula) } else { None }
    }

    fn recurrence(&self) -> Option<&Recurrence> {
        if let Body::Recurrence(recurrence) = &self.body { Some(recurrence) } else { None }
    }

    /// Its body without spaces. Checkpoints hold a digest of this, so it must never change.
    pub(crate) fn spelling(&self) -> String {
        let unspaced = |formula: &str| String::from_iter(formula.split_whitespace());
        match &self.body {
            Body::Formula(formula) => unspaced(formula),
            Body::Recurrence(Recurrence { start, next, steps }) => {
                let steps = steps.as_deref().unwrap_or_default();
                unspaced(&format!("{{{start}}}{{{next}}}{{{steps}}}"))
            }
        }
    }

    /// Makes it the next output of the `formulas` that define it, and returns the names of its entries.
    pub(crate) fn output(&self, formulas: &mut Formulas) -> Result<Vec<String>, TextError> {
        formulas.output(&self.name).map_err(|reason| self.fault(reason))
    }
}

/// The definitions in the pieces that are compiled at once: a formula, or recurrences that follow each
/// other and so may use each other.
fn pieces(definitions: &[Definition]) -> impl Iterator<Item = &[Definition]> {
    definitions.chunk_by(|a, b| a.recurrence().is_some() && b.recurrence().is_some())
}

/// Gives each definition its name, for later formulas to use.
pub(crate) fn define_all(
    formulas: &mut Formulas,
    definitions: &[Definition],
) -> Result<(), TextError> {
    for piece in pieces(definitions) {
        let first = &piece[0];
        if let Some(formula) = first.formula() {
            formulas.define(&first.name, formula).map_err(|reason| first.fault(reason))?;
            continue;
        }
        let recurrences = piece.iter().filter_map(|each| Some((&*each.name, each.recurrence()?)));
        formulas
            .define_recurrences(&Vec::from_iter(recurrences))
            .map_err(|mistake| piece[mistake.position].fault(mistake.reason))?;
    }
    Ok(())
}

/// Defines those `values` that depend on no input, in `formulas` that do not know the inputs.
pub(crate) fn define_constants(formulas: &mut Formulas, values: &[Definition]) {
    formulas.quietly(|formulas| {
        for piece in pieces(values) {
            // A value that names an input fails here. A real mistake is reported where all are defined.
            let _ = define_all(formulas, piece);
        }
    });
}

/// All that a formula about a model may name, apart from its outputs and its simulator's results.
#[derive(Clone, Default)]
pub(crate) struct Vocabulary {
    /// The names of the inputs, with one for each entry of a vector.
    pub(crate) inputs: Vec<String>,
    pub(crate) input_vectors: Vec<Declared>,
    /// The number and the name of each input that is a constant.
    pub(crate) constant_inputs: Vec<(usize, String)>,
    pub(crate) values: Vec<Definition>,
}

impl Vocabulary {
    pub(crate) fn of_inputs(inputs: &[String]) -> Self {
        Self { inputs: inputs.into(), ..Self::default() }
    }

    /// Formulas that may also use further `columns`, which follow the inputs in a block. A column hides a
    /// value of the same name. `outputs` are the keys of the `[outputs]` among them, which may be vectors.
    pub(crate) fn formulas(
        &self,
        columns: &[String],
        outputs: &[String],
    ) -> Result<Formulas, TextError> {
        let mut formulas = Formulas::with_vectors(&self.inputs, &self.input_vectors);
        let hidden = HashSet::<&String>::from_iter(columns);
        // An output that is a vector has no column of its own name.
        let vectors = outputs.iter().filter(|name| !hidden.contains(name));
        let vectors = vectors.map(|name| Declared { name: name.clone(), is_path: false });
        formulas.add_columns(columns, &Vec::from_iter(vectors));
        let values = self.values.iter().filter(|value| !hidden.contains(&value.name));
        define_all(&mut formulas, &Vec::from_iter(values.cloned()))?;
        Ok(formulas)
    }
}

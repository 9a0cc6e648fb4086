//! The table `[inputs]`: single inputs, vectors of independent ones, and Brownian paths.

use std::ops::Range;

use qmc_transform::Distribution;

use super::{
    MOST_INPUTS,
    brownian::Motion,
    distribution::{self, Parsed},
    sections::{Entry, Value},
};
use crate::{
    definition::{Definition, Vocabulary, define_constants},
    error::TextError,
    formula::{Declared, Formulas},
    names::entry_names,
    notice::{LIKELY_SLIP, Notice},
};

/// What one entry of the table declares.
pub(super) struct Variable<'a> {
    pub(super) entry: &'a Entry,
    /// Its positions among the model's inputs.
    pub(super) columns: Range<usize>,
    pub(super) is_vector: bool,
    pub(super) law: Law,
}

pub(super) enum Law {
    /// The distribution of the one input, or of each entry.
    Each(Distribution),
    Path(Motion),
}

/// The values that a size may use. They are compiled only for a model that has a vector.
struct Sizes<'a> {
    values: &'a [Definition],
    formulas: Option<Formulas>,
}

impl Sizes<'_> {
    fn formulas(&mut self) -> &mut Formulas {
        self.formulas.get_or_insert_with(|| {
            let mut formulas = Formulas::new(&[]);
            define_constants(&mut formulas, self.values);
            formulas
        })
    }
}

#[derive(Default)]
pub(super) struct Inputs<'a> {
    pub(super) variables: Vec<Variable<'a>>,
    pub(super) vocabulary: Vocabulary,
    /// The name of the coordinate that goes with each input.
    pub(super) coordinates: Vec<String>,
    /// Whether each input takes only whole numbers.
    pub(super) is_whole: Vec<bool>,
    /// The inputs' part of the text that the model's digest is taken from.
    pub(super) definition: String,
    pub(super) warnings: Vec<Notice>,
}

impl<'a> Inputs<'a> {
    /// The parameters of a distribution are formulas in the `constants`. The size of a vector or a path
    /// may use any of the `values` that depends on no input.
    pub(super) fn read(
        entries: &'a [Entry],
        values: Vec<Definition>,
        constants: &mut Formulas,
    ) -> Result<Self, TextError> {
        let mut sizes = Sizes { values: &values, formulas: None };
        let mut inputs = Self::default();
        for entry in entries {
            inputs.read_one(entry, constants, &mut sizes)?;
        }
        inputs.vocabulary.values = values;
        Ok(inputs)
    }

    fn read_one(
        &mut self,
        entry: &'a Entry,
        constants: &mut Formulas,
        sizes: &mut Sizes<'_>,
    ) -> Result<(), TextError> {
        if let Some(settings) = entry.settings(["each", "count"])? {
            let [Some(each), Some(count)] = settings else {
                return Err(entry.fault(
                    r#"a vector needs both each and count, as in { each = "normal(0, 1)", count = 30 }"#,
                ));
            };
            let count = sizes.formulas().count(count.text()?);
            let count = count.map_err(|reason| entry.fault(format!("in count, {reason}")))?;
            let parsed = self.distribution(entry, each, constants)?;
            let spelling = format!("{count} of {}", parsed.spelling);
            return self.add(entry, Some(count), Law::Each(parsed.distribution), &spelling);
        }
        if let Value::Text(text) = &entry.value
            && Motion::is_named_in(text)
        {
            let motion = Motion::parse(text, sizes.formulas()).map_err(|why| entry.fault(why))?;
            return self.add(entry, Some(motion.steps), Law::Path(motion), &motion.spelling());
        }
        let parsed = self.distribution(entry, entry, constants)?;
        if parsed.is_constant {
            let number = self.vocabulary.inputs.len();
            self.vocabulary.constant_inputs.push((number, entry.key.clone()));
        }
        self.add(entry, None, Law::Each(parsed.distribution), &parsed.spelling)
    }

    /// The distribution that `source` holds, which is the `entry` of an input or a part of that.
    fn distribution(
        &mut self,
        entry: &Entry,
        source: &Entry,
        constants: &mut Formulas,
    ) -> Result<Parsed, TextError> {
        let parsed = match &source.value {
            Value::List(items) => distribution::observed(items),
            _ => distribution::parse(source.text()?, constants),
        };
        let parsed = parsed.map_err(|reason| entry.fault(reason))?;
        let doubts = parsed.hint.iter().chain(&source.doubt);
        self.warnings.extend(doubts.map(|doubt| (LIKELY_SLIP, entry.fault(doubt).to_string())));
        Ok(parsed)
    }

    /// `len` is `None` for a single input.
    fn add(
        &mut self,
        entry: &'a Entry,
        len: Option<usize>,
        law: Law,
        spelling: &str,
    ) -> Result<(), TextError> {
        let name = &entry.key;
        let first = self.vocabulary.inputs.len();
        let columns = first..first + len.unwrap_or(1);
        if columns.end > MOST_INPUTS {
            let reason = format!("with it, the model would have over {MOST_INPUTS} inputs");
            return Err(entry.fault(reason));
        }
        let names = entry_names(name, len).map_err(|reason| entry.fault(reason))?;
        let is_path = matches!(law, Law::Path(_));
        if is_path {
            // A coordinate of a path moves all of its entries, and so has the name of none.
            self.coordinates.extend((1..=names.len()).map(|k| format!("{name}[component {k}]")));
        } else {
            self.coordinates.extend_from_slice(&names);
        }
        self.vocabulary.inputs.extend(names);
        let is_vector = len.is_some();
        if is_vector {
            self.vocabulary.input_vectors.push(Declared { name: name.clone(), is_path });
        }
        self.is_whole.resize(columns.end, matches!(&law, Law::Each(each) if each.is_whole()));
        self.definition += &format!("{name} ~ {spelling}\n");
        self.variables.push(Variable { entry, columns, is_vector, law });
        Ok(())
    }
}

//! Model files. `docs/model-files.md` defines them.

mod correlations;
mod distribution;
mod sections;
mod simulator;

use std::sync::Arc;

use qmc_transform::{Marginals, Transform};

use self::sections::{Entry, Value};
use crate::{
    SimulatorSettings, TextError,
    formula::{Formulas, Program},
    statistics::Definition,
    text::{check_names, find_name, fold},
};

pub(crate) const MOST_INPUTS: usize = 1 << 16;
const FORMAT: &str = "1";

/// What a model file says.
pub(crate) struct Contents {
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    pub(crate) transform: Arc<dyn Transform>,
    pub(crate) is_correlated: bool,
    pub(crate) program: Program,
    pub(crate) simulator: Option<SimulatorSettings>,
    pub(crate) values: Vec<Definition>,
    pub(crate) statistics: Vec<Definition>,
    /// All that decides the model's values, in one spelling. Checkpoints hold its digest, so the
    /// spelling must never change.
    pub(crate) definition: String,
}

pub(crate) fn read(text: &str) -> Result<Contents, TextError> {
    let entries = sections::read(text)?;
    check_format(&entries)?;
    let tables = Tables::find(&entries)?;
    tables.check_keys()?;

    let inputs = keys(tables.inputs);
    let mut definition = String::new();
    let marginals = tables.marginals(&mut definition)?;
    let program = tables.formulas(&inputs, &mut definition)?;
    let transform = correlations::join(marginals, tables.correlations, &inputs, &mut definition)?;
    let simulator = tables.simulator(&mut definition)?;
    let statistics = definitions(tables.statistics)?;
    for Definition { name, formula, .. } in &statistics {
        definition += &format!("\n{name} := {}", String::from_iter(formula.split_whitespace()));
    }
    Ok(Contents {
        values: definitions(tables.values)?,
        statistics,
        inputs,
        outputs: keys(tables.outputs),
        transform,
        is_correlated: !tables.correlations.is_empty(),
        program,
        simulator,
        definition,
    })
}

fn keys(entries: &[Entry]) -> Vec<String> {
    entries.iter().map(|entry| entry.key.clone()).collect()
}

fn definitions(entries: &[Entry]) -> Result<Vec<Definition>, TextError> {
    let definition = |entry: &Entry| {
        Ok(Definition { line: entry.line, name: entry.key.clone(), formula: entry.text()?.into() })
    };
    entries.iter().map(definition).collect()
}

fn check_format(entries: &[Entry]) -> Result<(), TextError> {
    if let Some(entry) = entries.iter().find(|entry| fold(&entry.key) == "format")
        && entry.text()? != FORMAT
    {
        return Err(entry.fault(format!("this release reads only format {FORMAT}; upgrade it")));
    }
    Ok(())
}

/// The entries under each heading. A table that the file lacks is empty.
struct Tables<'a> {
    inputs: &'a [Entry],
    correlations: &'a [Entry],
    values: &'a [Entry],
    outputs: &'a [Entry],
    simulator: &'a [Entry],
    statistics: &'a [Entry],
}

impl<'a> Tables<'a> {
    fn find(entries: &'a [Entry]) -> Result<Self, TextError> {
        const HEADINGS: [&str; 6] =
            ["inputs", "correlations", "values", "outputs", "simulator", "statistics"];
        let mut tables = [None; HEADINGS.len()];
        for entry in entries {
            if let Value::Table(table) = &entry.value {
                let position = find_name("table", &entry.key, &HEADINGS)
                    .map_err(|reason| entry.fault(reason))?;
                if tables[position].replace(&table[..]).is_some() {
                    return Err(entry.fault("this table is there twice"));
                }
            } else if !matches!(fold(&entry.key).as_str(), "format" | "title" | "description") {
                return Err(entry.fault("it must come under a heading, such as [inputs]"));
            }
        }
        let [inputs, correlations, values, outputs, simulator, statistics] =
            tables.map(Option::unwrap_or_default);
        Ok(Self { inputs, correlations, values, outputs, simulator, statistics })
    }

    fn check_keys(&self) -> Result<(), TextError> {
        if self.inputs.len() > MOST_INPUTS || self.outputs.len() > MOST_INPUTS {
            return Err(TextError::new(format!(
                "a model can have at most {MOST_INPUTS} inputs, and as many outputs"
            )));
        }
        check_names(&[self.inputs, self.values, self.outputs].map(keys).concat())?;
        if self.inputs.is_empty() {
            return Err(TextError::new("it has no [inputs]"));
        }
        Ok(())
    }

    /// The distribution of each input. Its parameters may use the plain numbers in `[values]`.
    fn marginals(&self, definition: &mut String) -> Result<Marginals, TextError> {
        let mut constants = Formulas::new(&[]);
        for entry in self.values {
            if let Value::Number(number) = &entry.value {
                constants.define(&entry.key, number).map_err(|reason| entry.fault(reason))?;
            }
        }
        let mut distributions = Vec::new();
        for entry in self.inputs {
            let parsed = distribution::parse(entry.text()?, &mut constants)
                .map_err(|reason| entry.fault(reason))?;
            *definition += &format!("{} ~ {}\n", entry.key, parsed.spelling);
            distributions.push(parsed.distribution);
        }
        Ok(Marginals::new(distributions))
    }

    fn formulas(&self, inputs: &[String], definition: &mut String) -> Result<Program, TextError> {
        let mut formulas = Formulas::new(inputs);
        for entry in self.values {
            formulas.define(&entry.key, entry.text()?).map_err(|reason| entry.fault(reason))?;
        }
        for entry in self.outputs {
            formulas
                .define_output(&entry.key, entry.text()?)
                .map_err(|reason| entry.fault(reason))?;
        }
        for entry in self.values.iter().chain(self.outputs) {
            let unspaced = String::from_iter(entry.text()?.split_whitespace());
            *definition += &format!("{} = {unspaced}\n", entry.key);
        }
        Ok(formulas.compile())
    }

    fn simulator(&self, definition: &mut String) -> Result<Option<SimulatorSettings>, TextError> {
        if self.simulator.is_empty() {
            return Ok(None);
        }
        if !self.outputs.is_empty() {
            return Err(TextError::new("it has both [outputs] and a [simulator]; keep one"));
        }
        let settings = simulator::read(self.simulator)?;
        *definition += &settings.command().join("\0");
        Ok(Some(settings))
    }
}

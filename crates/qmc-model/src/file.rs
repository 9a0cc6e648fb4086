//! Model files. `docs/model-files.md` defines them.

mod correlations;
pub(crate) mod distribution;
mod sections;
mod simulator;
mod spelling;

use std::sync::Arc;

use qmc_transform::{Distribution, Marginals, Transform};

use self::sections::{Entry, Value, keys};
use crate::{
    definition::Definition,
    error::TextError,
    formula::{Formulas, Program},
    names::{check_names, find_name, fold},
    notice::{LIKELY_SLIP, Notice},
    simulator::SimulatorSettings,
};

pub(crate) const MOST_INPUTS: usize = 1 << 16;
const FORMAT: &str = "1";

/// What a model file says.
pub(crate) struct Contents {
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    pub(crate) transform: Arc<dyn Transform>,
    /// Whether each input takes only whole numbers.
    pub(crate) is_whole: Vec<bool>,
    /// The number and the name of each input that is a constant.
    pub(crate) constant_inputs: Vec<(usize, String)>,
    pub(crate) factor: Option<Vec<f64>>,
    /// The formulas of the outputs, or with a simulator those of the values that it is sent.
    pub(crate) program: Program,
    pub(crate) sent_values: Vec<Definition>,
    /// The outputs, if they are formulas in a simulator's results.
    pub(crate) late_outputs: Vec<Definition>,
    pub(crate) warnings: Vec<Notice>,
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
    let mut warnings = Vec::new();
    let mut constants = tables.constants()?;
    let marginals = tables.marginals(&mut constants, &mut definition, &mut warnings)?;
    let constant_inputs = inputs.iter().cloned().enumerate();
    let constant_inputs =
        Vec::from_iter(constant_inputs.filter(|(j, _)| marginals[*j].is_constant));
    let marginals = Vec::from_iter(marginals.into_iter().map(|parsed| parsed.distribution));
    let is_whole = marginals.iter().map(Distribution::is_whole).collect();
    let simulator =
        (!tables.simulator.is_empty()).then(|| simulator::read(tables.simulator)).transpose()?;
    let mut formulas = tables.formulas(&inputs, &mut definition)?;
    let mut sent_values = Vec::new();
    let mut late_outputs = Vec::new();
    if let Some(settings) = &simulator {
        // In the first release, a number that served a distribution was no column of the table.
        sent_values = definitions(tables.values)?;
        sent_values.retain(|value| settings.is_deck() || !constants.has_used(&value.name));
        sent_values.iter().for_each(|value| formulas.output(&value.name));
        late_outputs = definitions(tables.outputs)?;
    }
    warnings.extend(constants.warnings().into_iter().chain(formulas.warnings()));
    warnings.extend(formulas.slips(&constant_inputs));
    let correlations = [tables.correlations, tables.rank_correlations, tables.copula];
    let (transform, factor) =
        correlations::join(Marginals::new(marginals), correlations, &inputs, &mut definition)?;
    definition.extend(simulator.as_ref().map(SimulatorSettings::definition));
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
        is_whole,
        constant_inputs,
        factor,
        program: formulas.compile(),
        sent_values,
        late_outputs,
        warnings,
        simulator,
        definition,
    })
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
    rank_correlations: &'a [Entry],
    values: &'a [Entry],
    outputs: &'a [Entry],
    simulator: &'a [Entry],
    statistics: &'a [Entry],
    copula: &'a [Entry],
}

impl<'a> Tables<'a> {
    fn find(entries: &'a [Entry]) -> Result<Self, TextError> {
        const HEADINGS: [&str; 8] = [
            "inputs",
            "correlations",
            "rank_correlations",
            "values",
            "outputs",
            "simulator",
            "statistics",
            "copula",
        ];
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
        let [
            inputs,
            correlations,
            rank_correlations,
            values,
            outputs,
            simulator,
            statistics,
            copula,
        ] = tables.map(Option::unwrap_or_default);
        Ok(Self {
            inputs,
            correlations,
            rank_correlations,
            values,
            outputs,
            simulator,
            statistics,
            copula,
        })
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

    /// The plain numbers in `[values]`, which the parameters of a distribution may use.
    fn constants(&self) -> Result<Formulas, TextError> {
        let mut constants = Formulas::new(&[]);
        for entry in self.values {
            if let Value::Number(number) = &entry.value {
                constants.define(&entry.key, number).map_err(|reason| entry.fault(reason))?;
            }
        }
        Ok(constants)
    }

    /// The distribution of each input.
    fn marginals(
        &self,
        constants: &mut Formulas,
        definition: &mut String,
        warnings: &mut Vec<Notice>,
    ) -> Result<Vec<distribution::Parsed>, TextError> {
        let mut distributions = Vec::new();
        for entry in self.inputs {
            let parsed = match &entry.value {
                Value::List(items) => distribution::observed(items),
                _ => distribution::parse(entry.text()?, constants),
            };
            let parsed = parsed.map_err(|reason| entry.fault(reason))?;
            *definition += &format!("{} ~ {}\n", entry.key, parsed.spelling);
            let doubts = parsed.hint.iter().chain(&entry.doubt);
            warnings.extend(doubts.map(|doubt| (LIKELY_SLIP, entry.fault(doubt).to_string())));
            distributions.push(parsed);
        }
        Ok(distributions)
    }

    /// The values, and the outputs unless those must wait for a simulator's results.
    fn formulas(&self, inputs: &[String], definition: &mut String) -> Result<Formulas, TextError> {
        let mut formulas = Formulas::new(inputs);
        formulas.expect(keys(self.values).into_iter().chain(keys(self.outputs)));
        for entry in self.values {
            formulas.define(&entry.key, entry.text()?).map_err(|reason| entry.fault(reason))?;
        }
        for entry in self.outputs.iter().filter(|_| self.simulator.is_empty()) {
            formulas
                .define_output(&entry.key, entry.text()?)
                .map_err(|reason| entry.fault(reason))?;
        }
        for entry in self.values.iter().chain(self.outputs) {
            let unspaced = String::from_iter(entry.text()?.split_whitespace());
            *definition += &format!("{} = {unspaced}\n", entry.key);
        }
        Ok(formulas)
    }
}

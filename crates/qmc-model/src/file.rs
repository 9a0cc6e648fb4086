//! Model files. `docs/model-files.md` defines them.

mod brownian;
mod correlations;
mod definitions;
pub(crate) mod distribution;
mod inputs;
mod joint;
mod sections;
mod simulator;
mod spelling;
mod tables;
mod units;

use std::collections::HashMap;

use self::{inputs::Inputs, joint::Joint, sections::keys, tables::Tables};
use crate::{
    definition::{Definition, Vocabulary, define_all},
    error::TextError,
    formula::{Formulas, Program},
    notice::Notice,
    simulator::SimulatorSettings,
};

pub(crate) const MOST_INPUTS: usize = 1 << 16;

/// What a model file says.
pub(crate) struct Contents {
    pub(crate) vocabulary: Vocabulary,
    pub(crate) coordinates: Vec<String>,
    pub(crate) joint: Joint,
    /// The entries of `[outputs]`. With a simulator, they are formulas in its results.
    pub(crate) output_definitions: Vec<Definition>,
    /// The names of the outputs, with one for each entry of a vector.
    pub(crate) outputs: Vec<String>,
    /// The formulas of the outputs, or with a simulator those of the values that it is sent.
    pub(crate) program: Program,
    /// The names of those values, with one for each entry of a vector.
    pub(crate) sent_values: Vec<String>,
    /// For each input and then each of those values, whether a whole number is written as an integer.
    pub(crate) is_whole: Vec<bool>,
    pub(crate) warnings: Vec<Notice>,
    pub(crate) simulator: Option<SimulatorSettings>,
    pub(crate) statistics: Vec<Definition>,
    pub(crate) units: HashMap<String, String>,
    /// All that decides the model's values, in one spelling. Checkpoints hold its digest, so the
    /// spelling must never change.
    pub(crate) definition: String,
}

pub(crate) fn read(text: &str) -> Result<Contents, TextError> {
    let entries = sections::read(text)?;
    let tables = Tables::find(&entries)?;
    tables.check_keys()?;

    let mut constants = tables.constants()?;
    let values = definitions::read(tables.values)?;
    let Inputs {
        variables,
        vocabulary,
        mut coordinates,
        mut is_whole,
        mut definition,
        mut warnings,
    } = Inputs::read(tables.inputs, values, &mut constants)?;
    let simulator =
        (!tables.simulator.is_empty()).then(|| simulator::read(tables.simulator)).transpose()?;
    let output_definitions = definitions::read(tables.outputs)?;
    for each in vocabulary.values.iter().chain(&output_definitions) {
        definition += &format!("{} = {}\n", each.name, each.spelling());
    }

    let mut formulas = Formulas::with_vectors(&vocabulary.inputs, &vocabulary.input_vectors);
    formulas.expect(keys(tables.values).into_iter().chain(keys(tables.outputs)));
    define_all(&mut formulas, &vocabulary.values)?;
    let mut outputs = Vec::new();
    let mut sent_values = Vec::new();
    if let Some(settings) = &simulator {
        outputs = keys(tables.outputs);
        // In the first release, a number that served a distribution was no column of the table.
        let is_sent = |value: &&Definition| settings.is_deck() || !constants.has_used(&value.name);
        for value in vocabulary.values.iter().filter(is_sent) {
            sent_values.extend(value.output(&mut formulas)?);
            is_whole.resize(vocabulary.inputs.len() + sent_values.len(), !is_real(value));
        }
    } else {
        define_all(&mut formulas, &output_definitions)?;
        for output in &output_definitions {
            outputs.extend(output.output(&mut formulas)?);
        }
    }
    tables.check_entry_names(&formulas)?;
    warnings.extend(tables.list_doubts());
    warnings.extend(constants.warnings().into_iter().chain(formulas.warnings()));
    warnings.extend(formulas.slips(&vocabulary.constant_inputs));

    let joint = tables.dependence().join(&variables, &mut definition)?;
    if joint.transform.dim() > coordinates.len() {
        coordinates.insert(0, "copula scale".into());
    }
    definition.extend(simulator.as_ref().map(SimulatorSettings::definition));
    let statistics = definitions::read(tables.statistics)?;
    for statistic in &statistics {
        definition += &format!("\n{} := {}", statistic.name, statistic.spelling());
    }
    Ok(Contents {
        units: tables.units(simulator.as_ref())?,
        vocabulary,
        coordinates,
        joint,
        output_definitions,
        outputs,
        program: formulas.compile(),
        sent_values,
        is_whole,
        warnings,
        simulator,
        statistics,
        definition,
    })
}

/// Whether a value is a number, or a list of them, that was written as 2.0 is. A simulator is sent it so.
fn is_real(value: &Definition) -> bool {
    let formula = value.formula().unwrap_or_default();
    let mut items = formula.trim_matches(['[', ']']).split(", ");
    formula.contains('.') && items.all(|item| item.parse::<f64>().is_ok())
}

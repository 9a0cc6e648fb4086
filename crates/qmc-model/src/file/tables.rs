//! Finding the tables of a model file, and checking the names in them.

use std::collections::HashMap;

use super::{
    MOST_INPUTS,
    joint::Dependence,
    sections::{Entry, Value, keys},
    units,
};
use crate::{
    error::TextError,
    formula::Formulas,
    names::{check_names, find_name, fold, shorten, split_entry},
    notice::{LIKELY_SLIP, Notice},
    simulator::SimulatorSettings,
};

const FORMAT: &str = "1";

fn check_format(entries: &[Entry]) -> Result<(), TextError> {
    if let Some(entry) = entries.iter().find(|entry| fold(&entry.key) == "format")
        && entry.text()? != FORMAT
    {
        return Err(entry.fault(format!("this release reads only format {FORMAT}; upgrade it")));
    }
    Ok(())
}

/// The entries under each heading. A table that the file lacks is empty.
pub(super) struct Tables<'a> {
    pub(super) inputs: &'a [Entry],
    correlations: &'a [Entry],
    rank_correlations: &'a [Entry],
    pub(super) values: &'a [Entry],
    pub(super) outputs: &'a [Entry],
    pub(super) simulator: &'a [Entry],
    pub(super) statistics: &'a [Entry],
    copula: &'a [Entry],
    units: &'a [Entry],
}

impl<'a> Tables<'a> {
    pub(super) fn find(entries: &'a [Entry]) -> Result<Self, TextError> {
        const HEADINGS: [&str; 9] = [
            "inputs",
            "correlations",
            "rank_correlations",
            "values",
            "outputs",
            "simulator",
            "statistics",
            "copula",
            "units",
        ];
        check_format(entries)?;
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
            units,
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
            units,
        })
    }

    pub(super) fn check_keys(&self) -> Result<(), TextError> {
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
    pub(super) fn constants(&self) -> Result<Formulas, TextError> {
        let mut constants = Formulas::new(&[]);
        for entry in self.values {
            if let Value::Number(number) = &entry.value {
                constants.define(&entry.key, number).map_err(|reason| entry.fault(reason))?;
            }
        }
        Ok(constants)
    }

    /// Refuses a key such as `"z[2]"` beside a vector `z`, whose entry has that name.
    pub(super) fn check_entry_names(&self, formulas: &Formulas) -> Result<(), TextError> {
        for entry in self.inputs.iter().chain(self.values).chain(self.outputs) {
            if let Some((vector, _)) = split_entry(&entry.key)
                && formulas.is_vector(vector)
            {
                let reason = format!("names like this are for the vector {}", shorten(vector));
                return Err(entry.fault(reason));
            }
        }
        Ok(())
    }

    /// The doubts about the commas in lists of values.
    pub(super) fn list_doubts(&self) -> impl Iterator<Item = Notice> {
        let entries = self.values.iter().chain(self.outputs);
        entries
            .filter_map(|entry| Some((LIKELY_SLIP, entry.fault(entry.doubt.as_ref()?).to_string())))
    }

    pub(super) fn dependence(&self) -> Dependence<'a> {
        let &Self { correlations, rank_correlations, copula, .. } = self;
        Dependence { correlations, rank_correlations, copula }
    }

    pub(super) fn units(
        &self,
        simulator: Option<&SimulatorSettings>,
    ) -> Result<HashMap<String, String>, TextError> {
        let mut names =
            [self.inputs, self.values, self.outputs, self.statistics].map(keys).concat();
        let readings = simulator.iter().flat_map(|settings| settings.readings());
        names.extend(readings.map(|reading| reading.name.clone()));
        units::read(self.units, names, simulator.is_none_or(SimulatorSettings::is_deck))
    }
}

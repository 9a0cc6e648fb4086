//! Model files. `docs/model-files.md` defines them.

use std::path::Path;

use rqmc::transform::{Factorization, GaussianCopula, Marginals, Transform};

use super::{
    Body, MOST_INPUTS, Model, distribution,
    sections::{self, Entry, Value},
    simulator::Simulator,
};
use crate::{formula::Formulas, names};

const FORMAT: &str = "1";
const TABLES: [&str; 5] = ["inputs", "correlations", "values", "outputs", "simulator"];

pub(super) fn read(text: &str, path: &Path) -> Result<Model, String> {
    let entries = sections::read(text)?;
    let [inputs, correlations, values, outputs, simulator] = tables(&entries)?;
    if inputs.len() > MOST_INPUTS || outputs.len() > MOST_INPUTS {
        return Err(format!("a model can have at most {MOST_INPUTS} inputs, and as many outputs"));
    }
    names::check(&Vec::from_iter(
        inputs.iter().chain(values).chain(outputs).map(|entry| &entry.key),
    ))?;
    let keys = |entries: &[Entry]| Vec::from_iter(entries.iter().map(|entry| entry.key.clone()));
    let (names, mut definition) = (keys(inputs), String::new());
    if names.is_empty() {
        return Err("it has no [inputs]".into());
    }

    let (mut constants, mut formulas, mut laws) =
        (Formulas::new(&[]), Formulas::new(&names), Vec::new());
    for entry in values.iter().filter(|entry| matches!(entry.value, Value::Number(_))) {
        constants.define(&entry.key, entry.text()?, false).map_err(|reason| entry.fault(reason))?;
    }
    for entry in inputs {
        let (law, spelling) = distribution::parse(entry.text()?, &mut constants)
            .map_err(|reason| entry.fault(reason))?;
        definition += &format!("{} ~ {spelling}\n", entry.key);
        laws.push(law);
    }
    for (entry, is_output) in
        values.iter().map(|entry| (entry, false)).chain(outputs.iter().map(|entry| (entry, true)))
    {
        formulas
            .define(&entry.key, entry.text()?, is_output)
            .map_err(|reason| entry.fault(reason))?;
        definition +=
            &format!("{} = {}\n", entry.key, entry.text()?.split_whitespace().collect::<String>());
    }
    let transform = correlate(Marginals::new(laws), correlations, &names, &mut definition)?;
    let body = match (outputs, simulator) {
        ([], []) => Body::Missing,
        (_, []) => Body::Formulas(formulas.compile()),
        ([], _) => Body::Simulator(read_simulator(simulator, path, &mut definition)?),
        _ => return Err("it has both [outputs] and a [simulator]; keep one".into()),
    };
    let (name, is_correlated) = (path.display().to_string(), !correlations.is_empty());
    Ok(Model {
        name,
        inputs: names,
        outputs: keys(outputs),
        is_correlated,
        definition,
        transform: Some(transform),
        body,
    })
}

/// The entries of each of [`TABLES`].
fn tables(entries: &[Entry]) -> Result<[&[Entry]; 5], String> {
    if let Some(entry) = entries.iter().find(|entry| names::fold(&entry.key) == "format")
        && entry.text()? != FORMAT
    {
        return Err(entry.fault(format!("this release reads only format {FORMAT}; upgrade it")));
    }
    let mut tables = [None; 5];
    for entry in entries {
        match (&entry.value, names::fold(&entry.key).as_str()) {
            (Value::Table(table), _) => {
                let place = names::find("table", &entry.key, &TABLES)
                    .map_err(|reason| entry.fault(reason))?;
                if tables[place].replace(&table[..]).is_some() {
                    return Err(entry.fault("this table is there twice"));
                }
            }
            (_, "format" | "title" | "description") => (),
            _ => return Err(entry.fault("it must come under a heading, such as [inputs]")),
        }
    }
    Ok(tables.map(Option::unwrap_or_default))
}

fn number(entry: &Entry) -> Result<f64, String> {
    let text = entry.text()?.trim();
    text.parse().or(text.replace(',', ".").parse()).map_err(|_| entry.fault("it must be a number"))
}

/// Pairs are written `a.b = 0.5`, or `"a, b" = 0.5`.
fn correlate(
    marginals: Marginals,
    entries: &[Entry],
    inputs: &[String],
    definition: &mut String,
) -> Result<Box<dyn Transform>, String> {
    let dim = inputs.len();
    if entries.is_empty() {
        return Ok(Box::new(marginals));
    } else if dim > 2048 {
        return Err("a model with correlations can have at most 2048 inputs".into());
    }
    let mut pairs = Vec::new();
    for entry in entries {
        match (&entry.value, entry.key.split_once([',', ';'])) {
            (Value::Table(others), _) => {
                pairs.extend(others.iter().map(|other| ([entry.key.as_str(), &other.key], other)))
            }
            (_, Some((first, second))) => pairs.push(([first, second], entry)),
            _ => {
                return Err(
                    entry.fault("write two inputs and their correlation, as in radius.reach = 0.5")
                );
            }
        }
    }
    let mut matrix = Vec::from_iter((0..dim * dim).map(|k| (k % (dim + 1) == 0).then_some(1.0)));
    for (pair, entry) in pairs {
        let [i, j] = pair
            .map(|name| names::find("input", name, inputs).map_err(|reason| entry.fault(reason)));
        let (i, j, value) = (i?, j?, number(entry)?);
        if !(-1.0..=1.0).contains(&value) || matrix[i * dim + j].is_some_and(|old| old != value) {
            return Err(entry.fault(
                "a correlation must lie between -1 and 1, for two inputs that have no other",
            ));
        }
        (matrix[i * dim + j], matrix[j * dim + i]) = (Some(value), Some(value));
        *definition += &format!("{i} {j} {value:?}\n");
    }
    let matrix = Vec::from_iter(matrix.into_iter().map(Option::unwrap_or_default));
    let copula = GaussianCopula::new(marginals, &matrix, Factorization::Cholesky);
    Ok(Box::new(copula.map_err(|error| format!("[correlations]: {error}"))?))
}

fn read_simulator(
    entries: &[Entry],
    path: &Path,
    definition: &mut String,
) -> Result<Simulator, String> {
    let mut settings = [None; 3];
    for entry in entries {
        let place = names::find("setting", &entry.key, &["command", "batch", "timeout"])
            .map_err(|reason| entry.fault(reason))?;
        if settings[place].replace(entry).is_some() {
            return Err(entry.fault("this setting is there twice"));
        }
    }
    let [command, batch, timeout] = settings;
    let Some(Value::List(words)) =
        command.map(|entry| &entry.value).filter(|value| **value != Value::List(Vec::new()))
    else {
        return Err("[simulator] needs a list, as in command = [\"python3\", \"pump.py\"]; no shell splits it".into());
    };
    *definition += &words.join("\0");
    let mut simulator = Simulator::new(words, path.parent().unwrap_or(path))?;
    let batch =
        batch.map(|entry| crate::count::parse(entry.text()?).map_err(|reason| entry.fault(reason)));
    simulator.limit(batch.transpose()?, timeout.map(number).transpose()?)?;
    Ok(simulator)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use rqmc::Integration;

    const PIECES: &str = r#"(\[inputs\]\n|\[outputs\]\n|\[values\]\n|\[correlations\]\n|[abc] = "(normal|beta|t|categorical)\((1|0,5|a|-1|;|, ){1,3}\)"\n|[cd] = "(a|b|c|\+|\*){1,3}"\n|a\.[ab] = [01]\.5\n|c = 2\n|["=\[é\r]){0,8}"#;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_text_is_refused_or_has_its_own_shape(rest in PIECES) {
            let text = format!("[inputs]\nz = \"uniform(0, 1)\"\n{rest}");
            if let Ok(model) = super::read(&text, "m.toml".as_ref()) {
                prop_assert_eq!(&model.inputs[0], "z");
                let estimate = Integration::new(&model).n(4).seed(1).threads(1).run();
                prop_assert_eq!(estimate.map_or(0, |estimate| estimate.outputs().len()), model.outputs.len());
            }
        }
    }
}

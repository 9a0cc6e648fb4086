//! A model that is another program: CSV rows of inputs go in, and as many rows of outputs come out.

mod output;
mod process;

use std::{
    io,
    path::{Path, PathBuf},
    process::Command,
};

use rqmc::model::SimulatorSettings;

use self::{
    output::{Fault, Output},
    process::Finished,
};
use crate::writers::{header::quote, report::assignments};

pub(crate) struct Simulator {
    pub(crate) settings: SimulatorSettings,
    /// The folder of the model file, in which the program runs.
    folder: PathBuf,
    probed: Option<Probed>,
}

/// The row that [`Simulator::probe`] ran, kept so that it need not be run again.
struct Probed {
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

/// The headers of the tables that a simulator reads and writes.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a> {
    pub(crate) inputs: &'a [String],
    /// Empty while the outputs are not yet known.
    pub(crate) outputs: &'a [String],
}

impl Simulator {
    pub(crate) fn new(settings: SimulatorSettings, model_file: &Path) -> io::Result<Self> {
        let folder = Path::new(".").join(model_file.parent().unwrap_or(model_file));
        Ok(Self { settings, folder: std::path::absolute(folder)?, probed: None })
    }

    /// The names of its outputs, from a run on one row.
    pub(crate) fn probe(&mut self, inputs: &[String], row: &[f64]) -> Result<Vec<String>, String> {
        let Output { names, values } = self.run(Names { inputs, outputs: &[] }, row)?;
        self.probed = Some(Probed { inputs: row.into(), outputs: values });
        Ok(names)
    }

    /// Writes a row of `values` for each of the `rows` of inputs, with one process for each batch.
    pub(crate) fn evaluate(
        &self,
        names: Names<'_>,
        mut rows: &[f64],
        mut values: &mut [f64],
    ) -> Result<(), String> {
        if let Some(Probed { inputs, outputs }) = &self.probed
            && rows.starts_with(inputs)
        {
            values[..outputs.len()].copy_from_slice(outputs);
            rows = &rows[inputs.len()..];
            values = &mut values[outputs.len()..];
        }
        let len = self.settings.batch().min(1 << 10) as usize;
        let batches = rows.chunks(len * names.inputs.len());
        for (rows, values) in batches.zip(values.chunks_mut(len * names.outputs.len())) {
            values.copy_from_slice(&self.run(names, rows)?.values);
        }
        Ok(())
    }

    fn run(&self, Names { inputs, outputs }: Names<'_>, rows: &[f64]) -> Result<Output, String> {
        let rows = Vec::from_iter(rows.chunks(inputs.len()));
        if let Some(row) = rows.iter().find(|row| !row.iter().all(|x| x.is_finite())) {
            return Err(format!(
                "an input is not finite, where {}; randomize the points",
                assignments(inputs, row)
            ));
        }
        let count = rows.len();
        let known = (!outputs.is_empty()).then(|| outputs.to_vec());
        let table = input_table(inputs, &rows);
        let finished = process::run(self.command(), table, self.settings.timeout(), move |pipe| {
            output::read(pipe, known, count)
        });
        let Finished { trouble, result, errors } = finished.map_err(|error| {
            format!("cannot run the simulator {:?}: {error}", self.settings.command()[0])
        })?;
        // How the process ended says more than what it left of its table.
        let fault = match (trouble, result) {
            (None, Some(Ok(output))) => return Ok(output),
            (None, Some(Err(fault))) => fault,
            (Some(reason), Some(Err(fault))) => Fault { reason, ..fault },
            (trouble, _) => Fault { reason: trouble.unwrap_or_default(), row: 0 },
        };
        Err(explain(&fault, inputs, &rows, &errors))
    }

    fn command(&self) -> Command {
        let words = self.settings.command();
        let program = Path::new(&words[0]);
        // A program with a path is found from the model's folder, on every system.
        let has_path = program.components().count() > 1;
        let mut command =
            Command::new(if has_path { self.folder.join(program) } else { program.into() });
        command.args(&words[1..]).current_dir(&self.folder);
        command
    }
}

/// The CSV text that a simulator reads.
fn input_table(names: &[String], rows: &[&[f64]]) -> String {
    let mut text = Vec::from_iter(names.iter().map(|name| quote(name))).join(",");
    let mut digits = ryu::Buffer::new();
    for row in rows {
        for (k, &x) in row.iter().enumerate() {
            text.push(if k == 0 { '\n' } else { ',' });
            text.push_str(digits.format(x));
        }
    }
    text + "\n"
}

/// The message for a failed batch, with the inputs at fault and the end of the standard error.
fn explain(fault: &Fault, names: &[String], rows: &[&[f64]], errors: &str) -> String {
    let count = rows.len();
    let mut message = format!(
        "the simulator {}\nit was given {count} rows, and these are the first without a good result:",
        fault.reason
    );
    for (row, number) in rows.iter().zip(1..).skip(fault.row.min(count - 1)).take(3) {
        message += &format!("\n  row {number}: {}", assignments(names, row));
    }
    match errors.trim() {
        "" => message + "\nits standard error is empty",
        errors => message + "\nits standard error ends with:\n  " + &errors.replace('\n', "\n  "),
    }
}

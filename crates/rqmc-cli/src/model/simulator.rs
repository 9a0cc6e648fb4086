//! A model that is another program: CSV rows of inputs go in, and as many rows of outputs come out.

mod output;
mod process;

use std::{
    io,
    path::{Path, PathBuf},
    process::Command,
};

use rqmc::model::SimulatorSettings;

use self::output::Output;
use super::assignments;
use crate::names;

pub(super) struct Simulator {
    pub(super) settings: SimulatorSettings,
    /// The folder of the model file, in which the program runs.
    folder: PathBuf,
    /// The inputs and outputs of the [`probe`](Self::probe).
    known: Option<[Vec<f64>; 2]>,
}

impl Simulator {
    pub(super) fn new(settings: SimulatorSettings, model_file: &Path) -> io::Result<Self> {
        let folder = Path::new(".").join(model_file.parent().unwrap_or(model_file));
        Ok(Self { settings, folder: std::path::absolute(folder)?, known: None })
    }

    /// The names of its outputs, from a run on one row.
    pub(super) fn probe(&mut self, inputs: &[String], row: &[f64]) -> Result<Vec<String>, String> {
        let Output { names, values } = self.run(inputs, None, row)?;
        self.known = Some([row.into(), values]);
        Ok(names)
    }

    pub(super) fn evaluate(
        &self,
        [inputs, outputs]: [&[String]; 2],
        mut rows: &[f64],
        mut values: &mut [f64],
    ) -> Result<(), String> {
        if let Some([row, known]) = self.known.as_ref().filter(|[row, _]| rows.starts_with(row)) {
            values[..known.len()].copy_from_slice(known);
            (rows, values) = (&rows[row.len()..], &mut values[known.len()..]);
        }
        let len = self.settings.batch().min(1 << 10) as usize;
        for (rows, values) in
            rows.chunks(len * inputs.len()).zip(values.chunks_mut(len * outputs.len()))
        {
            values.copy_from_slice(&self.run(inputs, Some(outputs), rows)?.values);
        }
        Ok(())
    }

    fn run(
        &self,
        inputs: &[String],
        outputs: Option<&[String]>,
        rows: &[f64],
    ) -> Result<Output, String> {
        let rows = Vec::from_iter(rows.chunks(inputs.len()));
        if let Some(row) = rows.iter().find(|row| !row.iter().all(|x| x.is_finite())) {
            return Err(format!(
                "an input is not finite, where {}; randomize the points",
                assignments(inputs, row)
            ));
        }
        let (mut text, mut digits) = (
            Vec::from_iter(inputs.iter().map(|name| names::quote(name))).join(","),
            ryu::Buffer::new(),
        );
        for (k, x) in rows.iter().flat_map(|row| row.iter().enumerate()) {
            text.push(if k == 0 { '\n' } else { ',' });
            text.push_str(digits.format(*x));
        }
        // A program with a path is found from the model's folder, on every system.
        let program = Path::new(&self.settings.command()[0]);
        let mut command = Command::new(if program.components().count() > 1 {
            self.folder.join(program)
        } else {
            program.into()
        });
        command.args(&self.settings.command()[1..]).current_dir(&self.folder);

        let (count, outputs) = (rows.len(), outputs.map(<[String]>::to_vec));
        let finished = process::run(command, text + "\n", self.settings.timeout(), move |pipe| {
            output::read(pipe, outputs, count)
        });
        let finished = finished.map_err(|error| {
            format!("cannot run the simulator {:?}: {error}", self.settings.command()[0])
        })?;
        let (reason, done) = match (finished.trouble, finished.result) {
            (None, Some(Ok(output))) => return Ok(output),
            (None, Some(Err(fault))) => (fault.reason, fault.row),
            (trouble, result) => (
                trouble.unwrap_or_default(),
                result.and_then(Result::err).map_or(0, |fault| fault.row),
            ),
        };
        let done = done.min(count - 1);
        let shown = rows
            .iter()
            .zip(1..)
            .skip(done)
            .take(3)
            .map(|(row, k)| format!("\n  row {k}: {}", assignments(inputs, row)));
        let errors = match finished.errors.trim() {
            "" => "its standard error is empty".into(),
            errors => format!("its standard error ends with:\n  {}", errors.replace('\n', "\n  ")),
        };
        Err(format!(
            "the simulator {reason}\nit was given {count} rows, and these are the first without a good result:{}\n{errors}",
            shown.collect::<String>()
        ))
    }
}

//! A table of every run of a model: its replicate, its index, its inputs and its outputs.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use rqmc::{Block, Error, Layout, model::text::fold};

use crate::{
    draft::Draft,
    model::Model,
    report::Report,
    same_file::would_replace,
    table::{Format, Table, check_numbering, is_numbering},
};

/// The inputs that are made again at once. They fill half a megabyte.
const VALUES_AT_ONCE: usize = 1 << 16;

/// A CSV file for the inputs and outputs of every run of a study, which
/// [`ResultFiles`](crate::ResultFiles) can read.
#[derive(Clone, Debug)]
pub struct SampleFile(PathBuf);

impl SampleFile {
    /// Finds out what it can before a costly run, and changes nothing. `checkpoint` is the path of
    /// the study's checkpoint, which the samples must not replace, as they must not a file of the model.
    ///
    /// # Errors
    ///
    /// `unwritable_file` or `write_failed`, and `invalid` if an input or an output is named as the
    /// columns that number the rows are.
    pub fn new(path: &Path, model: &Model, checkpoint: Option<&Path>) -> Result<Self, Error> {
        let mut others = checkpoint.map(PathBuf::from).into_iter().chain(model.files());
        let fault = if path.as_os_str() == "-" {
            Some("standard output holds the report")
        } else if others.any(|other| would_replace(path, &other)) {
            Some("it would replace the checkpoint, or one of the model's files")
        } else if !matches!(Format::of(Some(path)), Ok(Format::Csv)) {
            Some("the samples are CSV")
        } else {
            None
        };
        if let Some(fault) = fault {
            let message = format!("cannot save the samples as {}: {fault}", path.display());
            return Err(Error::other("unwritable_file", message));
        }
        check_numbering("input", model.inputs())?;
        // A simulator's result gives way, as its name may not be the user's to choose.
        if !model.has_simulator() {
            check_numbering("output", model.outputs())?;
        }
        Draft::check(path)?;
        Ok(Self(path.into()))
    }

    /// Writes the runs of a plain mean, whose first index was `start`. The inputs are made again from
    /// the points, so the study need only `keep` its values.
    ///
    /// # Errors
    ///
    /// `write_failed`, or [`Error::NotApplicable`] if the values were not kept.
    pub fn write(&self, model: &Model, report: &Report, start: u64) -> Result<(), Error> {
        let unkept = || Error::not_applicable("a file of samples", "the study kept no values");
        let estimate = report.findings.estimate().ok_or_else(unkept)?;
        let outcomes = estimate.outcomes().ok_or_else(unkept)?;
        let n = estimate.n() as usize;
        let table = Table::unchecked(Format::Csv, names(model), estimate.n())
            .replicates(Some(estimate.replicates()))
            .whole_inputs_of(model);
        let len = (VALUES_AT_ONCE / model.inputs().len()).max(1);
        let mut draft = Draft::new(&self.0, table.least_size())?;
        draft.write(&table.header())?;
        let mut inputs = Block::new();
        let mut rows = Vec::new();
        let mut bytes = Vec::new();
        for replicate in 0..estimate.replicates() {
            let points = report.findings.sampler().replicate(estimate.seed(), replicate)?;
            let column = |output| outcomes.values(replicate, output);
            let outputs = Vec::from_iter((0..model.outputs().len()).map(column));
            // This is empty unless failed runs are skipped.
            let log_weights = column(report.columns);
            for first in (0..n).step_by(len) {
                let index = start + first as u64;
                inputs.fill(&points, index, len.min(n - first), Layout::Columns)?;
                model.to_inputs(&mut inputs)?;
                rows.clear();
                for (inputs, row) in inputs.rows().zip(first..) {
                    let has_failed = log_weights.get(row).is_some_and(|log| *log < 0.0);
                    let cell = |column: &Vec<f64>| if has_failed { f64::NAN } else { column[row] };
                    rows.extend_from_slice(inputs);
                    rows.extend(outputs.iter().map(cell));
                }
                table.encode(&rows, replicate, index, &mut bytes);
                draft.write(&bytes)?;
            }
        }
        draft.finish().map(drop)
    }
}

/// A simulator's output may have the name of an input, or of a column that numbers the rows. The
/// runs are made by then, so a name gives way.
fn names(model: &Model) -> Vec<String> {
    let outputs = HashSet::<String>::from_iter(model.outputs().iter().map(|name| fold(name)));
    let input = |name: &String| {
        if outputs.contains(&fold(name)) { format!("{name} (input)") } else { name.clone() }
    };
    let output =
        |name: &String| if is_numbering(name) { format!("{name} (output)") } else { name.clone() };
    model.inputs().iter().map(input).chain(model.outputs().iter().map(output)).collect()
}

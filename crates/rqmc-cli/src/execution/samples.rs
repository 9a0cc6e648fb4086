//! A table of every run of a model: its replicate, its index, its inputs and its outputs.

use std::path::Path;

use rqmc::{Block, Integrand, Layout, Outcomes, Sampler, model::text::fold};

use crate::{
    failure::Failure,
    model::Model,
    writers::{
        destination::{Draft, is_stream, write_to},
        point_format::{Format, Table, check_numbering},
    },
};

pub(crate) struct SampleFile<'a>(&'a Path);

impl<'a> SampleFile<'a> {
    /// Finds out what it can before a costly run, and changes nothing.
    pub(crate) fn new(
        path: &'a Path,
        model: &Model,
        checkpoint: Option<&Path>,
    ) -> Result<Self, Failure> {
        let whole = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        let mut others = checkpoint.into_iter().chain([Path::new(&model.name)]);
        let fault = if path == "-".as_ref() as &Path {
            Some("standard output holds the report")
        } else if others.any(|other| whole(other) == whole(path)) {
            Some("it would replace the model or the checkpoint")
        } else if !matches!(Format::of(Some(path)), Ok(Format::Csv)) {
            Some("the samples are CSV")
        } else {
            None
        };
        if let Some(fault) = fault {
            return Err(Failure::Usage(format!(
                "cannot save the samples as {}: {fault}",
                path.display()
            )));
        }
        check_numbering("input", &model.inputs)?;
        check_numbering("output", &model.outputs)?;
        if !is_stream(path) || path.is_dir() {
            Draft::beside(path, 0).map_err(|error| Failure::writing(path.display(), &error))?;
        }
        Ok(Self(path))
    }

    /// The inputs are made again from the points, so only the outputs were kept.
    pub(crate) fn write(
        &self,
        model: &Model,
        sampler: &Sampler,
        start: u64,
        outcomes: &Outcomes,
    ) -> Result<(), Failure> {
        let run = outcomes.mean();
        let table = Table {
            format: Format::Csv,
            names: names(model),
            is_whole: model.whole_inputs(),
            runs: 1,
            n: run.n(),
            replicates: Some(run.replicates()),
        };
        let len = ((1 << 16) / model.dim()).max(1);
        write_to(Some(self.0), table.least_size(), |sink| {
            sink(&table.header())?;
            let (mut inputs, mut rows, mut bytes) = (Block::new(), Vec::new(), Vec::new());
            for replicate in 0..run.replicates() {
                let points = sampler.replicate(run.seed(), replicate)?;
                let outputs =
                    Vec::from_iter((0..model.outputs.len()).map(|k| outcomes.values(replicate, k)));
                // This is empty unless failed runs are skipped.
                let log_weights = outcomes.values(replicate, model.outputs());
                for first in (0..run.n() as usize).step_by(len) {
                    let index = start + first as u64;
                    inputs.fill(
                        &points,
                        index,
                        len.min(run.n() as usize - first),
                        Layout::Columns,
                    )?;
                    model.to_inputs(&mut inputs)?;
                    rows.clear();
                    for (inputs, row) in inputs.rows().zip(first..) {
                        rows.extend_from_slice(inputs);
                        let has_failed = log_weights.get(row).is_some_and(|log| *log < 0.0);
                        rows.extend(
                            outputs
                                .iter()
                                .map(|column| if has_failed { f64::NAN } else { column[row] }),
                        );
                    }
                    table.encode(&rows, replicate, index, &mut bytes);
                    sink(&bytes)?;
                }
            }
            Ok(())
        })
    }
}

/// A simulator's output may have the name of an input, or of a column that numbers the rows. The
/// runs are made by then, so a name gives way.
fn names(model: &Model) -> Vec<String> {
    let outputs =
        std::collections::HashSet::<String>::from_iter(model.outputs.iter().map(|name| fold(name)));
    let input = |name: &String| {
        if outputs.contains(&fold(name)) { format!("{name} (input)") } else { name.clone() }
    };
    let output = |name: &String| match check_numbering("output", std::slice::from_ref(name)) {
        Ok(()) => name.clone(),
        Err(_) => format!("{name} (output)"),
    };
    model.inputs.iter().map(input).chain(model.outputs.iter().map(output)).collect()
}

//! Checking the rows of a design for sensitivity by their inputs, and putting them in the model's order.

use rqmc::{
    Error,
    model::{Notice, text::shorten},
    stats::SensitivityDesign,
};

use super::{others::Others, place::Place};
use crate::{errors::bad_file, skipped::SkippedRun};

/// A message lists this many names at most.
const MOST_LISTED: usize = 8;

/// The rows of a design as they were read, in order of replicate, point and run.
pub(super) struct DesignRows<'a> {
    pub(super) design: &'a SensitivityDesign,
    /// The names of the model's inputs.
    pub(super) inputs: &'a [String],
    pub(super) is_correlated: bool,
    pub(super) others: &'a Others,
    /// The first index, the points in each replicate, and the replicates.
    pub(super) start: u64,
    pub(super) n: usize,
    pub(super) replicates: usize,
    /// Whether the rows are only counted, by Dakota's `eval_id`.
    pub(super) is_dakotas: bool,
}

/// Those rows in the order of the model's design.
pub(crate) struct Arranged {
    /// The row that each run of each point of the model's design is.
    pub(crate) rows: Vec<usize>,
    /// The column of each input in that order, which is empty if the files lack it.
    pub(crate) inputs: Vec<Vec<f64>>,
    /// The first index, and the points in each replicate.
    pub(crate) start: u64,
    pub(crate) n: usize,
    pub(crate) is_dakotas: bool,
}

fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter();
    let shown = Vec::from_iter(names.by_ref().take(MOST_LISTED).map(|name| shorten(name)));
    shown.join(", ") + if names.next().is_some() { ", ..." } else { "" }
}

fn in_order(column: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().filter_map(|&row| column.get(row).copied()).collect()
}

impl DesignRows<'_> {
    fn len(&self) -> usize {
        self.replicates * self.n * self.design.runs()
    }

    fn row_of(&self, place: Place) -> usize {
        let point = place.replicate as usize * self.n + (place.index - self.start) as usize;
        point * self.design.runs() + place.mixture as usize
    }

    fn column(&self, name: &str, names: &[String]) -> Vec<f64> {
        self.others.column(name, names, self.len(), |place| self.row_of(place))
    }

    pub(super) fn arrange(&self, warnings: &mut Vec<Notice>) -> Result<Arranged, Error> {
        // The columns are held as they were read, in order, and once more while an order is tried.
        let bytes = 3 * (self.others.len() * size_of::<f64>()) as u128;
        rqmc::check_memory("checking these rows", bytes, "leave out the columns of other results")?;
        let columns = Vec::from_iter(self.inputs.iter().map(|name| self.column(name, self.inputs)));
        let missing = self.inputs.iter().zip(&columns).filter(|(_, column)| column.is_empty());
        let missing = Vec::from_iter(missing.map(|(name, _)| name));
        if !missing.is_empty() {
            warnings.push(self.explain(&missing)?);
        }
        let rows = if missing.len() == self.inputs.len() {
            Vec::from_iter(0..self.len())
        } else if self.is_dakotas {
            self.match_counted_rows(&columns)?
        } else {
            self.match_numbered_rows(&columns)?
        };
        let inputs = columns.into_iter().map(|column| in_order(&column, &rows)).collect();
        Ok(Arranged { rows, inputs, start: self.start, n: self.n, is_dakotas: self.is_dakotas })
    }

    /// Gives skipped runs, which were read at these `places`, those that they have in the order of `rows`.
    pub(super) fn relocate(&self, skipped: &mut [SkippedRun], places: &[Place], rows: &[usize]) {
        let mut points = vec![0; rows.len()];
        for (position, &row) in rows.iter().enumerate() {
            points[row] = position / self.design.runs();
        }
        for (run, &place) in skipped.iter_mut().zip(places) {
            let point = points[self.row_of(place)];
            run.replicate = point / self.n;
            run.index = self.start + (point % self.n) as u64;
        }
    }

    /// The warning about inputs that have no column, or an error if the files have others in their place.
    fn explain(&self, missing: &[&String]) -> Result<Notice, Error> {
        let names = self.others.names_beside(self.inputs);
        let is_input = |name: &&String| {
            let column = self.column(name, &names);
            // Dakota always writes its variables, though in an order that is not known yet.
            self.design.could_be_input(&column) || self.is_dakotas && !column.is_empty()
        };
        let foreign = Vec::from_iter(names.iter().filter(is_input));
        // A result that depends on one input looks like an input, so a few such columns prove nothing.
        if foreign.len() >= missing.len() {
            return Err(bad_file(format!(
                "the results have no column for the model's {}, and have {} instead; give the model \
                 that the design was made for, or give the columns its names",
                list(missing.iter().copied()),
                list(foreign)
            )));
        }
        let text = format!(
            "the results have no column for {}, so the rows are taken on trust to be one design's, \
             with the runs of each point together and the inputs in the model's order; keep the \
             inputs' columns to have that checked",
            list(missing.iter().copied())
        );
        Ok(("design_unchecked", text))
    }

    fn match_numbered_rows(&self, columns: &[Vec<f64>]) -> Result<Vec<usize>, Error> {
        let runs = self.design.runs();
        let misfit = match self.design.match_runs(columns) {
            Ok(order) => {
                let firsts = (0..self.len()).step_by(runs);
                return Ok(firsts
                    .flat_map(|first| order.iter().map(move |run| first + run))
                    .collect());
            }
            Err(misfit) => misfit,
        };
        let values = &columns[misfit.input][misfit.point * runs..];
        let cause = if self.is_correlated {
            "the rows come from different seeds, or the model has other correlations than the \
             design's, or lists its correlated inputs in another order"
        } else {
            "the rows come from different seeds or models, or their columns were sorted apart"
        };
        Err(bad_file(format!(
            "the rows are not of one design: at replicate {}, index {}, {} is {:?} in mixture {}, and \
             should repeat the {:?} of mixture {}; {cause}",
            misfit.point / self.n,
            self.start + (misfit.point % self.n) as u64,
            shorten(&self.inputs[misfit.input]),
            values[misfit.run],
            misfit.run,
            values[misfit.source],
            misfit.source,
        )))
    }

    /// The rows are one study, or one for each replicate, in any order that the design knows.
    fn match_counted_rows(&self, columns: &[Vec<f64>]) -> Result<Vec<usize>, Error> {
        let by_replicate = || {
            let len = self.len() / self.replicates;
            let mut rows = Vec::new();
            for first in (0..self.len()).step_by(len) {
                let part =
                    |column: &Vec<f64>| column.iter().skip(first).take(len).copied().collect();
                let found = self.design.match_rows(&Vec::from_iter(columns.iter().map(part)))?;
                rows.extend(found.into_iter().map(|row| first + row));
            }
            Some(rows)
        };
        self.design.match_rows(columns).or_else(by_replicate).ok_or_else(|| {
            bad_file(format!(
                "the inputs of the {} rows do not have the pattern of a design for sensitivity with {} \
                 runs a point; Dakota writes one under variance_based_decomp, and the model must list \
                 all of its variables",
                self.len(),
                self.design.runs()
            ))
        })
    }
}

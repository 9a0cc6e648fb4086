//! Saltelli's samples, in the orders in which other programs write them.

use qmc_core::{Error, Warning};

use super::{
    Analysis, Sensitivity, SensitivityDesign,
    design::{A, B},
};
use crate::Plan;

/// Samples with no replicates are cut into at most this many parts, a plan's default replicates.
const MOST_PARTS: usize = 10;

/// An order of the rows of a design whose runs have no numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum RowOrder {
    /// Point by point, as this library makes them: A, B, and then the hybrids.
    Points,
    /// Point by point, as SALib makes them: A, the hybrids, and then B.
    Salib,
    /// Run by run, for all points at once: all of A, all of B, and then A with each column of B.
    Blocks,
    /// Likewise, as Dakota makes them. Its hybrids are B with each column of A, so the two swap roles.
    Dakota,
}

impl RowOrder {
    const ALL: [Self; 4] = [Self::Salib, Self::Points, Self::Dakota, Self::Blocks];

    /// The row of each run of each point, in a table of so many `points` with so many `runs` each.
    fn rows(self, points: usize, runs: usize) -> impl Iterator<Item = usize> {
        let row = move |point: usize, run: usize| match (self, run) {
            (Self::Points, _) | (Self::Salib, A) => point * runs + run,
            (Self::Salib, B) => point * runs + runs - 1,
            (Self::Salib, _) => point * runs + run - 1,
            (Self::Dakota, A) => B * points + point,
            (Self::Dakota, B) => A * points + point,
            (Self::Blocks | Self::Dakota, _) => run * points + point,
        };
        (0..points).flat_map(move |point| (0..runs).map(move |run| row(point, run)))
    }
}

impl SensitivityDesign {
    /// The row of each run of each point, if the rows are this design's in any usual order. `inputs` are as
    /// for [`match_runs`](Self::match_runs), with a value for each row.
    #[doc(hidden)]
    pub fn match_rows(&self, inputs: &[Vec<f64>]) -> Option<Vec<usize>> {
        RowOrder::ALL.into_iter().find_map(|order| self.match_rows_in(inputs, order))
    }

    fn match_rows_in(&self, inputs: &[Vec<f64>], order: RowOrder) -> Option<Vec<usize>> {
        let runs = self.runs();
        let count = inputs.iter().map(Vec::len).max()?;
        if count == 0 || !count.is_multiple_of(runs) {
            return None;
        }
        let rows = Vec::from_iter(order.rows(count / runs, runs));
        let arrange =
            |column: &Vec<f64>| rows.iter().filter_map(|&row| column.get(row).copied()).collect();
        let matched = self.match_runs(&Vec::from_iter(inputs.iter().map(arrange))).ok()?;
        Some(rows.chunks(runs).flat_map(|point| matched.iter().map(|&run| point[run])).collect())
    }
}

impl Sensitivity {
    /// The indices from Saltelli's samples, as SALib or Dakota makes them. The plan gives the level.
    ///
    /// `samples` has a row of `dim` inputs for each run. For each point, SALib writes A, each A with one
    /// input from B, perhaps each B with one from A, and then B. Dakota writes all of A, all of B, and
    /// then B with each column of A. The samples show which of those they are, and the indices are in
    /// the order of their columns.
    ///
    /// `values` has a row of outputs for each run. They are one replicate, so up to ten equal parts of
    /// it stand for replicates, with a warning.
    ///
    /// # Errors
    ///
    /// If the samples have no such pattern, or the values are not a row for each.
    pub fn analyze_saltelli(
        plan: &Plan,
        dim: usize,
        samples: &[f64],
        values: &[f64],
    ) -> Result<Analysis, Error> {
        let (design, rows) = recognize(dim, samples)?;
        if values.is_empty() || !values.len().is_multiple_of(rows.len()) {
            let reason = format!("there are {} of them, for {} samples", values.len(), rows.len());
            return Err(Error::invalid("values", reason));
        }
        let outputs = values.len() / rows.len();
        let ours = rows.iter().flat_map(|row| &values[row * outputs..][..outputs]);
        let ours = Vec::from_iter(ours.copied());
        let points = rows.len() / design.runs();
        let parts = (2..=MOST_PARTS).rev().find(|&parts| points.is_multiple_of(parts)).unwrap_or(1);
        let mut analysis = design.analyze(&plan.clone().replicates(parts), &ours, outputs)?;
        if parts > 1 {
            analysis.warnings.push(Warning::PartsAsReplicates);
        }
        Ok(analysis)
    }
}

/// The design that the samples are, and the row of each of its runs.
fn recognize(dim: usize, samples: &[f64]) -> Result<(SensitivityDesign, Vec<usize>), Error> {
    let plain = Sensitivity::new().design(dim)?;
    if samples.len().is_multiple_of(dim) && samples.iter().all(|x| x.is_finite()) {
        let column = |j: usize| samples.iter().skip(j).step_by(dim).copied().collect();
        let inputs = Vec::from_iter((0..dim).map(column));
        // There may be too many inputs for second-order indices.
        let mirrored = Sensitivity::new().second_order(true).design(dim).ok();
        for design in mirrored.into_iter().chain([plain]) {
            if let Some(rows) = design.match_rows(&inputs) {
                return Ok((design, rows));
            }
        }
    }
    let reason = format!(
        "they are not Saltelli's for {dim} inputs, with the rows in their first order and no groups"
    );
    Err(Error::invalid("samples", reason))
}

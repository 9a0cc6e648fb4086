//! Reading any number of files of results into one tally.

use std::{io::Read, path::PathBuf};

use rqmc::{Error, Estimate, Guards, stats::Plan};

use super::{Ledger, Remarks, read};
use crate::{
    failure::Failure,
    readers::source,
    writers::{progress::Bar, warnings::Warnings},
};

/// Files of results, and what is known of their design.
pub(crate) struct ResultFiles<'a> {
    pub(crate) files: &'a [PathBuf],
    pub(crate) columns: &'a [String],
    /// Empty, or the limits of a value.
    pub(crate) bounds: &'a [f64],
    pub(crate) start: u64,
    pub(crate) n: Option<u64>,
    pub(crate) replicates: Option<u64>,
    /// The runs at each point: 1, but in a design for sensitivity.
    pub(crate) runs: u64,
    /// Whether a row with an empty cell, or with no finite number, is a run that failed.
    pub(crate) skips: bool,
}

impl<'a> ResultFiles<'a> {
    pub(crate) fn new(files: &'a [PathBuf], columns: &'a [String]) -> Self {
        Self {
            files,
            columns,
            bounds: &[],
            start: 0,
            n: None,
            replicates: None,
            runs: 1,
            skips: false,
        }
    }

    /// The estimate from all rows, and the warnings about it and about the files.
    pub(crate) fn estimate(&self, plan: Plan) -> Result<(Estimate, Warnings), Failure> {
        // The seed serves only the bootstrap, which should not vary from one reading to the next.
        let plan = if self.skips { plan.skip_failures()? } else { plan }.seed(0);
        let mut ledger =
            Ledger::new(plan.tally_results(self.columns.len() + usize::from(self.skips))?, self);
        let bar = Bar::new("reading");
        let size = self.files.iter().flat_map(std::fs::metadata).map(|file| file.len()).sum();
        let (mut done, mut remarks, mut notices) = (0, Remarks::default(), Vec::new());
        for path in self.files {
            let on_read = |len| {
                done += len;
                bar.show(done, size);
            };
            let reader = Counted { reader: source::open(path)?, on_read };
            read(reader, self, &mut ledger, &mut remarks)
                .map_err(|reason| Failure::Usage(format!("{}: {reason}", path.display())))?;
            notices.extend(
                remarks
                    .cut_short
                    .take()
                    .map(|text| ("row_cut_short", format!("{}: {text}", path.display()))),
            );
        }
        let estimate = match ledger.finish().map_err(Failure::Usage)?.estimate() {
            Err(Error::ZeroWeights) => {
                return Err(Failure::Usage("every row has a result that is missing".into()));
            }
            Ok(estimate) if self.skips && self.runs == 1 => estimate.with_skipped(),
            outcome => outcome?,
        };
        let n = estimate.n() / self.runs;
        if self.n.is_none() && remarks.is_dakotas {
            let text = "the file has no replicates, so its runs are taken to be independent, which is \
                        cautious for a Latin hypercube; if each replicate is N runs in a row, give -n N";
            notices.push(("taken_as_independent", text.into()));
        } else if self.n.is_none() && !n.is_power_of_two() {
            let text = format!(
                "n = {n} is no power of 2, so every replicate may lack its last rows; give -n to check"
            );
            notices.push(("rows_may_be_missing", text));
        }
        // The mean of a design for sensitivity is of no interest, and nor are its warnings.
        let mut warnings = Warnings::new(if self.runs == 1 { estimate.warnings() } else { &[] });
        notices.into_iter().for_each(|(code, text)| warnings.push(code, text));
        warnings.skipped = remarks.skipped;
        Ok((estimate, warnings))
    }

    /// All values in order of replicate, point and run, with NaN for those that failed. Also the number
    /// of replicates, and the warnings about the files.
    pub(crate) fn table(&self) -> Result<(Vec<f64>, usize, Warnings), Failure> {
        let (estimate, warnings) = self.estimate(Plan::new().guards(Guards::Off).keep(true))?;
        let outcomes = estimate.outcomes().expect("the plan keeps its values");
        let (rows, outputs) = (estimate.n() as usize, self.columns.len());
        let mut values = vec![0.0; estimate.replicates() * rows * outputs];
        for (replicate, table) in values.chunks_mut(rows * outputs).enumerate() {
            for output in 0..outputs {
                let column = table[output..].iter_mut().step_by(outputs);
                column
                    .zip(outcomes.values(replicate, output))
                    .for_each(|(out, value)| *out = value);
            }
            // This column is there only if failures are skipped.
            for (row, log_weight) in
                table.chunks_mut(outputs).zip(outcomes.values(replicate, outputs))
            {
                if log_weight < 0.0 {
                    row.fill(f64::NAN);
                }
            }
        }
        Ok((values, estimate.replicates(), warnings))
    }
}

/// A reader that tells `on_read` the number of bytes in each read.
struct Counted<R, F> {
    reader: R,
    on_read: F,
}

impl<R: Read, F: FnMut(u64)> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.reader.read(buffer).inspect(|&len| (self.on_read)(len as u64))
    }
}

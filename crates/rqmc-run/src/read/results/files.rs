//! Reading any number of files of results into one tally.

use std::{fs, io::Read, path::PathBuf};

use rqmc::{
    Error, Estimate, Guards, Progress,
    model::Notice,
    stats::{Importance, Plan, SensitivityDesign},
};

use super::{
    design::{Arranged, DesignRows},
    expected::Expected,
    ledger::Ledger,
    others::Others,
    table::{self, Remarks},
};
use crate::{
    errors::{bad_file, in_file},
    read::source,
    skipped::Skipped,
};

/// Tables of results, whose rows are numbered by `replicate` and `index` or by Dakota's `eval_id`.
///
/// The rows may come in any order, and in any usual dialect of CSV. A line may have 32 MB, and up to
/// 1000 lines may stand above the header. The path `-` is standard input.
#[derive(Clone, Debug)]
pub struct ResultFiles {
    files: Vec<PathBuf>,
    expected: Expected,
}

/// What some [`ResultFiles`] hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The estimate from all rows, with its own warnings.
    pub estimate: Estimate,
    /// The warnings about the files.
    pub warnings: Vec<Notice>,
    /// The rows that were skipped.
    pub skipped: Skipped,
}

impl ResultFiles {
    /// The results in these columns of these files.
    pub fn new(files: &[PathBuf], columns: &[String]) -> Self {
        Self { files: files.into(), expected: Expected::new(columns) }
    }

    /// Refuses a value outside these limits, with its line.
    #[must_use]
    pub fn bounds(mut self, low: f64, high: f64) -> Self {
        self.expected.bounds = Some([low, high]);
        self
    }

    /// Gives the first index of the design, and its size as far as that is known. Rows that are
    /// missing from the end are then noticed.
    #[must_use]
    pub fn design(mut self, start: u64, n: Option<u64>, replicates: Option<u64>) -> Self {
        self.expected.start = start;
        self.expected.n = n;
        self.expected.replicates = replicates;
        self
    }

    /// Whether a row with an empty cell, or with no finite number, is skipped as a run that failed.
    #[must_use]
    pub fn skip_failures(mut self, skips: bool) -> Self {
        self.expected.skips = skips;
        self
    }

    /// Reads all rows. `progress` counts bytes.
    ///
    /// # Errors
    ///
    /// `unreadable_file`, or `bad_file` with the line at fault or the rows that are missing.
    pub fn estimate(&self, plan: Plan, progress: &dyn Fn(Progress)) -> Result<Results, Error> {
        self.read(plan, &mut Remarks::default(), progress)
    }

    fn read(
        &self,
        plan: Plan,
        remarks: &mut Remarks,
        progress: &dyn Fn(Progress),
    ) -> Result<Results, Error> {
        let Expected { skips, runs, .. } = self.expected;
        let plan = if skips { plan.importance(Importance::SelfNormalized) } else { plan };
        // The seed serves only the bootstrap, which should not vary from one reading to the next.
        let tally = plan.seed(0).tally_results(self.expected.columns.len() + usize::from(skips))?;
        let mut ledger = Ledger::new(tally, &self.expected);
        let size = self.files.iter().flat_map(fs::metadata).map(|file| file.len()).sum();
        let mut done = 0;
        let mut warnings = Vec::new();
        for path in &self.files {
            let on_read = |len| {
                done += len;
                progress(Progress::new(done, size));
            };
            let reader = Counted { reader: source::open(path)?, on_read };
            table::read(reader, &self.expected, &mut ledger, remarks)
                .map_err(|reason| in_file(path.display(), reason))?;
            for (code, text) in remarks.warnings.drain(..) {
                warnings.push((code, format!("{}: {text}", path.display())));
            }
        }
        let estimate = match ledger.finish().map_err(bad_file)?.estimate() {
            Err(Error::ZeroWeights) => {
                return Err(bad_file("every row has a result that is missing"));
            }
            Ok(estimate) if skips && runs == 1 => estimate.with_skipped(),
            outcome => outcome?,
        };
        if self.expected.n.is_none() {
            warnings.extend(doubt_about_size(estimate.n() / runs, remarks.is_dakotas));
        }
        Ok(Results { estimate, warnings, skipped: std::mem::take(&mut remarks.skipped) })
    }

    /// Reads a design for sensitivity, which has so many `runs` at each point. The values are in
    /// order of replicate, point and run, with NaN for the runs that failed.
    ///
    /// It goes by the numbers of the rows alone. [`runs_of`](Self::runs_of) also checks their inputs.
    ///
    /// # Errors
    ///
    /// Those of [`estimate`](Self::estimate).
    pub fn table(
        self,
        runs: usize,
        progress: &dyn Fn(Progress),
    ) -> Result<(Vec<f64>, Results), Error> {
        self.read_table(runs, &mut Remarks::default(), progress)
    }

    /// [`table`](Self::table), with the runs in the order of a design for inputs with these names.
    pub(crate) fn arranged(
        self,
        design: &SensitivityDesign,
        inputs: &[String],
        is_correlated: bool,
        progress: &dyn Fn(Progress),
    ) -> Result<(Vec<f64>, Results, Arranged), Error> {
        let runs = design.runs();
        let start = self.expected.start;
        let outputs = self.expected.columns.len();
        let mut remarks = Remarks { others: Some(Others::default()), ..Remarks::default() };
        let (values, mut results) = self.read_table(runs, &mut remarks, progress)?;
        let found = DesignRows {
            design,
            inputs,
            is_correlated,
            others: &remarks.others.unwrap_or_default(),
            start,
            n: results.estimate.n() as usize / runs,
            replicates: results.estimate.replicates(),
            is_dakotas: remarks.is_dakotas,
        };
        let arranged = found.arrange(&mut results.warnings)?;
        if remarks.is_dakotas {
            found.relocate(&mut results.skipped.runs, &remarks.skipped_places, &arranged.rows);
        }
        let values = arranged.rows.iter().flat_map(|row| &values[row * outputs..][..outputs]);
        Ok((values.copied().collect(), results, arranged))
    }

    fn read_table(
        mut self,
        runs: usize,
        remarks: &mut Remarks,
        progress: &dyn Fn(Progress),
    ) -> Result<(Vec<f64>, Results), Error> {
        self.expected.runs = runs.max(1) as u64;
        let results = self.read(Plan::new().guards(Guards::Off).keep(true), remarks, progress)?;
        let outcomes = results.estimate.outcomes().expect("the plan keeps its values");
        let outputs = self.expected.columns.len();
        let each_replicate = results.estimate.n() as usize * outputs;
        let mut values = vec![0.0; results.estimate.replicates() * each_replicate];
        for (replicate, table) in values.chunks_mut(each_replicate.max(1)).enumerate() {
            for output in 0..outputs {
                let column = table[output..].iter_mut().step_by(outputs);
                for (cell, value) in column.zip(outcomes.values(replicate, output)) {
                    *cell = value;
                }
            }
            // This column is there only if failures are skipped.
            let log_weights = outcomes.values(replicate, outputs);
            for (row, log_weight) in table.chunks_mut(outputs).zip(log_weights) {
                if log_weight < 0.0 {
                    row.fill(f64::NAN);
                }
            }
        }
        Ok((values, results))
    }
}

/// The warning for files whose n was not given, and was found to be this.
fn doubt_about_size(n: u64, is_dakotas: bool) -> Option<Notice> {
    if is_dakotas {
        let text = "the file has no replicates, so its runs are taken to be independent, which is \
                    cautious for a Latin hypercube; if each replicate is N runs in a row, give -n N";
        return Some(("taken_as_independent", text.into()));
    }
    if n.is_power_of_two() {
        return None;
    }
    let text = format!(
        "n = {n} is no power of 2, so every replicate may lack its last rows; give -n to check"
    );
    Some(("rows_may_be_missing", text))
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

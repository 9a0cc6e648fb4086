//! Reading any number of files of results into one tally.

use std::{io::Read, path::PathBuf};

use rqmc::{Estimate, stats::Plan};

use super::{Ledger, read};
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
}

impl ResultFiles<'_> {
    pub(crate) fn estimate(&self, plan: Plan) -> Result<Estimate, Failure> {
        // The seed serves only the bootstrap, which should not vary from one reading to the next.
        let tally = plan.seed(0).tally_results(self.columns.len())?;
        let mut ledger = Ledger::new(tally, self.start, self.n, self.replicates);
        let bar = Bar::new("reading");
        let size = self.files.iter().flat_map(std::fs::metadata).map(|file| file.len()).sum();
        let mut done = 0;
        for path in self.files {
            let on_read = |len| {
                done += len;
                bar.show(done, size);
            };
            let reader = Counted { reader: source::open(path)?, on_read };
            read(reader, self.columns, self.bounds, &mut ledger)
                .map_err(|reason| Failure::Usage(format!("{}: {reason}", path.display())))?;
        }
        Ok(ledger.finish().map_err(Failure::Usage)?.estimate()?)
    }

    /// The estimate's warnings, and one if the files may have been cut short.
    pub(crate) fn warnings(&self, estimate: &Estimate) -> Warnings {
        let (mut warnings, n) = (Warnings::new(estimate.warnings()), estimate.n());
        if self.n.is_none() && !n.is_power_of_two() {
            let text = format!(
                "n = {n} is no power of 2, so every replicate may lack its last rows; give -n to check"
            );
            warnings.push("rows_may_be_missing", text);
        }
        warnings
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

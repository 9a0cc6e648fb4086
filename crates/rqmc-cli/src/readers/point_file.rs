//! Reading files of points.

mod delimited;
mod npy;

use std::path::Path;

use rqmc::discrepancy::Sample;

use super::source;
use crate::failure::Failure;

/// The points in a CSV or `.npy` file. One with several replicates needs a `replicate`.
pub(crate) fn read(path: &Path, replicate: Option<usize>) -> Result<Sample, Failure> {
    let bytes = source::bytes(path)?;
    let table = if bytes.starts_with(b"\x93NUMPY") {
        npy::read(&bytes)
    } else {
        delimited::read(&bytes[..])
    };
    let sample = table.and_then(|table| table.select(replicate));
    sample.map_err(|reason| Failure::Usage(format!("{}: {reason}", path.display())))
}

#[derive(Debug, PartialEq)]
struct Table {
    /// The coordinates, by rows.
    values: Vec<f64>,
    dim: usize,
    /// The replicate of each row, if the file says.
    replicates: Vec<usize>,
}

impl Table {
    fn select(mut self, replicate: Option<usize>) -> Result<Sample, String> {
        if let Some(wanted) = replicate {
            let rows = self.values.chunks(self.dim.max(1)).zip(&self.replicates);
            self.values =
                rows.filter(|&(_, &r)| r == wanted).flat_map(|(row, _)| row).copied().collect();
            if self.values.is_empty() {
                return Err(format!("it has no replicate {wanted}"));
            }
        } else if self.replicates.windows(2).any(|pair| pair[0] != pair[1]) {
            return Err("it holds several replicates; choose one with --replicate".into());
        }
        Sample::from_rows(&self.values, self.dim).map_err(|error| error.to_string())
    }
}

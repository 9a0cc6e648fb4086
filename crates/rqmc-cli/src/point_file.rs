//! Reading files of points.

mod npy;

use std::path::Path;

use rqmc::discrepancy::Sample;
use rqmc_run::PointRows;

use crate::failure::{Failure, tell};

/// The points in a CSV or `.npy` file. One with several replicates needs a `replicate`.
pub(crate) fn read(path: &Path, replicate: Option<usize>) -> Result<Sample, Failure> {
    let bytes = rqmc_run::read_bytes(path)?;
    let rows = if bytes.starts_with(b"\x93NUMPY") {
        npy::read(&bytes)
    } else {
        PointRows::read(&bytes[..]).map_err(|error| error.to_string())
    };
    let sample = rows.and_then(|rows| select(rows, replicate));
    sample.map_err(|reason| Failure::other("bad_file", format!("{}: {reason}", path.display())))
}

fn select(mut points: PointRows, replicate: Option<usize>) -> Result<Sample, String> {
    for (_, text) in &points.warnings {
        tell("warning", text);
    }
    if let Some(wanted) = replicate {
        let rows = points.values.chunks(points.dim.max(1)).zip(&points.replicates);
        points.values =
            rows.filter(|&(_, &own)| own == wanted).flat_map(|(row, _)| row).copied().collect();
        if points.values.is_empty() {
            return Err(format!("it has no replicate {wanted}"));
        }
    } else if points.replicates.windows(2).any(|pair| pair[0] != pair[1]) {
        return Err("it holds several replicates; choose one with --replicate".into());
    }
    Sample::from_rows(&points.values, points.dim).map_err(|error| error.to_string())
}

//! Points as CSV or as NumPy's `.npy`.

use std::{io::Write, path::Path};

use rqmc::model::text::fold;

use super::header::as_text;
use crate::{failure::Failure, readers::results::MIXTURE};

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Csv,
    Npy,
}

/// What a file of points holds.
pub(crate) struct Table {
    pub(crate) format: Format,
    pub(crate) names: Vec<String>,
    pub(crate) n: u64,
    /// `None` for a single set of points, whose rows are not numbered.
    pub(crate) replicates: Option<usize>,
    /// For the first columns, whether each holds whole numbers.
    pub(crate) is_whole: Vec<bool>,
    /// The rows for each point: 1, but in a design for sensitivity.
    pub(crate) runs: usize,
}

/// Writes the shortest digits that give the number back, as an integer if it `is_whole`.
pub(crate) fn push_number(out: &mut Vec<u8>, x: f64, is_whole: bool) {
    if is_whole && x.fract() == 0.0 && x.abs() < 9e15 {
        // Writing to memory cannot fail.
        let _ = write!(out, "{}", x as i64);
    } else {
        out.extend_from_slice(ryu::Buffer::new().format(x).as_bytes());
    }
}

/// Checks that no input or output has the name of a column that numbers the rows.
pub(crate) fn check_numbering(what: &str, names: &[String]) -> Result<(), Failure> {
    match names.iter().find(|name| ["replicate", "index"].contains(&fold(name).as_str())) {
        Some(name) => Err(Failure::Usage(format!(
            "the {what} {name:?} would be taken for the column that numbers the rows; rename it"
        ))),
        None => Ok(()),
    }
}

impl Format {
    /// An ending that promises another format is an error.
    pub(crate) fn of(path: Option<&Path>) -> Result<Self, Failure> {
        const OTHERS: [&str; 16] = [
            "npz", "xlsx", "xls", "ods", "parquet", "feather", "h5", "hdf5", "nc", "mat", "json",
            "pkl", "gz", "zip", "svg", "png",
        ];
        let ending =
            path.and_then(Path::extension).unwrap_or_default().to_string_lossy().to_lowercase();
        if OTHERS.contains(&ending.as_str()) {
            return Err(Failure::Usage(format!(
                "cannot write a .{ending} file; the formats are .csv and .npy"
            )));
        }
        Ok(if ending == "npy" { Self::Npy } else { Self::Csv })
    }
}

impl Table {
    pub(crate) fn plain_names(dim: usize) -> Vec<String> {
        (1..=dim).map(|j| format!("x{j}")).collect()
    }

    /// A lower bound on the size of the file.
    pub(crate) fn least_size(&self) -> u128 {
        let each = match self.format {
            Format::Csv => "0.5,".len(),
            Format::Npy => size_of::<f64>(),
        };
        let rows = u128::from(self.n) * self.runs as u128 * self.replicates.unwrap_or(1) as u128;
        rows.saturating_mul((self.names.len() * each) as u128)
    }

    pub(crate) fn header(&self) -> Vec<u8> {
        match self.format {
            Format::Csv => {
                let numbering = if self.replicates.is_some() { "replicate,index," } else { "" };
                let mixture = if self.runs > 1 { format!("{MIXTURE},") } else { String::new() };
                let names = Vec::from_iter(self.names.iter().map(|name| as_text(name)));
                format!("{numbering}{mixture}{}\n", names.join(",")).into_bytes()
            }
            Format::Npy => {
                const VERSION_1: &[u8] = b"\x93NUMPY\x01\x00";
                const BEFORE_TEXT: usize = VERSION_1.len() + size_of::<u16>();
                let replicates =
                    self.replicates.map_or(String::new(), |count| format!("{count}, "));
                let shape = format!("({replicates}{}, {})", self.n, self.names.len());
                let text =
                    format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}");
                // The format pads with spaces and a newline, so that the data start on 64 bytes.
                let len = (BEFORE_TEXT + text.len() + 1).next_multiple_of(64) - BEFORE_TEXT;
                let padded = format!("{text:<width$}\n", width = len - 1);
                [VERSION_1, &(len as u16).to_le_bytes(), padded.as_bytes()].concat()
            }
        }
    }

    /// Replaces `out` with these rows, the first of which has index `first`.
    pub(crate) fn encode(&self, rows: &[f64], replicate: usize, first: u64, out: &mut Vec<u8>) {
        out.clear();
        match self.format {
            Format::Npy => out.extend(rows.iter().flat_map(|x| x.to_le_bytes())),
            Format::Csv => {
                for (number, row) in rows.chunks_exact(self.names.len()).enumerate() {
                    // Writing to memory cannot fail.
                    if self.replicates.is_some() {
                        let _ = write!(out, "{replicate},{},", first + (number / self.runs) as u64);
                    }
                    if self.runs > 1 {
                        let _ = write!(out, "{},", number % self.runs);
                    }
                    for (column, &x) in row.iter().enumerate() {
                        // A run that failed leaves its cells empty.
                        if !x.is_nan() {
                            push_number(out, x, self.is_whole.get(column) == Some(&true));
                        }
                        out.push(b',');
                    }
                    out.pop();
                    out.push(b'\n');
                }
            }
        }
    }
}

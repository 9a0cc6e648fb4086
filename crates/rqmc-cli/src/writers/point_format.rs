//! Points as CSV or as NumPy's `.npy`.

use std::{io::Write, path::Path};

use rqmc::model::text::fold;

use super::header::as_text;
use crate::failure::Failure;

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
    pub(crate) fn of(path: Option<&Path>) -> Self {
        let ending = path.and_then(Path::extension);
        if ending.is_some_and(|ending| ending.eq_ignore_ascii_case("npy")) {
            Self::Npy
        } else {
            Self::Csv
        }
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
        let rows = u128::from(self.n) * self.replicates.unwrap_or(1) as u128;
        rows.saturating_mul((self.names.len() * each) as u128)
    }

    pub(crate) fn header(&self) -> Vec<u8> {
        match self.format {
            Format::Csv => {
                let numbering = if self.replicates.is_some() { "replicate,index," } else { "" };
                let names = Vec::from_iter(self.names.iter().map(|name| as_text(name)));
                format!("{numbering}{}\n", names.join(",")).into_bytes()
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
                let mut digits = ryu::Buffer::new();
                for (row, index) in rows.chunks_exact(self.names.len()).zip(first..) {
                    if self.replicates.is_some() {
                        // Writing to memory cannot fail.
                        let _ = write!(out, "{replicate},{index},");
                    }
                    for &x in row {
                        out.extend_from_slice(digits.format(x).as_bytes());
                        out.push(b',');
                    }
                    out.pop();
                    out.push(b'\n');
                }
            }
        }
    }
}

//! Points as CSV or as NumPy's `.npy`.

use std::{io::Write, path::Path};

use rqmc::{Error, model::text::fold};

use crate::{
    cells::{MIXTURE, as_text, push_number},
    model::Model,
};

/// The endings that promise a format which is not written.
const OTHER_ENDINGS: [&str; 16] = [
    "npz", "xlsx", "xls", "ods", "parquet", "feather", "h5", "hdf5", "nc", "mat", "json", "pkl",
    "gz", "zip", "svg", "png",
];

/// The format of a [`Table`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// CSV with a header, and the shortest digits that give each number back.
    Csv,
    /// NumPy's `.npy`, with the shape (n, s) or (R, n, s).
    Npy,
}

impl Format {
    /// The format that a path's ending asks for. It is CSV by default.
    ///
    /// # Errors
    ///
    /// `unwritable_file` for an ending that promises another format, such as `.xlsx`.
    pub fn of(path: Option<&Path>) -> Result<Self, Error> {
        let ending =
            path.and_then(Path::extension).unwrap_or_default().to_string_lossy().to_lowercase();
        if OTHER_ENDINGS.contains(&ending.as_str()) {
            let message = format!("cannot write a .{ending} file; the formats are .csv and .npy");
            return Err(Error::other("unwritable_file", message));
        }
        Ok(if ending == "npy" { Self::Npy } else { Self::Csv })
    }
}

/// The layout of a file of points or of inputs, which encodes that a block of rows at a time.
#[derive(Clone, Debug)]
pub struct Table {
    format: Format,
    names: Vec<String>,
    n: u64,
    /// This is `None` for a single set of points, whose rows are not numbered.
    replicates: Option<usize>,
    /// For the first columns, whether each holds whole numbers.
    is_whole: Vec<bool>,
    /// The rows for each point. This is 1, except in a design for sensitivity.
    runs: usize,
}

/// Whether this is the name of a column that numbers the rows.
pub(crate) fn is_numbering(name: &str) -> bool {
    ["replicate", "index"].contains(&fold(name).as_str())
}

fn name_is_taken(what: &str, name: &str, numbered: &str) -> Error {
    let message = format!(
        "the {what} {name:?} would be taken for the column that numbers the {numbered}; rename it"
    );
    Error::other("invalid", message)
}

/// Checks that no input or output has the name of a column that numbers the rows.
pub(crate) fn check_numbering(what: &str, names: &[String]) -> Result<(), Error> {
    match names.iter().find(|name| is_numbering(name)) {
        Some(name) => Err(name_is_taken(what, name, "rows")),
        None => Ok(()),
    }
}

impl Table {
    /// A table of `n` points of the unit cube, with the columns `x1`, `x2`, ....
    pub fn of_points(format: Format, dim: usize, n: u64) -> Self {
        Self::unchecked(format, (1..=dim).map(|j| format!("x{j}")).collect(), n)
    }

    /// A table of a model's inputs at `n` points, each of which has so many `runs`. That is 1, except
    /// in a design for sensitivity.
    ///
    /// # Errors
    ///
    /// If an input has the name of a column that numbers the rows, or a design is not CSV.
    pub fn of_inputs(format: Format, model: &Model, n: u64, runs: usize) -> Result<Self, Error> {
        check_numbering("input", model.inputs())?;
        if runs > 1 {
            if let Some(name) = model.inputs().iter().find(|name| fold(name) == MIXTURE) {
                return Err(name_is_taken("input", name, "runs"));
            }
            if format == Format::Npy {
                let reason = "a design needs the columns that number its runs";
                return Err(Error::not_applicable("a .npy file", reason));
            }
        }
        let table = Self::unchecked(format, model.inputs().into(), n).whole_inputs_of(model);
        Ok(Self { runs: runs.max(1), ..table })
    }

    pub(crate) fn unchecked(format: Format, names: Vec<String>, n: u64) -> Self {
        Self { format, names, n, replicates: None, is_whole: Vec::new(), runs: 1 }
    }

    pub(crate) fn whole_inputs_of(self, model: &Model) -> Self {
        let parameters = model.parsed().map_or(Vec::new(), |parsed| parsed.parameters());
        // A model's inputs are its first parameters.
        let inputs = parameters.into_iter().take(model.inputs().len());
        let is_whole = inputs.map(|(_, is_whole)| is_whole).collect();
        Self { is_whole, ..self }
    }

    /// With a number of replicates, each row begins with its replicate and its index.
    #[must_use]
    pub fn replicates(self, replicates: Option<usize>) -> Self {
        Self { replicates, ..self }
    }

    /// The names of the columns, without those that number the rows.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A lower bound on the size of the file.
    pub fn least_size(&self) -> u128 {
        let each = match self.format {
            Format::Csv => "0.5,".len(),
            Format::Npy => size_of::<f64>(),
        };
        let rows = u128::from(self.n) * self.runs as u128 * self.replicates.unwrap_or(1) as u128;
        rows.saturating_mul((self.names.len() * each) as u128)
    }

    /// The bytes before the first row.
    pub fn header(&self) -> Vec<u8> {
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
    pub fn encode(&self, rows: &[f64], replicate: usize, first: u64, out: &mut Vec<u8>) {
        out.clear();
        match self.format {
            Format::Npy => out.extend(rows.iter().flat_map(|x| x.to_le_bytes())),
            Format::Csv => {
                for (number, row) in rows.chunks_exact(self.names.len().max(1)).enumerate() {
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

//! Plain tables of numbers, such as SALib's samples and outputs.

use std::path::Path;

use rqmc::{
    Error,
    model::{Notice, text::find_name},
};

use super::{
    rows::{Rows, is_number},
    source,
};
use crate::errors::in_file;

/// A plain table of numbers, such as SALib's samples or outputs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Matrix {
    /// The values, by rows.
    pub values: Vec<f64>,
    /// The length of a row.
    pub width: usize,
    /// The warnings about the file.
    pub warnings: Vec<Notice>,
}

impl Matrix {
    /// Reads a file of up to 1 GB. `columns` are names or numbers from 1, or none for all. With
    /// `allows_gaps`, a cell with no finite number gives NaN.
    ///
    /// # Errors
    ///
    /// `unreadable_file`, or `bad_file` with the line at fault.
    pub fn read(path: &Path, columns: &[String], allows_gaps: bool) -> Result<Self, Error> {
        let bytes = source::read_bytes(path)?;
        parse(&bytes, columns, allows_gaps).map_err(|reason| in_file(path.display(), reason))
    }
}

fn parse(bytes: &[u8], columns: &[String], allows_gaps: bool) -> Result<Matrix, String> {
    let mut rows = Rows::new(bytes)?;
    let mut numbers = rows.numbers();
    let mut header = Vec::new();
    let mut chosen = Vec::new();
    let mut width = 0;
    let mut values = Vec::new();
    while let Some(row) = rows.next()? {
        if width == 0 {
            if !row.cells().any(is_number) {
                header = row.to_names();
                continue;
            }
            width = row.len();
            chosen = choose(columns, &header, width)?;
        }
        row.check_len(width)?;
        for &column in &chosen {
            values.push(if allows_gaps {
                numbers.or_nan(&row, column)
            } else {
                numbers.finite(&row, column)?
            });
        }
    }
    numbers.check_doubts()?;
    if values.is_empty() {
        return Err("it has no rows of numbers".into());
    }
    let warnings = Vec::from_iter(rows.unended_line().map(source::cut_short));
    Ok(Matrix { values, width: chosen.len(), warnings })
}

/// The positions of the columns that are asked for, in rows of this width.
fn choose(columns: &[String], header: &[String], width: usize) -> Result<Vec<usize>, String> {
    if columns.is_empty() {
        return Ok((0..width).collect());
    }
    let find = |name: &String| match name.parse::<usize>() {
        Ok(number) if (1..=width).contains(&number) => Ok(number - 1),
        _ if header.is_empty() => {
            Err(format!("it has no header, so a column is a number from 1 to {width}"))
        }
        _ => find_name("column", name, header).map_err(|error| error.to_string()),
    };
    columns.iter().map(find).collect()
}

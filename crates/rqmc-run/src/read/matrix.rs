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
    /// The names of the columns. There are none if the file has no header.
    pub names: Vec<String>,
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
    let mut numbers = rows.numbers()?;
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
            if values.try_reserve(1).is_err() {
                return Err(format!("line {}: there is no memory for more rows", row.line));
            }
            values.push(if allows_gaps {
                numbers.or_nan(&row, column)
            } else {
                numbers.finite(&row, column)?
            });
        }
    }
    let settled = numbers.settle()?;
    if values.is_empty() {
        return Err("it has no rows of numbers".into());
    }
    let warnings = [rows.warning(), settled.warning(), rows.unended_line().map(source::cut_short)];
    let warnings = warnings.into_iter().flatten().collect();
    // A header of another length is a title.
    let has_names = header.len() == width;
    let names = chosen.iter().filter(|_| has_names).map(|&column| header[column].clone()).collect();
    Ok(Matrix { values, width: chosen.len(), names, warnings })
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

#[test]
fn a_comma_on_each_line_is_settled_or_doubted() {
    for (text, values, is_doubted) in [
        ("3,763089\n2,050000\n", &[3.763089, 2.05][..], false),
        ("3,763089\n-2,5134e1\n", &[3.763089, -25.134], true),
        ("Results, at last\nPump 2,\n3,5\n2,05\n", &[3.5, 2.05], false),
        ("3,5\n2\n1,25\n", &[3.5, 2.0, 1.25], true),
        ("3,7\n2,15\n", &[3.0, 7.0, 2.0, 15.0], true),
        ("hits,misses\n3,7\n2,15\n", &[3.0, 7.0, 2.0, 15.0], false),
        ("3.5,7\n2,15.25\n", &[3.5, 7.0, 2.0, 15.25], false),
        ("1,034.5\n987.25\n", &[1034.5, 987.25], false),
    ] {
        let matrix = parse(text.as_bytes(), &[], false).unwrap();
        assert_eq!(
            (&matrix.values[..], !matrix.warnings.is_empty()),
            (values, is_doubted),
            "{text}"
        );
    }
    assert!(parse(b"987\n1,013\n1,250\n", &[], false).unwrap_err().contains("thousands"));
}

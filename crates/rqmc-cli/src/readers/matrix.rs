//! Plain tables of numbers, such as SALib's samples and outputs.

use std::path::Path;

use rqmc::model::text::find_name;

use super::{
    rows::{Rows, is_number},
    source,
};
use crate::failure::{Failure, tell};

/// The values by rows, and the length of a row. `columns` are names or numbers from 1, or none for all.
/// With `allows_gaps`, a cell with no finite number gives NaN.
pub(crate) fn read(
    path: &Path,
    columns: &[String],
    allows_gaps: bool,
) -> Result<(Vec<f64>, usize), Failure> {
    let bytes = source::bytes(path)?;
    parse(&bytes, columns, allows_gaps)
        .map_err(|reason| Failure::Usage(format!("{}: {reason}", path.display())))
}

fn parse(bytes: &[u8], columns: &[String], allows_gaps: bool) -> Result<(Vec<f64>, usize), String> {
    let mut rows = Rows::new(bytes)?;
    let mut numbers = rows.numbers();
    let (mut header, mut chosen, mut width, mut values) = (Vec::new(), Vec::new(), 0, Vec::new());
    while let Some(row) = rows.next()? {
        if width == 0 && !row.cells().any(is_number) {
            header = row.to_names();
            continue;
        } else if width == 0 {
            width = row.len();
            let find = |name: &String| match name.parse::<usize>() {
                Ok(number) if (1..=width).contains(&number) => Ok(number - 1),
                _ if header.is_empty() => {
                    Err(format!("it has no header, so a column is a number from 1 to {width}"))
                }
                _ => find_name("column", name, &header).map_err(|error| error.to_string()),
            };
            chosen = if columns.is_empty() {
                (0..width).collect()
            } else {
                columns.iter().map(find).collect::<Result<_, _>>()?
            };
        }
        if row.len() != width {
            return Err(format!(
                "line {}: its length is {}, and that of the first row is {width}",
                row.line,
                row.len()
            ));
        }
        for &column in &chosen {
            values.push(if allows_gaps {
                numbers.or_nan(&row, column)
            } else {
                numbers.finite(&row, column)?
            });
        }
    }
    rows.unended_line().iter().for_each(|line| tell("warning", source::cut_short(*line)));
    numbers.finish()?;
    if values.is_empty() {
        Err("it has no rows of numbers".into())
    } else {
        Ok((values, chosen.len()))
    }
}

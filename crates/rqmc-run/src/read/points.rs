//! Points in a table of text.

use std::io::Read;

use rqmc::{
    Error,
    model::{Notice, text::fold},
};

use super::{
    rows::{Rows, is_number, is_text},
    source,
};
use crate::errors::bad_file;

/// Points of the unit cube, from a table of text.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointRows {
    /// The coordinates, by rows.
    pub values: Vec<f64>,
    /// The length of a row.
    pub dim: usize,
    /// The replicate of each row, if the table says.
    pub replicates: Vec<usize>,
    /// The warnings about the table.
    pub warnings: Vec<Notice>,
}

impl PointRows {
    /// Reads a table in any usual dialect of CSV. Titles and a header may come first. Columns named
    /// `replicate` or `index`, a first column with no name, and columns of text are not coordinates.
    ///
    /// # Errors
    ///
    /// `bad_file`, with the line at fault.
    pub fn read(reader: impl Read) -> Result<Self, Error> {
        read(reader).map_err(bad_file)
    }
}

fn read(reader: impl Read) -> Result<PointRows, String> {
    let mut rows = Rows::new(reader)?;
    let mut numbers = rows.numbers()?;
    let mut header: Option<Vec<String>> = None;
    let mut roles = Vec::new();
    let mut table = PointRows::default();
    while let Some(row) = rows.next()? {
        let line = row.line;
        if roles.is_empty() {
            // A row with a number in it is data with a mistake, and never a title to skip.
            let names = row.to_names();
            if !row.cells().any(is_number)
                || (header.as_ref().is_none_or(|title| title.len() != row.len())
                    && is_numbering(&names)?)
            {
                header = Some(names);
                continue;
            }
            roles = assign_roles(header.as_deref().unwrap_or_default(), row.len())
                .map_err(|reason| format!("line {line}: {reason}"))?;
            let has_names = header.as_ref().is_some_and(|names| names.len() == row.len());
            for (role, cell) in roles.iter_mut().zip(row.cells()) {
                if has_names && *role == Role::Coordinate && is_text(cell) {
                    *role = Role::Text;
                }
            }
        }
        row.check_len(roles.len())?;
        if table.values.try_reserve(roles.len()).is_err() {
            return Err(format!("line {line}: there is no memory for more points"));
        }
        for (column, role) in roles.iter().enumerate() {
            match role {
                Role::Text if is_number(row.cell(column)) => {
                    return Err(row.fault(column, "is a number, in a column that began with text"));
                }
                Role::Label | Role::Text => (),
                Role::Replicate => table.replicates.push(numbers.count(&row, column)? as usize),
                Role::Coordinate => match numbers.read(&row, column)? {
                    x @ 0.0..=1.0 => table.values.push(x),
                    _ => return Err(row.fault(column, "is outside [0, 1]")),
                },
            }
        }
    }
    if roles.is_empty() {
        return Err(
            if header.is_some() { "it has no rows of numbers" } else { "it is empty" }.into()
        );
    }
    table.warnings.extend(numbers.settle()?.warning());
    table.warnings.extend(rows.unended_line().map(source::cut_short));
    table.dim = roles.iter().filter(|&&role| role == Role::Coordinate).count();
    Ok(table)
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate,
    Replicate,
    Label,
    Text,
}

fn assign_roles(header: &[String], width: usize) -> Result<Vec<Role>, String> {
    let role = |(k, name): (usize, &String)| match fold(name).trim_start_matches('%') {
        "replicate" => Role::Replicate,
        "index" => Role::Label,
        "" if k == 0 && name.is_empty() => Role::Label,
        _ => Role::Coordinate,
    };
    match header.len() {
        len if len == width => Ok(header.iter().enumerate().map(role).collect()),
        // There is no header, or only a title.
        0 | 1 => Ok(vec![Role::Coordinate; width]),
        len => Err(format!("it has {width} values, and the header has {len} names")),
    }
}

/// Whether the cells are the column numbers that pandas writes when a table has no names.
fn is_numbering(cells: &[String]) -> Result<bool, String> {
    let names = cells.strip_prefix(&[String::new()]).unwrap_or(cells);
    let counts_up = !names.is_empty()
        && names.iter().zip(0..).all(|(name, k): (_, usize)| *name == k.to_string());
    if counts_up && cells.len() == 2 && names.len() == 2 {
        return Err("its first row, 0 and 1, could be a header or a point; name the columns, or write 0.0 and 1.0".into());
    }
    Ok(counts_up && cells.len() > 1)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::PointRows;

    fn read(text: &str) -> Result<PointRows, String> {
        super::read(text.as_bytes())
    }

    #[test]
    fn every_way_of_saving_gives_the_same_points() {
        for text in [
            "0.25,0.5\n1,0",
            "x1,x2\r\n0.25,0.5\r\n\r\n1,0\r\n,\r\n",
            "My points\n\nx1;x2\n0,25;0,5\n1;0\n",
            "# comment\n0.25\t5e-1\t\n1\t0\t\n",
            "  0.25   0.5\r  1   0\r",
            "\"a, b\",\"c\"\n\"0,25\",\"0,5\"\n\"1\", \"0\"\n",
            ",0,1\n0,0.25,0.5\n1,1,0\n",
            "x1,x2\n-,-\n0.25,0.5\n1,0",
            "name,x1,x2\nfirst,0.25,0.5\nsecond,1,0\n",
            "% x1 x2\n0.25 0.5\n1 0\n",
            "sep=;\nIndex; X1; X2\n0; 0.25; 0.5\n1; 1; 0\n",
        ] {
            let PointRows { values, dim, replicates, .. } = read(text).unwrap();
            assert_eq!((values, dim, replicates), (vec![0.25, 0.5, 1.0, 0.0], 2, vec![]), "{text}");
        }
    }

    #[test]
    fn faults_name_their_place() {
        for (text, expected) in [
            ("\n \n", "it is empty"),
            ("x1,x2\n", "it has no rows"),
            ("0.5,abc\n0.5,0.5\n", "line 1, column 2: \"abc\" is not a number"),
            ("x,y\n0.5,0.5\n\n0.5,1.5\n", "line 4, column 2: \"1.5\" is outside"),
            ("0.5,0.5\n#DIV/0!,0.5\n", "line 2, column 1: \"#DIV/0!\" is not a number"),
            ("0.5,0.5\nNaN,0.5\n", "line 2, column 1: \"NaN\" is outside"),
            ("0.5,0.5\n0.5\n0.5,0.5\n", "line 2: its length is 1"),
            ("0.5,0.5\n0.5\n", "line 2: its length is 1"),
            ("x,y,z\n0.5,0.5\n", "line 2: it has 2 values, and the header has 3"),
            ("0,1\n0.5,0.5\n", "its first row, 0 and 1, could be"),
        ] {
            assert!(read(text).unwrap_err().starts_with(expected), "{text}: {:?}", read(text));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_text_is_refused_or_gives_whole_points(text in "(0|1|0[.,]5|index|replicate|[,;\t \"\n\r#é-]){0,24}") {
            if let Ok(table) = read(&text) {
                prop_assert!(table.values.len().is_multiple_of(table.dim));
                prop_assert!(table.values.iter().all(|x| (0.0..=1.0).contains(x)));
            }
        }
    }
}

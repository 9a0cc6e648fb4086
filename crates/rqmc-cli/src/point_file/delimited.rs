//! Tables in text, as programs and spreadsheets save them.

use super::Table;

/// Reads rows of numbers between commas, semicolons, tabs, bars or spaces.
///
/// Titles and a header may come first. Blank rows and `#` comments may come anywhere. Columns named
/// `replicate` or `index`, and a first column with no name, are not coordinates.
pub(super) fn read(text: &str) -> Result<Table, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // A comment needs its space: `#DIV/0!` begins a row with a fault.
    let is_blank = |line: &str| {
        line.split_whitespace().next() == Some("#")
            || line.chars().all(|c| c.is_whitespace() || ",;|\"\u{1a}".contains(c))
    };
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line)).collect();
    let splitter = Splitter::new(lines.iter().rev().take(2).map(|&(_, line)| line));
    if lines.is_empty() {
        return Err("it is empty".into());
    }
    let mut header = Vec::new();
    let mut table = Table { values: Vec::new(), dim: 0, replicates: Vec::new() };
    let mut roles: Option<Vec<Role>> = None;
    for &(line, text) in &lines {
        let cells = splitter.split(text);
        let numbers: Vec<Option<f64>> = cells.iter().map(|cell| number(cell)).collect();
        if roles.is_none() {
            // A row with a number in it is data with a mistake, and never a title to skip.
            if numbers.iter().all(Option::is_none) || (lines.len() > 1 && is_numbering(&cells)?) {
                header = cells;
                continue;
            }
            roles = Some(
                assign_roles(&header, cells.len())
                    .map_err(|reason| format!("line {line}: {reason}"))?,
            );
        }
        let roles = roles.as_deref().unwrap_or_default();
        if cells.len() != roles.len() {
            return Err(format!(
                "line {line}: its length is {}, and that of the first row is {}",
                cells.len(),
                roles.len()
            ));
        }
        for (column, ((cell, number), role)) in (1..).zip(cells.iter().zip(numbers).zip(roles)) {
            let fault = |fault: &str| {
                format!(
                    "line {line}, column {column}: {:?} {fault}",
                    cell.chars().take(40).collect::<String>()
                )
            };
            match (role, number) {
                (Role::Label, _) => (),
                (Role::Replicate, _) => table
                    .replicates
                    .push(cell.parse().map_err(|_| fault("is not a replicate's number"))?),
                (Role::Coordinate, Some(x @ 0.0..=1.0)) => table.values.push(x),
                (Role::Coordinate, Some(_)) => return Err(fault("is outside [0, 1]")),
                (Role::Coordinate, None) => return Err(fault("is not a number")),
            }
        }
    }
    table.dim = roles
        .ok_or("it has no rows of numbers")?
        .iter()
        .filter(|&&role| role == Role::Coordinate)
        .count();
    Ok(table)
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate,
    Replicate,
    Label,
}

fn assign_roles(header: &[String], width: usize) -> Result<Vec<Role>, String> {
    let role = |(k, name): (usize, &String)| match name.to_lowercase().as_str() {
        "replicate" => Role::Replicate,
        "index" => Role::Label,
        "" if k == 0 => Role::Label,
        _ => Role::Coordinate,
    };
    match header.len() {
        len if len == width => Ok(header.iter().enumerate().map(role).collect()),
        // None, or a title.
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

/// A decimal comma can reach here only from a cell of its own. No coordinate has thousands.
fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replacen(',', ".", 1).replace('\u{2212}', "-").parse().ok())
}

struct Splitter {
    /// `None` for runs of spaces.
    delimiter: Option<u8>,
    reader: csv::ReaderBuilder,
}

impl Splitter {
    /// Takes the delimiter from some rows of data. A comma comes last, since it may be a decimal one.
    fn new<'a>(rows: impl Iterator<Item = &'a str>) -> Self {
        let unquoted: String = rows.flat_map(|row| row.split('"').step_by(2)).collect();
        let delimiter =
            b";\t|,".iter().copied().find(|delimiter| unquoted.as_bytes().contains(delimiter));
        let mut reader = csv::ReaderBuilder::new();
        reader.has_headers(false).delimiter(delimiter.unwrap_or(b' ')).buffer_capacity(1024);
        Self { delimiter, reader }
    }

    fn split(&self, line: &str) -> Vec<String> {
        let tidy = |cell: &str| cell.trim().trim_matches('"').trim().to_owned();
        let mut cells: Vec<String> = match self.delimiter {
            _ if line.contains('"') => {
                let record = self.reader.from_reader(line.as_bytes()).into_records().next();
                record
                    .into_iter()
                    .flatten()
                    .flat_map(|record| record.iter().map(tidy).collect::<Vec<_>>())
                    .collect()
            }
            Some(delimiter) => line.split(char::from(delimiter)).map(tidy).collect(),
            None => line.split_whitespace().map(tidy).collect(),
        };
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        cells
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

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
            "sep=;\nIndex; X1; X2\n0; 0.25; 0.5\n1; 1; 0\n",
        ] {
            assert_eq!(
                read(text),
                Ok(Table { values: vec![0.25, 0.5, 1.0, 0.0], dim: 2, replicates: vec![] }),
                "{text}"
            );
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

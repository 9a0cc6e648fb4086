//! Reading what a simulator writes.

use std::io::Read;

use rqmc::model::text::{check_names, find_name, fold, shorten};

use crate::readers::rows::{Rows, is_number, is_text};

#[derive(Debug, Default, PartialEq)]
pub(super) struct Output {
    pub(super) names: Vec<String>,
    /// The values of the outputs, by rows.
    pub(super) values: Vec<f64>,
    /// The names of the columns that were left out since they hold text.
    pub(super) text_columns: Vec<String>,
}

pub(super) struct Wanted {
    /// The outputs, in any order, or none for all that there are.
    pub(super) names: Vec<String>,
    pub(super) rows: usize,
    /// Whether a cell with no finite number gives NaN.
    pub(super) allows_gaps: bool,
}

#[derive(Debug)]
pub(super) struct Fault {
    /// The number of good rows before the fault.
    pub(super) row: usize,
    pub(super) reason: String,
}

pub(super) fn read(pipe: impl Read, wanted: Wanted) -> Result<Output, Fault> {
    let mut output = Output { names: wanted.names, ..Output::default() };
    match fill(pipe, &mut output, wanted.rows, wanted.allows_gaps) {
        Ok(()) => Ok(output),
        Err(reason) => Err(Fault { row: output.values.len() / output.names.len().max(1), reason }),
    }
}

fn fill(
    pipe: impl Read,
    Output { names, values, text_columns }: &mut Output,
    count: usize,
    allows_gaps: bool,
) -> Result<(), String> {
    let bad = |reason: String| format!("wrote a bad table: {reason}");
    let mut rows = Rows::new(pipe).map_err(bad)?;
    let mut numbers = rows.numbers();
    let mut header = Vec::new();
    let mut columns = Vec::new();
    // The number of rows of results, and of lines of text above them.
    let mut done = 0;
    let mut texts = 0;
    while let Some(row) = rows.next().map_err(bad)? {
        if columns.is_empty() && !row.cells().any(is_number) {
            (header, texts) = (row.to_names(), texts + 1);
            match texts {
                ..10_000 if !is_header(&header, names) => continue,
                10_000.. => return Err("wrote 10000 lines with no number".into()),
                _ => columns = find_columns(&header, names).map_err(bad)?,
            }
            continue;
        } else if columns.is_empty() {
            let is_new = names.is_empty();
            columns = find_columns(&header, names).map_err(bad)?;
            if is_new && columns.iter().any(|&column| is_number(row.cell(column))) {
                let (text, kept) = columns.iter().partition(|&&column| is_text(row.cell(column)));
                [*text_columns, *names] = [&text, &kept]
                    .map(|own: &Vec<usize>| own.iter().map(|&k| header[k].clone()).collect());
                columns = kept;
            }
        }
        if done == count {
            return Err(format!("wrote more than the {count} rows that it was given"));
        } else if row.len() > header.len() {
            return Err(bad(format!(
                "line {} has {} values, and the header has {} names",
                row.line,
                row.len(),
                header.len()
            )));
        }
        for &column in &columns {
            values.push(if allows_gaps {
                numbers.or_nan(&row, column)
            } else {
                numbers.finite(&row, column).map_err(bad)?
            });
        }
        done += 1;
    }
    if done == 0 && texts > 1 && columns.is_empty() {
        return Err(bad(format!(
            "its last line, {:?}, is not a number",
            shorten(&header.join(","))
        )));
    } else if done < count {
        return Err(format!("wrote {done} rows for the {count} that it was given"));
    }
    numbers.finish().map_err(bad)
}

fn is_header(cells: &[String], names: &[String]) -> bool {
    names.first().is_some_and(|first| cells.iter().any(|cell| fold(cell) == fold(first)))
}

/// The column of each name. With no names yet, it takes them from the header.
fn find_columns(header: &[String], names: &mut Vec<String>) -> Result<Vec<usize>, String> {
    if header.is_empty() {
        return Err("it must begin with a header that names the outputs".into());
    } else if names.is_empty() {
        // A first column with no name holds the numbers of the rows.
        let found = header.strip_prefix(&[String::new()]).unwrap_or(header);
        check_names(found).map_err(|error| error.to_string())?;
        *names = found.into();
    }
    if header == names {
        return Ok(Vec::from_iter(0..names.len()));
    }
    names
        .iter()
        .map(|name| find_name("output", name, header).map_err(|error| error.to_string()))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{Fault, Output, Wanted};

    fn read(text: &[u8], known: Option<Vec<String>>, rows: usize) -> Result<Output, Fault> {
        super::read(text, Wanted { names: known.unwrap_or_default(), rows, allows_gaps: false })
    }

    #[test]
    fn a_column_of_text_is_left_out() {
        let output = read(b"status,y\nok,1\nfine,2\n", None, 2).unwrap();
        assert_eq!((output.names, output.values), (vec!["y".into()], vec![1.0, 2.0]));
        assert!(read(b"z,y\n#DIV/0!,1\n", None, 1).is_err());
    }

    #[test]
    fn every_way_of_writing_gives_the_same_values() {
        let known = Some(vec!["net flow".to_string(), "p".into()]);
        for text in [
            "net flow,p\n1.5,2\n-3,4e1",
            "Pump 2, a model\r\n\r\nP;Net_Flow\r\n2;1,5\r\n40;-3\r\n",
            "\u{feff},\"net flow\",p\n0,\"1.5\",2\n1,-3,40\n",
            "net flow\tp\n 1.5\t 2\n\n-3\t40\t\n",
        ] {
            assert_eq!(
                read(text.as_bytes(), known.clone(), 2).unwrap().values,
                [1.5, 2.0, -3.0, 40.0],
                "{text}"
            );
        }
        assert_eq!(read(&b"Pump\nnet flow\n1,5\n2\n"[..], None, 2).unwrap().values, [1.5, 2.0]);
    }

    #[test]
    fn faults_name_their_row() {
        for (text, row, words) in [
            ("y\n1\n", 1, "wrote 1 rows for the 2"),
            ("y\n1\n2\n3\n", 2, "more than the 2 rows"),
            ("y\n1\nnan\n", 1, "line 3, column 1: \"nan\" is not a finite number"),
            ("y\noops\n2\n", 0, "\"oops\" is not a number"),
            ("1\n2\n", 0, "header"),
            ("z\n1\n2\n", 0, "no output named \"y\""),
            ("y\n1,234\n2.5\n", 2, "thousands"),
        ] {
            let fault = read(text.as_bytes(), Some(vec!["y".into()]), 2).unwrap_err();
            assert!(fault.row == row && fault.reason.contains(words), "{text}: {fault:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_text_is_refused_or_gives_whole_rows(text in "(y\n|y,z\n)?(1|2[.,]5|y|inf|\n|[,;\t \"\r#é-]){0,12}") {
            if let Ok(output) = read(text.as_bytes(), None, 2) {
                prop_assert!(output.values.len() == 2 * output.names.len() && output.values.iter().all(|x| x.is_finite()));
            }
        }
    }
}

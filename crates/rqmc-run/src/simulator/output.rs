//! Reading the table that a simulator writes.

use rqmc::model::text::{check_names, find_name, fold, shorten};

use crate::read::{
    rows::{Numbers, Row, Rows, is_number, is_text},
    source,
};

/// The most lines of text above the header. A banner or a log is far shorter.
const MOST_TITLES: usize = 10_000;

#[derive(Debug, Default)]
pub(super) struct Output {
    pub(super) names: Vec<String>,
    /// The values of the results, by rows, with NaN for a cell that holds no finite number.
    pub(super) values: Vec<f64>,
    /// The names of the columns that were left out since they hold text.
    pub(super) text_columns: Vec<String>,
    /// The first cell that holds no finite number.
    pub(super) first_gap: Option<Fault>,
    /// What is wrong with the table as a whole.
    pub(super) fault: Option<Fault>,
    /// Whether that is a fault which no further lines could mend.
    pub(super) is_broken: bool,
    /// Whether a number could mean something else, as 1,234 could.
    has_doubts: bool,
}

#[derive(Debug)]
pub(super) struct Fault {
    /// The number of rows before the fault.
    pub(super) row: usize,
    /// What the simulator did.
    pub(super) reason: String,
}

fn bad_table(reason: String) -> String {
    format!("wrote a bad table: {reason}")
}

/// The text up to its last line end. What follows may be a number that is cut short.
pub(super) fn whole_lines(bytes: &[u8]) -> &[u8] {
    let end = memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |last| last + 1);
    // In UTF-16 the other half of the line end may come after it.
    &bytes[..if source::is_wide(bytes) { end - end % 2 } else { end }]
}

/// Reads a table that should have `count` rows. `names` are the results in any order, or none for
/// all that there are.
pub(super) fn read(bytes: &[u8], names: &[String], count: usize) -> Output {
    let mut output = Output { names: names.into(), ..Output::default() };
    let reason = match output.fill(bytes, count) {
        Ok(shortfall) => shortfall,
        Err(reason) => {
            output.is_broken = true;
            Some(reason)
        }
    };
    output.fault = reason.map(|reason| Fault { row: output.rows(), reason });
    output
}

impl Output {
    pub(super) fn rows(&self) -> usize {
        self.values.len() / self.names.len().max(1)
    }

    /// Whether the rows that it has can be trusted, if the table is yet to be finished.
    pub(super) fn is_sound_so_far(&self) -> bool {
        !self.is_broken && !self.has_doubts
    }

    /// Reads all rows. The error is a broken table, and the value is what an unbroken one lacks.
    fn fill(&mut self, bytes: &[u8], count: usize) -> Result<Option<String>, String> {
        let mut rows = Rows::new(bytes).map_err(bad_table)?;
        let mut numbers = rows.numbers().map_err(bad_table)?;
        let mut header = Vec::new();
        let mut columns = Vec::new();
        let mut titles = 0;
        while let Some(row) = rows.next().map_err(bad_table)? {
            if columns.is_empty() && !row.cells().any(is_number) {
                header = row.to_names();
                titles += 1;
                if titles >= MOST_TITLES {
                    return Err(format!("wrote {MOST_TITLES} lines with no number"));
                }
                if is_header(&header, &self.names) {
                    columns = find_columns(&header, &mut self.names).map_err(bad_table)?;
                }
                continue;
            }
            if columns.is_empty() {
                columns = self.columns_at_first_row(&header, &row).map_err(bad_table)?;
            }
            if self.rows() == count {
                return Err(format!("wrote more than the {count} rows that it was given"));
            }
            if row.len() > header.len() {
                return Err(bad_table(format!(
                    "line {} has {} values, and the header has {} names",
                    row.line,
                    row.len(),
                    header.len()
                )));
            }
            self.push(&row, &columns, &mut numbers);
        }
        // Another batch may not show its marks, and would then read the same digits as a fraction.
        let doubt = numbers.settle().and_then(|settled| settled.check_no_thousands()).err();
        self.has_doubts = doubt.is_some();
        Ok(if titles > 1 && columns.is_empty() {
            let last = shorten(&header.join(","));
            Some(bad_table(format!("its last line, {last:?}, is not a number")))
        } else if self.rows() < count {
            Some(format!("wrote {} rows for the {count} that it was given", self.rows()))
        } else {
            doubt.map(bad_table)
        })
    }

    /// The columns of the results. If their names are new, those that hold text are left out.
    fn columns_at_first_row(
        &mut self,
        header: &[String],
        row: &Row<'_>,
    ) -> Result<Vec<usize>, String> {
        let is_new = self.names.is_empty();
        let columns = find_columns(header, &mut self.names)?;
        if !is_new || !columns.iter().any(|&column| is_number(row.cell(column))) {
            return Ok(columns);
        }
        let (text, kept): (Vec<usize>, Vec<usize>) =
            columns.iter().partition(|&&column| is_text(row.cell(column)));
        self.text_columns = text.iter().map(|&column| header[column].clone()).collect();
        self.names = kept.iter().map(|&column| header[column].clone()).collect();
        Ok(kept)
    }

    fn push(&mut self, row: &Row<'_>, columns: &[usize], numbers: &mut Numbers) {
        let number = self.rows();
        for &column in columns {
            let value = numbers.finite(row, column).unwrap_or_else(|reason| {
                self.first_gap.get_or_insert(Fault { row: number, reason: bad_table(reason) });
                f64::NAN
            });
            self.values.push(value);
        }
    }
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

    use super::{Fault, Output};

    fn read(text: &[u8], known: Option<Vec<String>>, rows: usize) -> Result<Output, Fault> {
        let mut output = super::read(text, &known.unwrap_or_default(), rows);
        output.first_gap.take().or(output.fault.take()).map_or(Ok(output), Err)
    }

    #[test]
    fn a_line_that_is_cut_short_is_left_out() {
        let values = |bytes| super::read(super::whole_lines(bytes), &["y".into()], 3).values;
        assert_eq!(values(b"y\n1.5\n2.2"), [1.5]);
        assert_eq!(values(b"y\0\n\x001\0\n\x002\0"), [1.0]);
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

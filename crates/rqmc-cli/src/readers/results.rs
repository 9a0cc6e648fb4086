//! Reading one table of results.

mod files;
mod ledger;

use std::io::Read;

use rqmc::model::text::{find_name, fold};

pub(crate) use self::files::ResultFiles;
use self::ledger::Ledger;
use super::rows::{Numbers, Row, Rows, is_number};

/// The most rows that may come above the header.
const MOST_TITLES: usize = 1000;

struct Header {
    /// The columns of the replicate, the index, and then each result.
    columns: Vec<usize>,
    len: usize,
}

impl Header {
    fn is_in(row: &Row<'_>) -> bool {
        ["replicate", "index"].iter().all(|wanted| row.cells().any(|cell| fold(cell) == *wanted))
    }

    fn new(row: &Row<'_>, results: &[String]) -> Result<Self, String> {
        let found = row.to_names();
        let wanted = ["replicate", "index"].into_iter().chain(results.iter().map(String::as_str));
        let columns =
            wanted.map(|name| find_name("column", name, &found)).collect::<Result<_, _>>();
        Ok(Self {
            columns: columns.map_err(|reason| format!("line {}: {reason}", row.line))?,
            len: row.len(),
        })
    }
}

/// Adds the columns named `results` to the ledger. `bounds` is empty, or the limits of a value.
fn read(
    reader: impl Read,
    results: &[String],
    bounds: &[f64],
    ledger: &mut Ledger,
) -> Result<(), String> {
    const NO_HEADER: &str = "it needs a header with the columns replicate and index, as `rqmc points --replicates` writes";
    let mut rows = Rows::new(reader)?;
    let mut numbers = rows.numbers();
    let mut header: Option<Header> = None;
    let mut titles = 0;
    let mut values = Vec::new();
    while let Some(row) = rows.next()? {
        // Files that were joined have a header for each.
        let is_data = header.as_ref().is_some_and(|header| {
            row.cell(header.columns[0]).starts_with(|c: char| c.is_ascii_digit())
        });
        if !is_data && Header::is_in(&row) {
            header = Some(Header::new(&row, results)?);
            continue;
        }
        let Some(Header { columns, len }) = &header else {
            titles += 1;
            if titles > MOST_TITLES || row.len() > 2 && row.cells().all(is_number) {
                return Err(NO_HEADER.into());
            }
            continue;
        };
        if row.len() > *len {
            return Err(format!(
                "line {}: it has {} values, and the header has {len} names",
                row.line,
                row.len()
            ));
        }
        let (replicate, index) =
            (numbers.count(&row, columns[0])?, numbers.count(&row, columns[1])?);
        let place = || format!("replicate {replicate}, index {index}");
        values.clear();
        for &column in &columns[2..] {
            let value = bounded(&mut numbers, &row, column, bounds);
            values.push(value.map_err(|fault| format!("{fault}, for {}", place()))?);
        }
        ledger
            .add(replicate, index, &values)
            .map_err(|fault| format!("line {}: {} {fault}", row.line, place()))?;
    }
    // A job that failed leaves an empty file, and its rows are then named as missing.
    if header.is_none() && titles > 0 {
        return Err(NO_HEADER.into());
    }
    numbers.finish()
}

fn bounded(
    numbers: &mut Numbers,
    row: &Row<'_>,
    column: usize,
    bounds: &[f64],
) -> Result<f64, String> {
    let value = numbers.finite(row, column)?;
    match bounds {
        &[low, high] if !(low..=high).contains(&value) => {
            Err(row.fault(column, "is outside the bounds"))
        }
        _ => Ok(value),
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use rqmc::stats::Plan;

    use super::{Ledger, read};

    fn means(text: &str) -> Result<Vec<f64>, String> {
        let mut ledger = Ledger::new(Plan::new().tally_results(1).unwrap(), 0, None, None);
        read(text.as_bytes(), &["y".into()], &[], &mut ledger)?;
        let estimate = ledger.finish()?.estimate().map_err(|error| error.to_string())?;
        Ok(estimate.outputs()[0].replicate_means().into())
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_order_and_dialect_gives_the_means(
            order in Just(Vec::from_iter(0..12)).prop_shuffle(),
            (mark, decimal) in prop::sample::select(vec![(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" | ", ".")]),
            end in prop::sample::select(vec!["\n", "\r\n", "\r", "\n\n"]),
            title in "(Results, at last\n)?",
            quote in "\"?",
        ) {
            let line = |cells: [String; 3]| cells.map(|cell| format!("{quote}{cell}{quote}")).join(mark) + end;
            let rows = order.iter().map(|k| line([format!("{k}{decimal}25"), (k % 4).to_string(), (k / 4).to_string()]));
            let text = title + &line(["Y", "Index", "replicate"].map(String::from)) + &rows.collect::<String>();
            prop_assert_eq!(means(&text), Ok(vec![1.75, 5.75, 9.75]));
        }

        #[test]
        fn any_text_is_refused_or_gives_finite_means(rest in "([01],[01],2\n|1|0|9e15|y|\n|[,;\" .é-]){0,10}") {
            let means = means(&format!("replicate,index,y\n{rest}"));
            prop_assert!(means.unwrap_or_default().iter().all(|mean| mean.is_finite()));
        }
    }
}

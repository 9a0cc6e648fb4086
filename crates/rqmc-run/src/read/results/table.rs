//! Reading one table of results.

use std::io::Read;

use rqmc::model::Notice;

use super::{expected::Expected, header::Header, ledger::Ledger, others::Others, place::Place};
use crate::{
    read::{
        rows::{Numbers, Row, Rows, Settled, is_number},
        source,
    },
    skipped::{Skipped, SkippedRun},
};

/// The most rows that may come above the header.
const MOST_TITLES: usize = 1000;
const NO_HEADER: &str = "it needs a header with the columns replicate and index, as `rqmc points --replicates` writes, or Dakota's eval_id";

/// What reading has found besides the values.
#[derive(Default)]
pub(super) struct Remarks {
    pub(super) skipped: Skipped,
    pub(super) is_dakotas: bool,
    /// The warnings about the latest table.
    pub(super) warnings: Vec<Notice>,
    /// How the doubtful numbers of all tables were read.
    pub(super) settled: Settled,
    /// The other columns, if they are to be kept.
    pub(super) others: Option<Others>,
    /// The place of each skipped run that is listed.
    pub(super) skipped_places: Vec<Place>,
}

/// Adds the columns that are expected to the ledger.
pub(super) fn read(
    reader: impl Read,
    expected: &Expected,
    ledger: &mut Ledger,
    remarks: &mut Remarks,
) -> Result<(), String> {
    let mut rows = Rows::new(reader)?;
    let mut numbers = rows.numbers()?;
    let mut header: Option<Header> = None;
    // These count the rows above the header, and those below it.
    let mut titles = 0;
    let mut below = 0;
    let mut values = Vec::new();
    // This is the place of the latest row, if a result ends that row.
    let mut last = None;
    while let Some(row) = rows.next()? {
        // Files that were joined have a header for each.
        if !header.as_ref().is_some_and(|header| header.is_surely_data(&row))
            && let Some(found) = Header::new(&row, &expected.columns, expected.runs)
        {
            let header = header.insert(found?);
            remarks.is_dakotas |= header.is_dakotas();
            remarks.others.iter_mut().for_each(|others| others.begin(header));
            below = 0;
            continue;
        }
        let Some(header) = &header else {
            titles += 1;
            if titles > MOST_TITLES || row.len() > 2 && row.cells().all(is_number) {
                return Err(NO_HEADER.into());
            }
            continue;
        };
        below += 1;
        // A row of units may follow the header. A dimensionless unit may be written as 1.
        if below == 1
            && !header.is_surely_data(&row)
            && row.cells().all(|cell| cell == "1" || !is_number(cell))
        {
            continue;
        }
        if row.len() > header.names.len() {
            let len = header.names.len();
            return Err(format!(
                "line {}: it has {} values, and the header has {len} names",
                row.line,
                row.len()
            ));
        }
        let place = header.place(&row, &mut numbers, expected.n.unwrap_or(1), expected.runs)?;
        values.clear();
        for &column in &header.results {
            let value = if expected.skips {
                Ok(numbers.or_nan(&row, column))
            } else {
                bounded(&mut numbers, &row, column, expected.bounds)
            };
            values.push(value.map_err(|fault| format!("{fault}, for {}", ledger.name(place)))?);
        }
        let has_failed = values.iter().any(|x| x.is_nan());
        if expected.skips {
            values.push(if has_failed { f64::NEG_INFINITY } else { 0.0 });
            if has_failed {
                remarks.skipped.add(|| {
                    remarks.skipped_places.push(place);
                    skipped_run(header, &row, &numbers, place)
                });
            }
        }
        ledger
            .add(place, &values)
            .map_err(|fault| format!("line {}: {} {fault}", row.line, ledger.name(place)))?;
        // The row of a run that failed may hold anything.
        if let Some(others) = remarks.others.as_mut().filter(|_| !has_failed) {
            others.add(header, &row, &numbers, place)?;
        }
        last = header.results.iter().any(|column| column + 1 == row.len()).then_some(place);
    }
    // A job that failed leaves an empty file, and its rows are then named as missing.
    if header.is_none() && titles > 0 {
        return Err(NO_HEADER.into());
    }
    if let (Some(line), Some(place)) = (rows.unended_line(), last) {
        let (code, warning) = source::cut_short(line);
        remarks.warnings.push((code, format!("{warning}, for {}", ledger.name(place))));
    }
    let settled = numbers.settle()?;
    remarks.warnings.extend(settled.warning());
    remarks.settled.join(settled)
}

/// The record of a skipped row, whose other columns of numbers stand for its inputs.
fn skipped_run(header: &Header, row: &Row<'_>, numbers: &Numbers, place: Place) -> SkippedRun {
    let others = header.others.iter().map(|&k| (header.names[k].clone(), numbers.glance(row, k)));
    let (input_names, inputs) = others.filter(|(_, value)| !value.is_nan()).unzip();
    let replicate = place.replicate as usize;
    SkippedRun { replicate, index: place.index, input_names, inputs, reason: None, folder: None }
}

fn bounded(
    numbers: &mut Numbers,
    row: &Row<'_>,
    column: usize,
    bounds: Option<[f64; 2]>,
) -> Result<f64, String> {
    let value = numbers.finite(row, column)?;
    match bounds {
        Some([low, high]) if !(low..=high).contains(&value) => {
            Err(row.fault(column, "is outside the bounds"))
        }
        _ => Ok(value),
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use rqmc::stats::Plan;

    use super::{Expected, Ledger, Remarks, read};

    fn means(text: &str) -> Result<Vec<f64>, String> {
        let expected = Expected::new(&["y".into()]);
        let mut ledger = Ledger::new(Plan::new().tally_results(1).unwrap(), &expected);
        read(text.as_bytes(), &expected, &mut ledger, &mut Remarks::default())?;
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

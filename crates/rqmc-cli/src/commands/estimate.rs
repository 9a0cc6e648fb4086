//! `rqmc estimate`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Error, Guards, stats::Plan};
use serde_json::json;

use crate::{
    failure::Failure,
    options::{IntervalOptions, OneThread, count},
    readers::{
        results::{self, Ledger},
        source,
    },
    writers::{
        destination::print,
        estimates::{self, Shown},
        progress::Bar,
        report,
        warnings::Warnings,
    },
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc points pump.toml -n 256 --replicates 10 -o design.csv
  (add a column of results to each row of design.csv, anywhere and in any order)
  rqmc estimate results-*.csv --column flow -n 256 --replicates 10")]
pub(crate) struct Arguments {
    /// Tables with the columns replicate and index, and the results; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// A column of results; may be repeated
    #[arg(long, value_name = "NAME", required = true, allow_hyphen_values = true)]
    column: Vec<String>,

    /// The points in each replicate of the design, to be sure that none is missing from the end
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The replicates of the design, likewise
    #[arg(long, value_name = "R", value_parser = count::parse, allow_negative_numbers = true)]
    replicates: Option<u64>,

    /// The first index of the design
    #[arg(long, value_name = "I", default_value_t = 0, value_parser = count::parse, allow_negative_numbers = true)]
    start: u64,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    threads: OneThread,

    #[command(flatten)]
    interval: IntervalOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { column, interval, .. } = arguments;
    arguments.threads.check()?;
    if interval.guards(Guards::Values)? == Guards::Probe {
        return Err(Error::not_applicable("a probe", "there is no model to evaluate").into());
    }
    // The seed serves only the bootstrap, which should not vary from one reading to the next.
    let plan = interval.apply(Plan::new().seed(0).threads(1), Guards::Values)?;
    let estimate = read(arguments, &plan)?.finish().map_err(Failure::Usage)?.estimate()?;
    let (n, replicates) = (estimate.n(), estimate.replicates());
    let mut warnings = Warnings::new(estimate.warnings());
    if arguments.n.is_none() && !n.is_power_of_two() {
        let text = format!(
            "n = {n} is no power of 2, so every replicate may lack its last rows; give -n to check"
        );
        warnings.push("rows_may_be_missing", text);
    }
    warnings.tell();
    print(&if arguments.json {
        let report = json!({
            "n": n,
            "replicates": replicates,
            "median": interval.is_median(),
            "evaluations": estimate.evaluations(),
            "warnings": warnings.texts(),
            "warning_codes": warnings.codes(),
            "results": estimates::results(column, &estimate),
        });
        format!("{report:#}\n")
    } else {
        let shown = Shown { is_median: interval.is_median(), variance_ratio: false };
        let mut rows = estimates::rows(column, &estimate, shown);
        rows.push(("points", format!("{replicates} × {n}")));
        report::labelled(&rows)
    })
}

/// Reads every file into one ledger.
fn read(arguments: &Arguments, plan: &Plan) -> Result<Ledger, Failure> {
    let Arguments { ref files, ref column, ref interval, start, n, replicates, .. } = *arguments;
    let mut ledger = Ledger::new(plan.tally_results(column.len())?, start, n, replicates);
    let bar = Bar::new("reading");
    let size = files.iter().flat_map(std::fs::metadata).map(|file| file.len()).sum();
    let mut done = 0;
    for path in files {
        let on_read = |len| {
            done += len;
            bar.show(done, size);
        };
        let reader = Counted { reader: source::open(path)?, on_read };
        results::read(reader, column, &interval.bounds, &mut ledger)
            .map_err(|reason| Failure::Usage(format!("{}: {reason}", path.display())))?;
    }
    Ok(ledger)
}

/// A reader that tells `on_read` the number of bytes in each read.
struct Counted<R, F> {
    reader: R,
    on_read: F,
}

impl<R: std::io::Read, F: FnMut(u64)> std::io::Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.reader.read(buffer).inspect(|&len| (self.on_read)(len as u64))
    }
}

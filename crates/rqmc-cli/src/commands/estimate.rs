//! `rqmc estimate`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Error, Guards, stats::Plan};
use serde_json::json;

use crate::{
    failure::Failure,
    options::{FailureOptions, IntervalOptions, ThreadOptions, count},
    readers::results::ResultFiles,
    writers::{
        destination::print,
        estimates::{self, Shown},
        report,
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

    #[command(flatten)]
    failures: FailureOptions,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    threads: ThreadOptions,

    #[command(flatten)]
    interval: IntervalOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { column, interval, .. } = arguments;
    arguments.threads.count()?;
    if interval.guards(Guards::Values)? == Guards::Probe {
        return Err(Error::not_applicable("a probe", "there is no model to evaluate").into());
    }
    let Arguments { ref files, start, n, replicates, .. } = *arguments;
    let skips = arguments.failures.skips(false);
    let files = ResultFiles {
        bounds: &interval.bounds,
        start,
        n,
        replicates,
        skips,
        ..ResultFiles::new(files, column)
    };
    let (estimate, warnings) =
        files.estimate(interval.apply(Plan::new().threads(1), Guards::Values)?)?;
    let (n, replicates) = (estimate.n(), estimate.replicates());
    warnings.tell();
    print(&if arguments.json {
        let report = json!({
            "n": n,
            "replicates": replicates,
            "median": interval.is_median(),
            "evaluations": estimate.evaluations(),
            "results": estimates::results(column, estimate.outputs()),
        });
        format!("{:#}\n", warnings.add_to(report))
    } else {
        let shown = Shown { is_median: interval.is_median(), variance_ratio: false };
        let mut rows = estimates::rows(column, estimate.outputs(), shown);
        rows.push(("points", format!("{replicates} × {n}")));
        report::labelled(&rows)
    })
}

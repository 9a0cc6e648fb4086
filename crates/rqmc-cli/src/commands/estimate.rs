//! `rqmc estimate`.

use std::path::PathBuf;

use clap::{Arg, Args};
use rqmc::Estimator;
use rqmc_run::ResultFiles;
use serde_json::json;

use crate::{
    failure::Failure,
    options::{
        Selection, StudyOptions, ThreadOptions, count,
        flags::{Flag, Section},
    },
    writers::{
        destination::print,
        estimates::{self, Shown},
        progress::Bar,
        report,
        warnings::Warnings,
    },
};

struct FromResults;

impl Selection for FromResults {
    const ESTIMATOR: Estimator = Estimator::Mean;

    fn has(flag: &Flag) -> bool {
        flag.section == Section::Interval || flag.name == "on-failure"
    }

    fn adjust(name: &str, arg: Arg) -> Arg {
        if name == "median" { arg.conflicts_with("interval") } else { arg }
    }
}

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
    options: StudyOptions<FromResults>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    threads: ThreadOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { column, options, .. } = arguments;
    arguments.threads.count()?;
    let mut files = ResultFiles::new(&arguments.files, column)
        .design(arguments.start, arguments.n, arguments.replicates)
        .skip_failures(options.study(&[])?.skips_failures());
    if let Some((low, high)) = options.bounds() {
        files = files.bounds(low, high);
    }
    let plan = options.plan_for_results()?.threads(1);
    let results = files.estimate(plan, &Bar::new("reading").mover())?;
    let estimate = &results.estimate;
    let n = estimate.n();
    let replicates = estimate.replicates();
    let warnings = Warnings::of_results(&results);
    warnings.tell();
    print(&if arguments.json {
        let report = json!({
            "n": n,
            "replicates": replicates,
            "median": options.is_median(),
            "evaluations": estimate.evaluations(),
            "results": estimates::results(column, estimate.outputs()),
        });
        format!("{:#}\n", warnings.add_to(report))
    } else {
        let shown = Shown { is_median: options.is_median(), variance_ratio: false };
        let mut rows = estimates::rows(column, estimate.outputs(), shown);
        rows.push(("points", format!("{replicates} × {n}")));
        report::labelled(&rows)
    })
}

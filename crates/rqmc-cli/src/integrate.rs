//! `rqmc integrate`.

use clap::{Args, ValueEnum};
use rqmc::{Error, Estimate, Integrand, IntervalKind, Method, stats::Plan};
use serde_json::{Value, json};

use crate::{
    count,
    destination::print,
    failure::{Failure, tell},
    options::PointOptions,
    report::{self, Run},
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc integrate borehole
  rqmc integrate piston -n 2^20 --seed 7 --json
  rqmc integrate keister --dim 10 --rel-tol 1e-4")]
pub(crate) struct Arguments {
    /// A built-in model; `rqmc list` shows them
    model: String,

    /// The number of points in each replicate, such as 65536 or 2^16 [default: up to 2^16]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The number of independent replicates
    #[arg(long, value_name = "R", default_value_t = 10, value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: usize,

    /// The confidence level of the interval
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// The kind of interval; bernstein and betting need --bounds
    #[arg(long, value_enum, value_name = "KIND", default_value_t = Kind::Student)]
    interval: Kind,

    /// Two numbers that the output always lies between
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    bounds: Vec<f64>,

    /// Estimate by the median of the replicates, with its own interval
    #[arg(long, conflicts_with = "interval")]
    median: bool,

    /// Raise n until the interval is within this distance of the estimate
    #[arg(long, value_name = "TOL", allow_negative_numbers = true)]
    abs_tol: Option<f64>,

    /// The same as a share of the estimate; given both, either is enough
    #[arg(long, value_name = "TOL", allow_negative_numbers = true)]
    rel_tol: Option<f64>,

    /// The largest n that a tolerance may take [default: 2^24]
    #[arg(long, value_name = "N", value_parser = count::parse, allow_negative_numbers = true)]
    max_n: Option<u64>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    points: PointOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    #[value(alias = "t")]
    Student,
    Percentile,
    BootstrapT,
    Bernstein,
    Betting,
}

impl Arguments {
    fn interval(&self) -> Result<IntervalKind, Error> {
        match (self.interval, &self.bounds[..]) {
            (Kind::Bernstein, &[low, high]) => Ok(IntervalKind::Bernstein(low, high)),
            (Kind::Betting, &[low, high]) => Ok(IntervalKind::Betting(low, high)),
            (Kind::Bernstein | Kind::Betting, _) => {
                Err(Error::invalid("bounds", "this interval needs two, as in --bounds 0,1"))
            }
            (_, [_, ..]) => Err(Error::not_applicable(
                "--bounds",
                "only the intervals bernstein and betting use them",
            )),
            _ if self.median => Ok(IntervalKind::Median),
            (Kind::Student, _) => Ok(IntervalKind::Student),
            (Kind::Percentile, _) => Ok(IntervalKind::Percentile),
            (Kind::BootstrapT, _) => Ok(IntervalKind::BootstrapT),
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, replicates, level, ref points, .. } = *arguments;
    let model = points.model(&arguments.model)?;
    let mut plan =
        points.plan(n).replicates(replicates).level(level).interval(arguments.interval()?);
    plan = arguments.abs_tol.into_iter().fold(plan, Plan::abs_tol);
    plan = arguments.rel_tol.into_iter().fold(plan, Plan::rel_tol);
    plan = arguments.max_n.into_iter().fold(plan, Plan::max_n);
    let (sampling, sampler) = points.sampler(Some(model.dim()), n)?;
    let estimate = plan.run(&model, &sampler)?;

    estimate.warnings().iter().for_each(|warning| tell("warning", warning));
    let run = Run {
        model: model.name(),
        sampling: &sampling,
        baker: points.baker,
        n: estimate.n(),
        replicates: estimate.replicates(),
        seed: sampler.is_randomized().then_some(estimate.seed()),
        warnings: estimate.warnings(),
    };
    let (name, median) = (model.output_name(), arguments.median);
    print(&if arguments.json {
        run.json(json!({ "median": median, "results": results(name, &estimate) }))
    } else {
        run.text(rows(name, &estimate, sampling.method(), median))
    })?;
    if estimate.missed_tolerance() { Err(Failure::FellShort) } else { Ok(()) }
}

fn rows<'a>(
    name: &'a str,
    estimate: &Estimate,
    method: Method,
    median: bool,
) -> Vec<(&'a str, String)> {
    let mut rows = vec![(name, estimate.to_string())];
    // The standard error and the variance ratio are the mean's.
    if estimate.std_error() > 0.0 && !median {
        rows.push(("standard error", format!("{:.1e}", estimate.std_error())));
    }
    // Against itself, Monte Carlo's ratio is only noise around 1.
    if let Some(ratio) =
        estimate.variance_ratio().filter(|_| method != Method::MonteCarlo && !median)
    {
        let ratio = if ratio < 1e3 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") };
        rows.push(("variance ratio", format!("{ratio} (Monte Carlo's variance over this one)")));
    }
    rows
}

fn results(name: &str, estimate: &Estimate) -> Value {
    let results = estimate.outputs().iter().map(|output| {
        json!({
            "name": name,
            "estimate": output.value(),
            "std_error": output.std_error(),
            "interval": report::interval(output),
            "level": output.interval().map(|interval| interval.level),
            "variance_ratio": output.variance_ratio(),
            "skewness": output.skewness(),
            "excess_kurtosis": output.excess_kurtosis(),
            "replicate_means": output.replicate_means(),
        })
    });
    results.collect()
}

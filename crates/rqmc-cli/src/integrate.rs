//! `rqmc integrate`.

use clap::{Args, ValueEnum};
use rqmc::{Error, Estimate, IntervalKind, Method, Sampling, stats::Plan, testfns::TestFunction};
use serde_json::{Value, json};

use crate::{
    count,
    destination::print,
    failure::{Failure, tell},
    options::PointOptions,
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
    let mut plan = Plan::new()
        .start(points.start)
        .replicates(replicates)
        .level(level)
        .interval(arguments.interval()?);
    plan = arguments.abs_tol.into_iter().fold(plan, Plan::abs_tol);
    plan = arguments.rel_tol.into_iter().fold(plan, Plan::rel_tol);
    plan = arguments.max_n.into_iter().fold(plan, Plan::max_n);
    plan = n.into_iter().fold(plan, Plan::n);
    plan = points.seed.into_iter().fold(plan, Plan::seed);
    plan = points.threads.into_iter().fold(plan, Plan::threads);
    let (sampling, sampler) = points.sampler(Some(&model), n)?;
    let estimate = plan.run(&model, &sampler)?;

    estimate.warnings().iter().for_each(|warning| tell("warning", warning));
    let seed = sampler.is_randomized().then_some(estimate.seed());
    let report =
        Report { model, sampling, estimate, seed, baker: points.baker, median: arguments.median };
    print(&if arguments.json { format!("{:#}\n", report.json()) } else { report.text() })?;
    if report.estimate.missed_tolerance() { Err(Failure::FellShort) } else { Ok(()) }
}

struct Report {
    model: TestFunction,
    sampling: Sampling,
    estimate: Estimate,
    /// `None` when nothing was random.
    seed: Option<u64>,
    baker: bool,
    /// The standard error and the variance ratio are the mean's, so the text leaves them out.
    median: bool,
}

impl Report {
    fn text(&self) -> String {
        let Self { model, sampling, estimate, seed, .. } = self;
        let mut rows = vec![(model.output_name(), estimate.to_string())];
        if estimate.std_error() > 0.0 && !self.median {
            rows.push(("standard error", format!("{:.1e}", estimate.std_error())));
        }
        // Against itself, Monte Carlo's ratio is only noise around 1.
        if let Some(ratio) = estimate
            .variance_ratio()
            .filter(|_| sampling.method() != Method::MonteCarlo && !self.median)
        {
            let ratio = if ratio < 1e3 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") };
            rows.push((
                "variance ratio",
                format!("{ratio} (Monte Carlo's variance over this one)"),
            ));
        }
        let randomize = sampling.randomization().map_or(String::new(), |name| format!(", {name}"));
        let size = format!("{} × {}", estimate.replicates(), estimate.n());
        let baker = if self.baker { ", baker" } else { "" };
        rows.push(("points", format!("{size} ({}{randomize}{baker})", sampling.method())));
        rows.extend(seed.map(|seed| ("seed", seed.to_string())));
        rows.iter().map(|(label, value)| format!("{label:<15} {value}\n")).collect()
    }

    fn json(&self) -> Value {
        let Self { model, sampling, estimate, seed, .. } = self;
        let results = estimate.outputs().iter().map(|output| {
            json!({
                "name": model.output_name(),
                "estimate": output.value(),
                "std_error": output.interval().map(|_| output.std_error()),
                "interval": output.interval().map(|interval| [interval.lower, interval.upper]),
                "level": output.interval().map(|interval| interval.level),
                "variance_ratio": output.variance_ratio(),
                "skewness": output.skewness(),
                "excess_kurtosis": output.excess_kurtosis(),
                "replicate_means": output.replicate_means(),
            })
        });
        json!({
            "model": model.name(),
            "method": sampling.method().name(),
            "randomize": sampling.randomization().map(|randomize| randomize.name()),
            "median": self.median,
            "baker": self.baker,
            "n": estimate.n(),
            "replicates": estimate.replicates(),
            "seed": seed,
            "warnings": estimate.warnings().iter().map(ToString::to_string).collect::<Vec<_>>(),
            "results": results.collect::<Vec<_>>(),
        })
    }
}

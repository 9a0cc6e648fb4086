//! `rqmc integrate`.

use clap::Args;
use rqmc::{Estimate, Method, Sampling, stats::Plan, testfns::TestFunction};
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
  rqmc integrate piston -n 2^20 --method mc")]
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

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    points: PointOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, replicates, level, ref points, .. } = *arguments;
    let model = rqmc::test_function(&arguments.model)?;
    let mut plan = Plan::new().start(points.start).replicates(replicates).level(level);
    plan = n.into_iter().fold(plan, Plan::n);
    plan = points.seed.into_iter().fold(plan, Plan::seed);
    plan = points.threads.into_iter().fold(plan, Plan::threads);
    let (sampling, sampler) = points.sampler(Some(&model), n)?;
    let estimate = plan.run(&model, &sampler)?;

    estimate.warnings().iter().for_each(|warning| tell("warning", warning));
    let seed = sampler.is_randomized().then_some(estimate.seed());
    let report = Report { model, sampling, estimate, seed, baker: points.baker };
    print(&if arguments.json { format!("{:#}\n", report.json()) } else { report.text() })
}

struct Report {
    model: TestFunction,
    sampling: Sampling,
    estimate: Estimate,
    /// `None` when nothing was random.
    seed: Option<u64>,
    baker: bool,
}

impl Report {
    fn text(&self) -> String {
        let Self { model, sampling, estimate, seed, .. } = self;
        let mut rows = vec![(model.output_name(), estimate.to_string())];
        if estimate.std_error() > 0.0 {
            rows.push(("standard error", format!("{:.1e}", estimate.std_error())));
        }
        // Against itself, Monte Carlo's ratio is only noise around 1.
        if let Some(ratio) =
            estimate.variance_ratio().filter(|_| sampling.method() != Method::MonteCarlo)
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
                "estimate": output.mean(),
                "std_error": output.interval().map(|_| output.std_error()),
                "interval": output.interval().map(|interval| [interval.lower, interval.upper]),
                "level": output.interval().map(|interval| interval.level),
                "variance_ratio": output.variance_ratio(),
                "replicate_means": output.replicate_means(),
            })
        });
        json!({
            "model": model.name(),
            "method": sampling.method().name(),
            "randomize": sampling.randomization().map(|randomize| randomize.name()),
            "baker": self.baker,
            "n": estimate.n(),
            "replicates": estimate.replicates(),
            "seed": seed,
            "warnings": estimate.warnings().iter().map(ToString::to_string).collect::<Vec<_>>(),
            "results": results.collect::<Vec<_>>(),
        })
    }
}

//! `rqmc integrate`.

use clap::Args;
use rqmc::{Guards, Integrand, Method, stats::Plan};
use serde_json::json;

use crate::{
    execution::{self, adapted::Change},
    failure::Failure,
    options::{
        FailureOptions, FileOptions, IntervalOptions, ModelOptions, PointOptions, ToleranceOptions,
        count, domain,
    },
    writers::{
        destination::print,
        estimates::{self, Shown},
        report::Run,
    },
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc integrate borehole
  rqmc integrate --expr 'x1 * exp(x2)' --dim 2 -n 2^20 --seed 7 --json
  rqmc integrate pump.toml -n 1024 --threads 8 --checkpoint pump.ckpt
  rqmc integrate keister --dim 10 --rel-tol 1e-4
  rqmc integrate --expr 'exp(-x^2) * sin(y)' --over x=-inf..inf,y=0..pi
  rqmc integrate --expr 'exp(-100 * sum((x - 0.5)^2))' --dim 8 --adapt")]
pub(crate) struct Arguments {
    /// The number of points in each replicate, such as 65536 or 2^16 [default: up to 2^16]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The number of independent replicates
    #[arg(long, value_name = "R", default_value_t = 10, value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: usize,

    /// Integrate the formula of --expr over a box, in variables of your own: x=-inf..inf,y=0..pi
    #[arg(long, value_name = "LIMITS", value_parser = domain::parse, requires = "expr", conflicts_with_all = ["dim", "samples"])]
    over: Option<domain::Domain>,

    /// First learn where the integrand lies, for one with sharp peaks
    #[arg(long, conflicts_with = "samples")]
    adapt: bool,

    #[command(flatten)]
    tolerance: ToleranceOptions,

    /// Under a tolerance, go on until every output has varied, in case it is a rare event
    #[arg(long)]
    wait_for_hits: bool,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    failures: FailureOptions,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,

    #[command(flatten)]
    interval: IntervalOptions,

    #[command(flatten)]
    points: PointOptions,
}

impl Arguments {
    fn plan(&self, guards: Guards) -> Result<Plan, Failure> {
        let plan = self.points.plan(self.n).replicates(self.replicates);
        let plan = self.interval.apply(plan, guards)?.wait_for_hits(self.wait_for_hits);
        Ok(self.tolerance.apply(plan))
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, ref points, ref interval, ref files, .. } = *arguments;
    let mut model = match &arguments.over {
        Some(domain) => arguments.model.formula_in(&domain.names)?,
        None => arguments.model.require(points.dim())?,
    };
    model.set_policy(|usual| arguments.failures.skips(usual));
    let plan = arguments.plan(model.usual_guards())?;
    let (sampling, sampler) = points.sampler(Some(model.dim()), n)?;
    let is_changed = arguments.adapt || arguments.over.is_some();
    let (estimate, mut warnings) = if is_changed {
        let change = Change::Integral {
            limits: arguments.over.as_ref().map(|domain| &domain.limits[..]),
            finds_peaks: arguments.adapt,
        };
        let (estimate, _, warnings) = execution::adapted::run(
            change,
            plan,
            &mut model,
            &sampler,
            points,
            files.checkpoint.as_deref(),
        )?;
        (estimate, warnings)
    } else {
        execution::run(plan, &mut model, &sampler, points, files)?
    };

    let names = model.result_names();
    warnings.add(&sampling.warnings(estimate.n()));
    warnings.tell();
    let run = Run {
        model: &model.name,
        sampling: &sampling,
        n: estimate.n(),
        replicates: estimate.replicates(),
        seed: sampler.is_randomized().then_some(estimate.seed()),
        warnings,
    };
    let is_median = interval.is_median();
    print(&if arguments.json {
        let results = estimates::results(&names, estimate.outputs());
        run.json(json!({ "evaluations": estimate.evaluations(), "median": is_median, "results": results }))
    } else {
        // Against itself, Monte Carlo's ratio is only noise around 1.
        let shown = Shown {
            is_median,
            variance_ratio: sampling.method() != Method::MonteCarlo && !is_changed,
        };
        run.text(estimates::rows(&names, estimate.outputs(), shown))
    })?;
    if estimate.missed_tolerance() { Err(Failure::FellShort) } else { Ok(()) }
}

//! `rqmc integrate`.

use clap::{Arg, Args};
use rqmc::{Estimator, Integrand, Method, stats::Change};
use serde_json::json;

use crate::{
    failure::Failure,
    options::{FileOptions, ModelOptions, Selection, StudyOptions, domain},
    runner::Runner,
    writers::{
        destination::{check_apart, print},
        estimates::{self, Shown},
        report::Run,
    },
};

/// With these options a value is not just the model's at its point, and so is no sample of it.
const CHANGES: [&str; 5] = ["over", "antithetic", "preintegrate", "controls", "importance"];
/// Under these changes, the spread of the values is not that of plain Monte Carlo.
const HAVE_WEIGHTS: [Change; 2] = [Change::Axes, Change::Mixture];

struct Mean;

impl Selection for Mean {
    const ESTIMATOR: Estimator = Estimator::Mean;

    fn adjust(name: &str, arg: Arg) -> Arg {
        let arg = if CHANGES.contains(&name) { arg.conflicts_with("samples") } else { arg };
        if name == "over" { arg.requires("expr").conflicts_with("dim") } else { arg }
    }
}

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
    #[command(flatten)]
    options: StudyOptions<Mean>,

    #[command(flatten)]
    files: FileOptions,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let options = &arguments.options;
    let mut model = match options.text("over") {
        Some(limits) => arguments.model.formula_in(&domain::parse(&limits)?.names)?,
        None => arguments.model.require(options.dim)?,
    };
    let FileOptions { checkpoint, samples } = &arguments.files;
    check_apart(&[checkpoint.as_deref(), samples.as_deref()], &options.files(Some(&model)))?;
    let mut study = options.study(model.coordinates())?;
    options.sampler(&study, model.dim())?;
    let runner = Runner::with_samples(&arguments.files, &model, &mut study)?;
    let report = runner.run(&study, &mut model, None, "integrating")?;
    runner.save_samples(&model, &report, options.start())?;

    let run = Run::new(&study, &model, &report)?;
    run.warnings.tell();
    let estimate = report.findings.estimate().expect("a mean has an estimate");
    let is_median = options.is_median();
    print(&if arguments.json {
        run.json(json!({
            "evaluations": estimate.evaluations(),
            "median": is_median,
            "results": estimates::results(&report.names, estimate.outputs()),
        }))
    } else {
        // Against itself, Monte Carlo's ratio is only noise around 1.
        let variance_ratio = study.sampling()?.method() != Method::MonteCarlo
            && !CHANGES.iter().any(|name| study.is_set(name))
            && estimate.adaptation().is_none_or(|choice| !HAVE_WEIGHTS.contains(&choice.change));
        let shown = Shown { is_median, variance_ratio };
        run.text(estimates::rows(&report.names, estimate.outputs(), shown))
    })?;
    if estimate.missed_tolerance() { Err(Failure::FellShort) } else { Ok(()) }
}

//! `rqmc probability`.

use std::path::PathBuf;

use clap::{Arg, Args};
use rqmc::{Block, Estimator, Integrand, Layout, simd::normal_quantile};
use rqmc_run::assignments;
use serde_json::{Map, Value, json};

use crate::{
    failure::Failure,
    options::{ModelOptions, Selection, StudyOptions, flags::Flag},
    runner::Runner,
    writers::{
        destination::{check_apart, print},
        estimates::{self, Shown},
        report::Run,
    },
};

struct Probability;

impl Selection for Probability {
    const ESTIMATOR: Estimator = Estimator::Probability;

    /// No run may be skipped, but a model file that skips them needs `--on-failure stop`.
    fn shows(flag: &Flag) -> bool {
        Self::ESTIMATOR.takes(flag.name) || flag.name == "on-failure"
    }

    fn adjust(name: &str, arg: Arg) -> Arg {
        match name {
            "n" => arg.help(
                "The number of points in each replicate [default: 4096, shared among the parts of \
                 the event]",
            ),
            "on-failure" => {
                arg.help("Give stop, if the model file says to skip the runs that fail")
            }
            _ => arg,
        }
    }
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc probability beam.toml --event 'g < 0'
  rqmc probability beam.toml --event 'stress > 400 or sag > 0.05' --rel-tol 0.01
  rqmc probability --expr 'sum(norminv(x))' --dim 10 --event 'f > 15'")]
pub(crate) struct Arguments {
    /// A comparison of the model's inputs, values or outputs, or several that and/or join
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    event: String,

    #[command(flatten)]
    options: StudyOptions<Probability>,

    /// Keep finished work in this file, and resume or extend the work that it holds
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,
}

/// The index β with Φ(-β) equal to the probability, if that is finite.
fn reliability_index(probability: f64) -> Option<f64> {
    let mut quantile = [probability];
    normal_quantile(&mut quantile);
    quantile[0].is_finite().then_some(-quantile[0])
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { options, event, .. } = arguments;
    let mut model = arguments.model.require(options.dim)?;
    check_apart(&[arguments.checkpoint.as_deref()], &options.files(Some(&model)))?;
    let study = options.study(model.coordinates())?;
    options.sampler(&study, model.dim())?;
    let runner = Runner::new(arguments.checkpoint.as_deref())?;
    let report = runner.run(&study, &mut model, Some(event), "integrating")?;

    let run = Run::new(&study, &model, &report)?;
    run.warnings.tell();
    let estimate = report.findings.estimate().expect("a probability has an estimate");
    let index = reliability_index(estimate.value());
    let points = report.findings.likeliest();
    let mut likeliest = Block::new();
    likeliest.reshape(points.len(), model.dim(), Layout::Rows).copy_from_slice(&points.concat());
    model.to_inputs(&mut likeliest)?;
    let is_median = options.is_median();
    print(&if arguments.json {
        let by_name = |row: &mut [f64]| {
            Map::from_iter(model.inputs().iter().cloned().zip(row.iter().map(|&x| x.into())))
        };
        run.json(json!({
            "event": event,
            "evaluations": estimate.evaluations(),
            "median": is_median,
            "results": estimates::results(&report.names, estimate.outputs()),
            "reliability_index": index,
            "likeliest": Value::from_iter(likeliest.rows().map(by_name)),
        }))
    } else {
        let shown = Shown { is_median, variance_ratio: false };
        let mut rows = estimates::rows(&report.names, estimate.outputs(), shown);
        if let Some(index) = index {
            let text = format!("{index:.3} (the index β, with Φ(-β) this probability)");
            rows.push(("reliability", text));
        }
        for row in likeliest.rows() {
            // The search finds these points to about four digits.
            row.iter_mut().for_each(|x| *x = format!("{x:.3e}").parse().unwrap_or(*x));
            rows.push(("likeliest at", assignments(model.inputs(), row)));
        }
        rows.push(("evaluations", estimate.evaluations().to_string()));
        run.text(rows)
    })?;
    if estimate.missed_tolerance() { Err(Failure::FellShort) } else { Ok(()) }
}

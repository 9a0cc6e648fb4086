//! `rqmc probability`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Block, Integrand, Layout, simd::normal_quantile};
use serde_json::{Map, Value, json};

use crate::{
    execution::adapted::{self, Change},
    failure::Failure,
    options::{FailureOptions, ModelOptions, PointOptions, ToleranceOptions, count},
    writers::{
        destination::print,
        estimates::{self, Shown},
        report::{Run, assignments},
    },
};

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

    /// The number of points in each replicate [default: 4096, shared among the parts of the event]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The number of independent replicates
    #[arg(long, value_name = "R", default_value_t = 10, value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: usize,

    #[command(flatten)]
    tolerance: ToleranceOptions,

    /// The confidence level of the interval
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// Keep finished work in this file, and resume or extend the run that it holds
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    #[command(flatten)]
    failures: FailureOptions,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,

    #[command(flatten)]
    points: PointOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, ref points, ref event, .. } = *arguments;
    let mut model = arguments.model.require(points.dim())?;
    model.set_policy(|usual| arguments.failures.skips(usual));
    let plan = points.plan(n).replicates(arguments.replicates).level(arguments.level);
    let plan = arguments.tolerance.apply(plan).guards(model.usual_guards());
    let (sampling, sampler) = points.sampler(Some(model.dim()), n)?;
    let (estimate, adaptation, warnings) = adapted::run(
        Change::Event(event),
        plan,
        &mut model,
        &sampler,
        points,
        arguments.checkpoint.as_deref(),
    )?;
    warnings.tell();

    let mut index = [estimate.value()];
    normal_quantile(&mut index);
    let (index, mut likeliest) = (Some(-index[0]).filter(|index| index.is_finite()), Block::new());
    let found = adaptation.likeliest();
    likeliest.reshape(found.len(), model.dim(), Layout::Rows).copy_from_slice(&found.concat());
    model.to_inputs(&mut likeliest)?;
    let run = Run {
        model: &model.name,
        sampling: &sampling,
        n: estimate.n(),
        replicates: estimate.replicates(),
        seed: Some(estimate.seed()),
        warnings,
    };
    let names = ["probability".into()];
    print(&if arguments.json {
        let by_name = |row: &mut [f64]| {
            Map::from_iter(model.inputs.iter().cloned().zip(row.iter().map(|&x| x.into())))
        };
        run.json(json!({
            "event": event,
            "evaluations": estimate.evaluations(),
            "median": false,
            "results": estimates::results(&names, estimate.outputs()),
            "reliability_index": index,
            "likeliest": Value::from_iter(likeliest.rows().map(by_name)),
        }))
    } else {
        let mut rows = estimates::rows(
            &names,
            estimate.outputs(),
            Shown { is_median: false, variance_ratio: false },
        );
        rows.extend(index.map(|index| {
            ("reliability", format!("{index:.3} (the index β, with Φ(-β) this probability)"))
        }));
        for row in likeliest.rows() {
            row.iter_mut().for_each(|x| *x = format!("{x:.3e}").parse().unwrap_or(*x));
            rows.push(("likeliest at", assignments(&model.inputs, row)));
        }
        rows.push(("evaluations", estimate.evaluations().to_string()));
        run.text(rows)
    })?;
    if estimate.missed_tolerance() { Err(Failure::FellShort) } else { Ok(()) }
}

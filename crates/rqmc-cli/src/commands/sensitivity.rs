//! `rqmc sensitivity`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{
    Integrand,
    stats::{Analysis, Sensitivity},
};
use serde_json::{Value, json};

use crate::{
    execution,
    failure::Failure,
    model::Model,
    options::{FailureOptions, ModelOptions, PointOptions, check_threads, count, find_or_count},
    readers::{matrix, results::ResultFiles},
    writers::{
        destination::print,
        indices::Report,
        plot,
        progress::Bar,
        report::{self, Run},
        warnings::Warnings,
    },
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc sensitivity ishigami
  rqmc sensitivity pump.toml -n 256 --plot indices.svg
  rqmc sensitivity wing-weight --group Nz,Wdg --second-order --json
  rqmc points pump.toml --for sensitivity -n 256 -o design.csv
  rqmc sensitivity pump.toml --results results-*.csv --column flow
  rqmc sensitivity parameters.txt --saltelli X.txt --results Y.txt")]
pub(crate) struct Arguments {
    /// The number of points in each replicate [default: 2^14, or less for many inputs]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The number of independent replicates [default: 10]
    #[arg(long, value_name = "R", value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: Option<usize>,

    /// The confidence level of the intervals
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// Also give the closed and total index of these inputs, by name or number; may be repeated
    #[arg(long, value_name = "INPUTS")]
    group: Vec<String>,

    /// Measure interactions of up to this many inputs, for the effective dimensions; 0 skips those
    /// [default: as many as take 200 more evaluations for each point, or 0 for a simulator]
    #[arg(long, value_name = "K", value_parser = count::parse_usize, allow_negative_numbers = true)]
    interactions: Option<usize>,

    /// Also give the index of each pair of inputs; it nearly doubles the runs
    #[arg(long)]
    second_order: bool,

    /// Keep finished runs in this file, and resume or extend the analysis that it holds
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    /// In place of running the model: the rows of `points --for sensitivity`, with their results
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["group", "interactions", "checkpoint"])]
    results: Vec<PathBuf>,

    /// A column of those results; may be repeated
    #[arg(long, value_name = "NAME", requires = "results", allow_hyphen_values = true)]
    column: Vec<String>,

    /// SALib's samples, if the results are its outputs in the same order
    #[arg(long, value_name = "FILE", requires = "results", conflicts_with_all = ["n", "replicates"])]
    saltelli: Option<PathBuf>,

    #[command(flatten)]
    failures: FailureOptions,

    /// Draw the indices in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,

    #[command(flatten)]
    points: PointOptions,
}

const CORRELATED: &str = "the inputs are correlated: a full index counts what an input shares with \
    others, and an independent one does not; each other index is for the part of its input that those \
    before it do not explain";

/// The highest order whose sets of inputs are few enough to go through unasked.
fn usual_order(dim: usize) -> usize {
    let (mut order, mut sets, mut all) = (1, dim, 0);
    while order < dim {
        sets = sets * (dim - order) / (order + 1);
        all += sets;
        if all > 200 {
            break;
        }
        order += 1;
    }
    if dim > 1000 { 0 } else { order }
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    if arguments.results.is_empty() { of_model(arguments) } else { of_results(arguments) }
}

fn of_model(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, level, ref points, .. } = *arguments;
    let mut model = arguments.model.require(points.dim())?;
    model.set_policy(|usual| arguments.failures.skips(usual));
    let is_costly = model.batch().is_some();
    let order =
        arguments.interactions.unwrap_or(if is_costly { 0 } else { usual_order(model.dim()) });
    let mut sensitivity = arguments.sensitivity(&model).interactions(order);
    for group in &arguments.group {
        let members = group.split(',').map(|name| find_or_count("input", name, &model.inputs));
        sensitivity = sensitivity.group(&members.collect::<Result<Vec<_>, _>>()?);
    }
    let (sampling, sampler) = points.sampler(Some(2 * model.dim()), n)?;
    let plan = points.plan(n).replicates(arguments.replicates.unwrap_or(10)).level(level);
    let checkpoint = arguments.checkpoint.as_deref();
    let (analysis, skipped) = if is_costly || model.skips || checkpoint.is_some() {
        execution::design::run(&sensitivity, &plan, &mut model, &sampler, points, checkpoint)?
    } else {
        let outcome =
            sensitivity.run_with_progress(&plan, &model, &sampler, Bar::new("analysing").watcher());
        (outcome.map_err(|error| model.explain(error))?, Default::default())
    };

    let mut warnings = Warnings::of_model(&[], &model.warnings());
    warnings.skipped = skipped;
    finish_warnings(&mut warnings, &analysis);
    let run = Run {
        model: &model.name,
        sampling: &sampling,
        n: analysis.n(),
        replicates: replicates(&analysis),
        seed: sampler.is_randomized().then_some(analysis.seed()),
        warnings,
    };
    arguments.show(
        &model.inputs,
        &model.outputs,
        &analysis,
        |rest| run.json(rest),
        |rows| run.text(rows),
    )
}

fn of_results(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, level, ref points, ref results, ref column, .. } = *arguments;
    check_threads(points.threads)?;
    let model = arguments.model.load(points.dim())?;
    let mut model =
        model.ok_or_else(|| Failure::Usage("give the model that the design is for".into()))?;
    model.set_policy(|usual| arguments.failures.skips(usual));
    let (plan, mut outputs) = (points.plan(None).level(level).seed(0), column.clone());
    let (analysis, mut warnings) = if let Some(samples) = &arguments.saltelli {
        let (samples, width) = matrix::read(samples, &[], false)?;
        if width != model.dim() {
            return Err(Failure::Usage(format!(
                "the samples have {width} columns, and the model {} inputs",
                model.dim()
            )));
        }
        let mut values = Vec::new();
        for path in results {
            let (part, width) = matrix::read(path, column, model.skips)?;
            values.extend(part);
            outputs.extend((outputs.len() + 1..=width).map(|k| format!("y{k}")));
        }
        let (rows, wanted) = (values.len() / outputs.len(), samples.len() / width);
        if values.len() != wanted * outputs.len() {
            return Err(Failure::Usage(format!(
                "there are {rows} rows of results for {wanted} samples"
            )));
        }
        (Sensitivity::analyze_saltelli(&plan, width, &samples, &values)?, Warnings::new(&[]))
    } else {
        if column.is_empty() {
            return Err(Failure::Usage("name a column of the results with --column, or give SALib's samples with --saltelli".into()));
        }
        let design = arguments.sensitivity(&model).design(model.dim())?;
        let files = ResultFiles {
            start: points.start,
            n,
            replicates: arguments.replicates.map(|count| count as u64),
            runs: design.runs() as u64,
            skips: model.skips,
            ..ResultFiles::new(results, column)
        };
        let (values, replicates, warnings) = files.table()?;
        (design.analyze(&plan.replicates(replicates), &values, column.len())?, warnings)
    };
    model.warnings().into_iter().for_each(|(code, text)| warnings.push(code, text));
    finish_warnings(&mut warnings, &analysis);
    let (n, replicates) = (analysis.n(), replicates(&analysis));
    let json = |mut report: Value| {
        (report["model"], report["n"], report["replicates"]) =
            (json!(model.name), json!(n), json!(replicates));
        format!("{:#}\n", warnings.add_to(report))
    };
    arguments.show(&model.inputs, &outputs, &analysis, json, |mut rows| {
        rows.push(("points", format!("{replicates} × {n}")));
        report::labelled(&rows)
    })
}

fn replicates(analysis: &Analysis) -> usize {
    analysis.outputs()[0].mean().replicate_means().len()
}

fn finish_warnings(warnings: &mut Warnings, analysis: &Analysis) {
    warnings.add(analysis.warnings());
    if !analysis.outputs()[0].full_first_order().is_empty() {
        warnings.push("correlated_inputs", CORRELATED);
    }
    warnings.tell();
}

impl Arguments {
    fn sensitivity(&self, model: &Model) -> Sensitivity {
        model.with_correlations(Sensitivity::new().second_order(self.second_order))
    }

    /// Prints the indices and draws them. `json` and `text` add what is known of the run.
    fn show(
        &self,
        inputs: &[String],
        outputs: &[String],
        analysis: &Analysis,
        json: impl FnOnce(Value) -> String,
        text: impl FnOnce(Vec<(&str, String)>) -> String,
    ) -> Result<(), Failure> {
        let reports = outputs.iter().zip(analysis.outputs()).map(|(name, indices)| Report {
            name,
            indices,
            inputs,
            groups: &self.group,
        });
        print(&if self.json {
            json(json!({
                "inputs": inputs,
                "level": self.level,
                "evaluations": analysis.evaluations(),
                "pilot_evaluations": analysis.pilot_evaluations(),
                "results": Value::from_iter(reports.map(|report| report.json())),
            }))
        } else {
            let evaluations = ("evaluations", analysis.evaluations().to_string());
            reports.map(|report| report.text() + "\n").collect::<String>()
                + &text(vec![evaluations])
        })?;
        // The result comes first, so that a plot that cannot be written loses nothing.
        self.plot.as_ref().map_or(Ok(()), |path| plot::indices(path, inputs, outputs, analysis))
    }
}

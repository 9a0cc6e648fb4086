//! `rqmc sensitivity`.

use std::path::{Path, PathBuf};

use clap::{Arg, Args};
use rqmc::{
    Estimator, Integrand, Study,
    model::text::find_name,
    stats::{Analysis, Plan, Sensitivity},
};
use rqmc_run::{Matrix, Model, ResultFiles};
use serde_json::{Value, json};

use crate::{
    failure::Failure,
    options::{ModelOptions, Selection, StudyOptions, check_threads},
    runner::Runner,
    writers::{
        destination::{self, print},
        indices::Report,
        plot,
        progress::Bar,
        report::{self, Run},
        warnings::Warnings,
    },
};

/// The most sets of inputs whose interactions are measured unasked. Each costs a run at every point.
const MOST_USUAL_SETS: usize = 200;
/// With more inputs than this, even the effective dimensions of first order are left out.
const MOST_USUAL_INPUTS: usize = 1000;

struct Indices;

impl Selection for Indices {
    const ESTIMATOR: Estimator = Estimator::Sensitivity;

    fn adjust(name: &str, arg: Arg) -> Arg {
        let help =
            "The number of points in each replicate [default: 2^14, or less for many inputs]";
        if name == "n" { arg.help(help) } else { arg }
    }
}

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
    #[command(flatten)]
    options: StudyOptions<Indices>,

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

    /// Draw the indices in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,
}

/// The highest order whose sets of inputs are few enough to go through unasked.
fn usual_order(dim: usize) -> usize {
    if dim > MOST_USUAL_INPUTS {
        return 0;
    }
    let mut sets_of_this_order = dim;
    let mut all_sets = 0;
    for order in 1..dim {
        sets_of_this_order = sets_of_this_order * (dim - order) / (order + 1);
        all_sets += sets_of_this_order;
        if all_sets > MOST_USUAL_SETS {
            return order;
        }
    }
    dim
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    destination::check(arguments.plot.as_deref())?;
    if arguments.results.is_empty() { of_model(arguments) } else { of_results(arguments) }
}

fn of_model(arguments: &Arguments) -> Result<(), Failure> {
    let options = &arguments.options;
    let mut model = arguments.model.require(options.dim)?;
    arguments.check_outputs(&model)?;
    let mut study = options.study(model.coordinates())?;
    if !study.is_set("interactions") {
        let order = if model.has_simulator() { 0 } else { usual_order(model.dim()) };
        study.set("interactions", &order.to_string())?;
    }
    options.sampler(&study, model.dim())?;
    let runner = Runner::new(arguments.checkpoint.as_deref())?;
    let report = runner.run(&study, &mut model, None, "analysing")?;

    let run = Run::new(&study, &model, &report)?;
    run.warnings.tell();
    let analysis = report.findings.analysis().expect("the study is an analysis");
    let json = |rest| run.json(rest);
    arguments.show(model.coordinates(), model.outputs(), analysis, json, |rows| run.text(rows))
}

/// An analysis of results that were computed elsewhere.
struct FromFiles {
    analysis: Analysis,
    outputs: Vec<String>,
    warnings: Warnings,
}

fn of_results(arguments: &Arguments) -> Result<(), Failure> {
    let options = &arguments.options;
    let model = arguments.model.load(options.dim)?;
    let mut model = model.ok_or_else(|| Failure::usage("give the model that the design is for"))?;
    model.check_sensitivity()?;
    arguments.check_outputs(&model)?;
    let mut study = options.study(model.coordinates())?;
    check_threads(options.threads())?;
    // The options that choose points only check the rows, and the study refuses any that has no effect.
    let is_unsuited = |name: &str| !Estimator::Sensitivity.takes(name);
    options.study_of(Estimator::Sensitivity, model.coordinates(), is_unsuited)?.check(1)?;
    if study.is_set("on-failure") {
        model.set_skips_failures(study.skips_failures());
    }
    if let Some(factor) = model.correlation_factor() {
        study.correlated(factor);
    }
    let plan = Plan::new().start(options.start()).threads(study.threads());
    let plan = plan.level(options.level()).seed(0);
    let FromFiles { analysis, outputs, mut warnings } = match &arguments.saltelli {
        Some(samples) => arguments.read_saltelli(samples, &model, &plan)?,
        None => arguments.read_design(&study, &model, plan)?,
    };
    warnings.add_notices(&model.warnings());
    warnings.add(analysis.warnings());
    if arguments.saltelli.is_none() {
        warnings.add_notices(model.sensitivity_warning().as_slice());
    }
    warnings.tell();
    let n = analysis.n();
    let replicates = report::replicates_of(&analysis);
    let json = |mut report: Value| {
        report["model"] = json!(model.name());
        report["n"] = json!(n);
        report["replicates"] = json!(replicates);
        format!("{:#}\n", warnings.add_to(report))
    };
    // SALib varies the columns of its samples, and a design of ours the coordinates.
    let varied = if arguments.saltelli.is_some() { model.inputs() } else { model.coordinates() };
    arguments.show(varied, &outputs, &analysis, json, |mut rows| {
        rows.push(("points", format!("{replicates} × {n}")));
        report::labelled(&rows)
    })
}

fn read_matrix(
    path: &Path,
    columns: &[String],
    allows_gaps: bool,
    warnings: &mut Warnings,
) -> Result<Matrix, Failure> {
    let matrix = Matrix::read(path, columns, allows_gaps)?;
    for (code, text) in &matrix.warnings {
        warnings.add_notices(&[(code, format!("{}: {text}", path.display()))]);
    }
    Ok(matrix)
}

/// The samples of each input, in the model's order. A header says which column each is.
fn columns_by_name(
    samples: &Matrix,
    inputs: &[String],
    warnings: &mut Warnings,
) -> Result<Vec<Vec<f64>>, Failure> {
    let dim = inputs.len();
    let is_input = |name: &String| find_name("input", name, inputs).is_ok();
    let positions = if samples.names.iter().any(is_input) {
        let find = |name: &String| find_name("column", name, &samples.names);
        let found = inputs.iter().map(find).collect::<Result<Vec<_>, _>>();
        found.map_err(|reason| Failure::other("bad_file", format!("in the samples, {reason}")))?
    } else if samples.width == dim {
        if !samples.names.is_empty() {
            let text = "the header of the samples names none of the model's inputs, so its columns \
                        are taken to be those in their order";
            warnings.add_notices(&[("design_unchecked", text.into())]);
        }
        Vec::from_iter(0..dim)
    } else {
        let message =
            format!("the samples have {} columns, and the model {dim} inputs", samples.width);
        return Err(Failure::other("bad_file", message));
    };
    let column = |j: usize| samples.values.iter().skip(j).step_by(samples.width).copied().collect();
    Ok(positions.into_iter().map(column).collect())
}

impl Arguments {
    fn check_outputs(&self, model: &Model) -> Result<(), Failure> {
        let mut inputs = self.options.files(Some(model));
        inputs.extend(self.results.iter().chain(&self.saltelli).cloned());
        destination::check_apart(&[self.checkpoint.as_deref(), self.plot.as_deref()], &inputs)
    }

    /// The results are SALib's outputs, in the order of its `samples`.
    fn read_saltelli(
        &self,
        samples: &Path,
        model: &Model,
        plan: &Plan,
    ) -> Result<FromFiles, Failure> {
        let mut warnings = Warnings::default();
        let samples = read_matrix(samples, &[], false, &mut warnings)?;
        let columns = columns_by_name(&samples, model.inputs(), &mut warnings)?;
        let dim = model.dim();
        let mut values = Vec::new();
        let mut outputs = self.column.clone();
        for path in &self.results {
            let part = read_matrix(path, &self.column, model.skips_failures(), &mut warnings)?;
            values.extend(part.values);
            outputs.extend((outputs.len() + 1..=part.width).map(|k| format!("y{k}")));
        }
        let wanted = columns[0].len();
        if values.len() != wanted * outputs.len() {
            let rows = values.len() / outputs.len();
            let message = format!("there are {rows} rows of results for {wanted} samples");
            return Err(Failure::other("bad_file", message));
        }
        let rows = (0..wanted).flat_map(|row| columns.iter().map(move |column| column[row]));
        let analysis = Sensitivity::analyze_saltelli(plan, dim, &Vec::from_iter(rows), &values)?;
        let points = analysis.n() as usize * report::replicates_of(&analysis);
        warnings.add_notices(model.compare_inputs(&columns, points)?.as_slice());
        Ok(FromFiles { analysis, outputs, warnings })
    }

    /// The results stand beside the rows of `points --for sensitivity`.
    fn read_design(&self, study: &Study, model: &Model, plan: Plan) -> Result<FromFiles, Failure> {
        if self.column.is_empty() {
            return Err(Failure::usage(
                "name a column of the results with --column, or give SALib's samples with --saltelli",
            ));
        }
        let options = &self.options;
        let design = study.sensitivity().design(model.dim())?;
        let (values, results) = ResultFiles::new(&self.results, &self.column)
            .design(options.start(), options.count("n"), options.count("replicates"))
            .skip_failures(model.skips_failures())
            .runs_of(study, model, &Bar::new("reading").mover())?;
        let plan = plan.replicates(results.estimate.replicates());
        let analysis = design.analyze(&plan, &values, self.column.len())?;
        // The mean of a design is of no interest, and nor are its warnings.
        let mut warnings = Warnings::new(&results.warnings);
        warnings.skipped = results.skipped;
        Ok(FromFiles { analysis, outputs: self.column.clone(), warnings })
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
        let groups = self.options.texts("group");
        let reports = outputs.iter().zip(analysis.outputs()).map(|(name, indices)| Report {
            name,
            indices,
            inputs,
            groups: &groups,
        });
        print(&if self.json {
            json(json!({
                "inputs": inputs,
                "level": self.options.level(),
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

//! `rqmc try`.

use clap::Args;
use rqmc::{Block, Integrand, Layout, model::text::find_name};

use crate::{
    failure::Failure,
    model::Model,
    options::{ModelOptions, count},
    readers::source,
    simulator::DeckRun,
    writers::{destination::print, report::labelled, warnings::Warnings},
};

/// The lines that are shown from each end of a long text.
const SHOWN: usize = 60;

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc try filter.toml
  rqmc try filter.toml --at R=1200,C=1e-7")]
pub(crate) struct Arguments {
    /// Values for some inputs [default: their medians]
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',')]
    at: Vec<String>,

    /// The number of inputs, for a model that takes any number
    #[arg(long, value_name = "S", value_parser = count::parse_usize, allow_negative_numbers = true)]
    dim: Option<usize>,

    #[command(flatten)]
    model: ModelOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut model = arguments.model.require(arguments.dim)?;
    let (mut point, mut inputs, mut values) = (Block::new(), Block::new(), Block::new());
    point.reshape(1, model.dim(), Layout::Rows).fill(0.5);
    inputs.reshape(1, model.dim(), Layout::Rows).fill(0.5);
    model.to_inputs(&mut inputs)?;
    for setting in &arguments.at {
        let parsed = setting
            .split_once('=')
            .and_then(|(name, value)| Some((name, value.trim().parse().ok()?)));
        let (name, value) = parsed.ok_or_else(|| {
            Failure::Usage(format!(
                "--at takes a name and a number, as in R=1200, and not {setting:?}"
            ))
        })?;
        inputs.values(Layout::Rows)[find_name("input", name, &model.inputs)?] = value;
    }
    if model.batch().is_none() && !arguments.at.is_empty() {
        return Err(rqmc::Error::not_applicable("--at", "it needs a model with a simulator").into());
    }
    print(&section("inputs", &table(&model.inputs, &mut inputs)))?;
    match model.batch() {
        Some(_) => simulate(&mut model, &mut inputs, &mut values)?,
        None => {
            values.evaluate(&model, &mut point).map_err(|error| Failure::Run(error.to_string()))?
        }
    }
    Warnings::of_model(&[], &model.warnings()).tell();
    print(&section("outputs", &table(&model.outputs, &mut values)))
}

fn simulate(model: &mut Model, inputs: &mut Block, values: &mut Block) -> Result<(), Failure> {
    let (parsed, simulator) = model.simulator_mut().expect("the model has a simulator");
    let row = parsed.to_parameters(inputs).values(Layout::Rows).to_vec();
    let results = match simulator.try_deck(&row) {
        Some(outcome) => {
            let (run, files) = outcome.map_err(Failure::Run)?;
            for (path, text) in files {
                print(&section(&path.display().to_string(), &source::narrow_text(&text)))?;
            }
            show(run).map_err(|failure| match failure {
                Failure::Run(message) => Failure::Run(message + &simulator.missing_file_hint()),
                other => other,
            })?
        }
        None => {
            simulator.probe(&row, true).map_err(Failure::Run)?;
            let mut results = vec![0.0; simulator.results.len()];
            simulator.evaluate(&row, &mut results).map_err(Failure::Run)?;
            results
        }
    };
    values.reshape(1, results.len(), Layout::Rows).copy_from_slice(&results);
    model.name_outputs()?;
    model.results_to_outputs(inputs, values);
    Ok(())
}

/// Prints what a run of a deck did, keeps its folder, and returns its results.
fn show(run: DeckRun) -> Result<Vec<f64>, Failure> {
    let results = run.results.clone();
    let mut text = section("command", &format!("{:?}", run.command));
    text += &(section("standard output", &run.stdout) + &section("standard error", &run.errors));
    print(&(text + &section("folder", &run.keep().display().to_string())))?;
    results.map_err(|reason| Failure::Run(format!("the simulator {reason}")))
}

fn table(names: &[String], row: &mut Block) -> String {
    let values = row.values(Layout::Rows).iter().map(|x| format!("{x:?}"));
    labelled(&Vec::from_iter(names.iter().map(String::as_str).zip(values)))
}

/// A title, and the text below it. Control characters could drive the terminal, so they are left out.
fn section(title: &str, text: &str) -> String {
    let mut lines = Vec::from_iter(text.trim_end().lines().map(|line| {
        line.chars().filter(|&c| !c.is_control() || c == '\t').take(400).collect::<String>()
    }));
    if lines.len() > 2 * SHOWN + 1 {
        let hidden = SHOWN..lines.len() - SHOWN;
        lines.splice(hidden.clone(), [format!("({} more lines)", hidden.len())]);
    }
    let body = String::from_iter(
        lines.iter().map(|line| format!("  {line}").trim_end().to_owned() + "\n"),
    );
    format!("{title}:\n{}\n", if body.is_empty() { "  (empty)\n" } else { &body })
}

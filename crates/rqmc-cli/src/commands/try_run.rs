//! `rqmc try`.

use clap::Args;
use rqmc::{Block, Integrand, Layout, model::text::find_name};
use rqmc_run::DeckRun;

use crate::{
    failure::Failure,
    options::{ModelOptions, count},
    writers::{destination::print, report::labelled, warnings::Warnings},
};

/// The lines that are shown from each end of a long text.
const SHOWN: usize = 60;
/// The characters that are shown of each line.
const LONGEST_LINE: usize = 400;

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

/// The centre of the unit cube, where each input has its median.
fn centre(dim: usize) -> Block {
    let mut point = Block::new();
    point.reshape(1, dim, Layout::Rows).fill(0.5);
    point
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut model = arguments.model.require(arguments.dim)?;
    let mut medians = centre(model.dim());
    model.to_inputs(&mut medians)?;
    let inputs = medians.values(Layout::Rows);
    for setting in &arguments.at {
        let parsed = setting
            .split_once('=')
            .and_then(|(name, value)| Some((name, value.trim().parse().ok()?)));
        let (name, value) = parsed.ok_or_else(|| {
            Failure::usage(format!(
                "--at takes a name and a number, as in R=1200, and not {setting:?}"
            ))
        })?;
        inputs[find_name("input", name, model.inputs())?] = value;
    }
    if !model.has_simulator() && !arguments.at.is_empty() {
        return Err(rqmc::Error::not_applicable("--at", "it needs a model with a simulator").into());
    }
    print(&section("inputs", &table(model.inputs(), inputs)))?;
    let outputs = if model.has_simulator() {
        let mut shown = String::new();
        let outcome = model.try_at(inputs, |run| shown = describe(run));
        print(&shown)?;
        outcome?
    } else {
        model.outputs_at(&mut centre(model.dim()))?.values(Layout::Rows).into()
    };
    Warnings::new(&model.warnings()).tell();
    print(&section("outputs", &table(model.outputs(), &outputs)))
}

/// What a run of a deck read and wrote.
fn describe(run: &DeckRun) -> String {
    let files = run.files.iter().map(|(path, text)| section(&path.display().to_string(), text));
    String::from_iter(files)
        + &section("command", &format!("{:?}", run.command))
        + &section("standard output", &run.stdout)
        + &section("standard error", &run.stderr)
        + &section("folder", &run.folder.display().to_string())
}

fn table(names: &[String], values: &[f64]) -> String {
    let values = values.iter().map(|x| format!("{x:?}"));
    labelled(&Vec::from_iter(names.iter().map(String::as_str).zip(values)))
}

/// A title, and the text below it. Control characters could drive the terminal, so they are left out.
fn section(title: &str, text: &str) -> String {
    let mut lines = Vec::from_iter(text.trim_end().lines().map(|line| {
        line.chars()
            .filter(|&c| !c.is_control() || c == '\t')
            .take(LONGEST_LINE)
            .collect::<String>()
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

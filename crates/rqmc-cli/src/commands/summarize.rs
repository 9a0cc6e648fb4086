//! `rqmc summarize`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{
    Error, Estimate, Guards, Integrand, Outcomes, Sampler,
    stats::{Density, Plan},
};
use serde_json::{Value, json};

use crate::{
    execution,
    failure::Failure,
    model::Model,
    options::{
        FailureOptions, FileOptions, ModelOptions, PointOptions, check_threads, count,
        find_or_count,
    },
    readers::results::ResultFiles,
    writers::{
        destination::print,
        distribution::Figures,
        estimates::{self, Shown},
        plot,
        progress::Bar,
        report::{self, Run},
        warnings::Warnings,
    },
};

const USUAL_QUANTILES: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc summarize borehole
  rqmc summarize claims.toml --quantiles 0.99 --shortfall 0.99 --plot claims.svg
  rqmc summarize pump.toml -n 1024 --samples runs.csv
  rqmc summarize --results runs.csv --column flow --coverage 0.9")]
pub(crate) struct Arguments {
    /// The probabilities of the quantiles [default: 0.01,0.05,0.25,0.5,0.75,0.95,0.99]
    #[arg(long, value_name = "P,...", value_delimiter = ',', value_parser = probability, allow_hyphen_values = true)]
    quantiles: Vec<f64>,

    /// The mean beyond the quantile of each probability: above it, or for P under 0.5 below it
    #[arg(long, value_name = "P,...", value_delimiter = ',', value_parser = probability, allow_hyphen_values = true)]
    shortfall: Vec<f64>,

    /// The share of the values that the shortest and the symmetric interval hold
    #[arg(long, value_name = "P", default_value_t = 0.95, value_parser = probability, allow_negative_numbers = true)]
    coverage: f64,

    /// Estimate the density at these values, by conditioning; it takes 36 evaluations a point for each
    #[arg(
        long,
        value_name = "Y,...",
        value_delimiter = ',',
        allow_hyphen_values = true,
        requires = "rises_in"
    )]
    density: Vec<f64>,

    /// For --density, an input that every output rises in, by name or counted from 1
    #[arg(long, value_name = "INPUT", requires = "density")]
    rises_in: Option<String>,

    /// Draw each output's histogram and distribution function
    #[arg(long, value_name = "FILE.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// In place of a model: tables with the columns replicate and index, and the results
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "column", conflicts_with_all = [
        "ModelOptions", "FileOptions", "density", "method", "params", "dim", "base", "interlace",
        "permutations", "multiplier", "order", "randomize", "baker", "pad_after", "seed",
    ])]
    results: Vec<PathBuf>,

    /// A column of those results; may be repeated
    #[arg(long, value_name = "NAME", requires = "results", allow_hyphen_values = true)]
    column: Vec<String>,

    /// The number of points in each replicate, such as 65536 or 2^16 [default: up to 2^16]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The number of independent replicates [default: 10]
    #[arg(long, value_name = "R", value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: Option<usize>,

    /// The confidence level of the interval of each figure
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// How to look for jumps, heavy tails and peaks, as in `integrate`: off, values or probe
    #[arg(long, value_name = "KIND", value_parser = Guards::from_name)]
    guards: Option<Guards>,

    #[command(flatten)]
    failures: FailureOptions,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    model: ModelOptions,

    #[command(flatten)]
    points: PointOptions,
}

fn probability(text: &str) -> Result<f64, String> {
    let found = text.trim().parse().ok().filter(|&p| p > 0.0 && p < 1.0);
    found.ok_or("a probability must lie between 0 and 1, as 0.99 does".into())
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    if arguments.results.is_empty() { of_model(arguments) } else { of_results(arguments) }
}

fn of_model(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, ref points, .. } = *arguments;
    let mut model = arguments.model.require(points.dim())?;
    model.set_policy(|usual| arguments.failures.skips(usual));
    let rising = arguments
        .rises_in
        .as_ref()
        .map(|name| find_or_count("input", name, &model.inputs))
        .transpose()?;
    let (sampling, sampler) = points.sampler(Some(model.dim()), n)?;
    let plan = points.plan(n).replicates(arguments.replicates.unwrap_or(10)).level(arguments.level);
    let plan = plan.guards(arguments.guards.unwrap_or(model.usual_guards()));
    let (estimate, mut warnings) =
        execution::run(plan.clone().keep(true), &mut model, &sampler, points, &arguments.files)?;

    let mut figures = arguments.figures(&estimate, &model.outputs, &mut warnings)?;
    let mut evaluations = estimate.evaluations();
    if let Some(coordinate) = rising {
        let plan = plan.n(estimate.n()).seed(estimate.seed());
        let sampler = sampling.sampler((model.dim() - 1).max(1), n)?;
        let found = densities(&plan, &model, &sampler, coordinate, &arguments.density)?;
        for density in &found {
            evaluations += density.evaluations();
            warnings.extend("for the density", density.warnings());
        }
        figures.densities = (arguments.density.clone(), found);
    }
    warnings.tell();
    arguments.draw(&figures)?;

    // The statistics follow the outputs.
    let (names, first) = (model.result_names(), model.outputs.len());
    let run = Run {
        model: &model.name,
        sampling: &sampling,
        n: estimate.n(),
        replicates: estimate.replicates(),
        seed: sampler.is_randomized().then_some(estimate.seed()),
        warnings,
    };
    let statistics = &estimate.outputs()[first..];
    print(&if arguments.json {
        let statistics = estimates::results(&names[first..], statistics);
        run.json(json!({ "evaluations": evaluations, "results": figures.json(), "statistics": statistics }))
    } else {
        let shown = Shown { is_median: false, variance_ratio: false };
        figures.text() + &run.text(estimates::rows(&names[first..], statistics, shown))
    })
}

/// An estimate for each output, at all of the values.
fn densities(
    plan: &Plan,
    model: &Model,
    sampler: &Sampler,
    coordinate: usize,
    at: &[f64],
) -> Result<Vec<Estimate>, Failure> {
    let of_output = |output| {
        let (density, bar) =
            (Density::new(model, output, coordinate, at)?, Bar::new("conditioning"));
        Ok(plan.run_with_progress(&density, sampler, bar.watcher())?)
    };
    (0..model.outputs.len()).map(of_output).collect()
}

fn of_results(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, ref points, ref column, .. } = *arguments;
    check_threads(points.threads)?;
    if arguments.guards == Some(Guards::Probe) {
        return Err(Error::not_applicable("a probe", "there is no model to evaluate").into());
    }
    let replicates = arguments.replicates.map(|count| count as u64);
    let skips = arguments.failures.skips(false);
    let files = ResultFiles {
        start: points.start,
        n,
        replicates,
        skips,
        ..ResultFiles::new(&arguments.results, column)
    };
    let plan = points.plan(None).start(0).level(arguments.level).keep(true);
    let (estimate, mut warnings) =
        files.estimate(plan.guards(arguments.guards.unwrap_or(Guards::Values)))?;
    let figures = arguments.figures(&estimate, column, &mut warnings)?;
    warnings.tell();
    arguments.draw(&figures)?;
    let (n, replicates) = (estimate.n(), estimate.replicates());
    print(&if arguments.json {
        let report: Value = json!({
            "n": n,
            "replicates": replicates,
            "evaluations": estimate.evaluations(),
            "results": figures.json(),
        });
        format!("{:#}\n", warnings.add_to(report))
    } else {
        figures.text() + &report::labelled(&[("points", format!("{replicates} × {n}"))])
    })
}

impl Arguments {
    /// Works out the figures that were asked for, and adds their warnings.
    fn figures<'a>(
        &self,
        estimate: &Estimate,
        names: &'a [String],
        warnings: &mut Warnings,
    ) -> Result<Figures<'a>, Failure> {
        let outcomes = estimate.outcomes().expect("the plan keeps its values");
        let mut at_each =
            |what: &str,
             probabilities: &[f64],
             figure: fn(&Outcomes, f64) -> Result<Estimate, Error>| {
                let mut found = Vec::new();
                for &p in probabilities {
                    let estimate = figure(&outcomes, p)?;
                    warnings.extend(&format!("for the {what} at {p}"), estimate.warnings());
                    found.push((p, estimate));
                }
                Ok::<_, Error>(found)
            };
        let asked = if self.quantiles.is_empty() { &USUAL_QUANTILES[..] } else { &self.quantiles };
        let quantiles = at_each("quantile", asked, Outcomes::quantile)?;
        let shortfalls = at_each("shortfall", &self.shortfall, Outcomes::shortfall)?;
        let sd = outcomes.std()?;
        warnings.extend("for the standard deviation", sd.warnings());
        Ok(Figures {
            names,
            sd,
            quantiles,
            shortfalls,
            coverage: (self.coverage, outcomes.coverage(self.coverage)?),
            densities: (Vec::new(), Vec::new()),
            outcomes,
        })
    }

    fn draw(&self, figures: &Figures<'_>) -> Result<(), Failure> {
        self.plot.as_ref().map_or(Ok(()), |path| plot::distributions(path, figures))
    }
}

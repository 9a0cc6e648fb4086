//! `rqmc summarize`.

use std::path::PathBuf;

use clap::{Arg, Args};
use rqmc::{Error, Estimate, Estimator, Integrand, Outcomes, Study, Summary, Tail};
use rqmc_run::{Model, ResultFiles};
use serde_json::{Value, json};

use crate::{
    failure::Failure,
    options::{
        FileOptions, ModelOptions, Selection, StudyOptions, check_threads,
        flags::{Flag, Section},
    },
    runner::Runner,
    writers::{
        destination::{self, print},
        distribution::Figures,
        estimates::{self, Shown},
        plot,
        progress::Bar,
        report::{self, Run},
        warnings::Warnings,
    },
};

const USUAL_QUANTILES: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
/// A tail is far if its probability is below this. `--adapt` aims at those, as `probability` does.
const FAR: f64 = 0.05;
/// The options that apply only to the figures that are aimed at.
const TOLERANCES: [&str; 4] = ["abs-tol", "rel-tol", "max-n", "max-replicates"];

struct Distribution;

impl Selection for Distribution {
    const ESTIMATOR: Estimator = Estimator::Mean;

    fn has(flag: &Flag) -> bool {
        let others = ["n", "replicates", "density", "rises-in", "on-failure", "level", "guards"];
        matches!(flag.section, Section::Family | Section::Points)
            || others.contains(&flag.name)
            || flag.name == "adapt"
            || TOLERANCES.contains(&flag.name)
    }

    fn shows(_: &Flag) -> bool {
        true
    }

    fn adjust(name: &str, arg: Arg) -> Arg {
        match name {
            "density" => arg.requires("rises-in"),
            "rises-in" => arg.requires("density"),
            "adapt" => arg.help(
                "Aim a run of its own at the quantiles and shortfalls that are asked for in tails of \
                 under 5%; if there are none, learn a rotation of the points",
            ),
            "abs-tol" => arg.help(
                "With --adapt, raise n until each far quantile and shortfall is within this distance",
            ),
            "rel-tol" => arg.help(
                "With --adapt, raise n until each is within this share of its size; with --abs-tol \
                 too, either is enough",
            ),
            "max-n" => arg.help(
                "The largest n that a tolerance may take [default: 2^20, shared among the parts of \
                 the tails]",
            ),
            _ => arg,
        }
    }
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc summarize borehole
  rqmc summarize claims.toml --quantiles 0.99 --shortfall 0.99 --plot claims.svg
  rqmc summarize claims.toml --shortfall 0.9999 --adapt --rel-tol 0.001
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

    /// Draw each output's histogram and distribution function
    #[arg(long, value_name = "FILE.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// In place of a model: tables with the columns replicate and index, and the results
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "column", conflicts_with_all = [
        "ModelOptions", "FileOptions", "density", "method", "params", "dim", "base", "interlace",
        "permutations", "multiplier", "order", "randomize", "baker", "pad-after", "seed",
        "adapt", "abs-tol", "rel-tol", "max-n", "max-replicates",
    ])]
    results: Vec<PathBuf>,

    /// A column of those results; may be repeated
    #[arg(long, value_name = "NAME", requires = "results", allow_hyphen_values = true)]
    column: Vec<String>,

    #[command(flatten)]
    options: StudyOptions<Distribution>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    model: ModelOptions,
}

fn probability(text: &str) -> Result<f64, String> {
    let found = text.trim().parse().ok().filter(|&p| p > 0.0 && p < 1.0);
    found.ok_or("a probability must lie between 0 and 1, as 0.99 does".into())
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    destination::check(arguments.plot.as_deref())?;
    if arguments.results.is_empty() { of_model(arguments) } else { of_results(arguments) }
}

fn of_model(arguments: &Arguments) -> Result<(), Failure> {
    let options = &arguments.options;
    let mut model = arguments.model.require(options.dim)?;
    let FileOptions { checkpoint, samples } = &arguments.files;
    let outputs = [checkpoint, samples, &arguments.plot].map(Option::as_deref);
    destination::check_apart(&outputs, &options.files(Some(&model)))?;
    let mut tail = arguments.tail_study(&model)?;
    let study_of = |estimator: Estimator| {
        // Once `--adapt` has a far figure to aim at, all other figures are as they are without it.
        let is_for_the_tail =
            |name: &str| TOLERANCES.contains(&name) || (name == "adapt" && tail.is_some());
        options.study_of(estimator, model.coordinates(), |name| {
            estimator.takes(name) && !is_for_the_tail(name)
        })
    };
    let mut study = study_of(Estimator::Mean)?;
    let mut density = options.text("density").map(|_| study_of(Estimator::Density)).transpose()?;
    if let Some(density) = &mut density {
        // Its search along a line cannot do without any run.
        density.set("on-failure", "stop")?.check(model.dim())?;
    }
    study.set("keep", "true")?;
    options.sampler(&study, model.dim())?;
    let runner = Runner::with_samples(&arguments.files, &model, &mut study)?;
    let report = runner.run(&study, &mut model, None, "integrating")?;
    runner.save_samples(&model, &report, options.start())?;

    let mut run = Run::new(&study, &model, &report)?;
    let estimate = report.findings.estimate().expect("a mean has an estimate");
    // The statistics follow the outputs.
    let (outputs, statistic_names) = report.names.split_at(model.outputs().len());
    let statistics = &estimate.outputs()[outputs.len()..];
    let mut evaluations = estimate.evaluations();
    let mut far = None;
    if let Some(tail) = &mut tail {
        tail.set("seed", &estimate.seed().to_string())?;
        let report = runner.run(tail, &mut model, None, "aiming")?;
        let found = report.findings.tail().expect("the study is of a tail");
        evaluations += found.estimate().evaluations();
        run.warnings.add_for("the far tail", found.estimate().warnings());
        far = Some(found.clone());
    }
    let mut figures = arguments.figures(estimate, far.as_ref(), outputs, &mut run.warnings)?;
    let aimed = far.as_ref().map(Tail::estimate);
    if let Some(density) = &mut density {
        density.set("n", &estimate.n().to_string())?.set("seed", &estimate.seed().to_string())?;
        figures.densities.0 = options.numbers("density");
        for output in 1..=outputs.len() {
            density.set("output", &output.to_string())?;
            let report = runner.run(density, &mut model, None, "conditioning")?;
            let found = report.findings.estimate().expect("a density has an estimate");
            evaluations += found.evaluations();
            run.warnings.add_for("the density", found.warnings());
            figures.densities.1.push(found.clone());
        }
    }
    run.warnings.tell();
    arguments.draw(&figures)?;
    print(&if arguments.json {
        let mut fields = json!({
            "evaluations": evaluations,
            "results": figures.json(),
            "statistics": estimates::results(statistic_names, statistics),
        });
        if let Some(aimed) = aimed {
            fields["far_tails"] = json!({
                "n": aimed.n(),
                "replicates": aimed.replicates(),
                "evaluations": aimed.evaluations(),
            });
        }
        run.json(fields)
    } else {
        let shown = Shown { is_median: false, variance_ratio: false };
        let mut rows = estimates::rows(statistic_names, statistics, shown);
        if let Some(aimed) = aimed {
            let count = aimed.evaluations();
            rows.push(("far tails", format!("{count} more evaluations, aimed at them")));
        }
        figures.text() + &run.text(rows)
    })?;
    if aimed.is_some_and(Estimate::missed_tolerance) { Err(Failure::FellShort) } else { Ok(()) }
}

fn of_results(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { options, column, .. } = arguments;
    destination::check_apart(&[arguments.plot.as_deref()], &arguments.results)?;
    let study = options.study(&[])?;
    check_threads(options.threads())?;
    let files = ResultFiles::new(&arguments.results, column)
        .design(options.start(), options.count("n"), options.count("replicates"))
        .skip_failures(study.skips_failures());
    let plan = options.plan_for_results()?.threads(study.threads()).keep(true);
    let results = files.estimate(plan, &Bar::new("reading").mover())?;
    let estimate = &results.estimate;
    let mut warnings = Warnings::of_results(&results);
    let figures = arguments.figures(estimate, None, column, &mut warnings)?;
    warnings.tell();
    arguments.draw(&figures)?;
    let n = estimate.n();
    let replicates = estimate.replicates();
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

fn is_far(p: f64) -> bool {
    p.min(1.0 - p) < FAR
}

impl Arguments {
    /// The study of the far quantiles and shortfalls, if `--adapt` has any to aim at. It is checked
    /// before the model first runs.
    fn tail_study(&self, model: &Model) -> Result<Option<Study>, Failure> {
        let options = &self.options;
        let [quantiles, shortfalls] = [&self.quantiles, &self.shortfall].map(|asked| {
            let far = asked.iter().filter(|&&p| is_far(p));
            Vec::from_iter(far.map(f64::to_string)).join(",")
        });
        if options.text("adapt").is_none() || (quantiles.is_empty() && shortfalls.is_empty()) {
            let Some(name) = TOLERANCES.iter().find(|name| options.text(name).is_some()) else {
                return Ok(None);
            };
            let reason = "it needs --adapt, and --quantiles or --shortfall with a probability \
                          under 0.05 or over 0.95";
            return Err(Error::not_applicable(format!("--{name}"), reason).into());
        }
        let is_wanted = |name: &str| Estimator::Tail.takes(name) || name == "on-failure";
        let mut study = options.study_of(Estimator::Tail, model.coordinates(), is_wanted)?;
        study.set("quantiles", &quantiles)?.set("shortfall", &shortfalls)?;
        if model.skips_failures() && !study.is_set("on-failure") {
            // The run would take over the model's policy, and refuse it only after the plain run.
            study.set("on-failure", "skip")?;
        }
        study.check(model.dim())?;
        Ok(Some(study))
    }

    /// Works out the figures that were asked for, and adds their warnings. The far ones come from the
    /// `tail`, if there is one.
    fn figures<'a>(
        &self,
        estimate: &Estimate,
        tail: Option<&Tail>,
        names: &'a [String],
        warnings: &mut Warnings,
    ) -> Result<Figures<'a>, Failure> {
        let outcomes = estimate.outcomes().expect("the plan keeps its values");
        let mut at_each =
            |what: &str,
             probabilities: &[f64],
             aimed: &[Summary],
             figure: fn(&Outcomes, f64) -> Result<Estimate, Error>| {
                let mut aimed = aimed.chunks(names.len());
                let mut found = Vec::new();
                for &p in probabilities {
                    if is_far(p)
                        && let Some(outputs) = aimed.next()
                    {
                        found.push((p, outputs.to_vec()));
                        continue;
                    }
                    let estimate = figure(&outcomes, p)?;
                    warnings.add_for(&format!("the {what} at {p}"), estimate.warnings());
                    found.push((p, estimate.outputs().to_vec()));
                }
                Ok::<_, Error>(found)
            };
        let asked = if self.quantiles.is_empty() { &USUAL_QUANTILES[..] } else { &self.quantiles };
        let quantiles =
            at_each("quantile", asked, tail.map_or(&[], Tail::quantiles), Outcomes::quantile)?;
        let shortfalls = at_each(
            "shortfall",
            &self.shortfall,
            tail.map_or(&[], Tail::shortfalls),
            Outcomes::shortfall,
        )?;
        let sd = outcomes.std()?;
        warnings.add_for("the standard deviation", sd.warnings());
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

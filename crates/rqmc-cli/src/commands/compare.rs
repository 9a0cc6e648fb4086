//! `rqmc compare`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Comparison, Contender, Error, Measurement, Ranking, Sampling, model::text::fold};
use serde_json::{Value, json};

use crate::{
    failure::Failure,
    options::{ModelOptions, count, find_or_count},
    writers::{
        destination::{self, print},
        plot,
        progress::Bar,
        report,
        warnings::Warnings,
    },
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc compare borehole --plot convergence.svg
  rqmc compare --expr 'max(sum(x) - 2, 0)' --dim 4 --methods mc,sobol:nus,lattice:baker")]
pub(crate) struct Arguments {
    /// The methods, each with any randomization or `baker` after colons
    /// [default: mc,sobol:lms,sobol:nus,lattice,lattice:baker,halton, and sobol under any rotation that
    /// --adapt finds]
    #[arg(long,  value_name = "LIST", value_delimiter = ',', value_parser = sampling)]
    methods: Vec<Sampling>,

    /// The largest number of points [default: 2^14, or 2^8 for a simulator]
    #[arg(short = 'n', long, value_name = "N", value_parser = count::parse, allow_negative_numbers = true)]
    max_n: Option<u64>,

    /// The least [default: 2^6, or an eighth of the largest]
    #[arg(long, value_name = "N", value_parser = count::parse, allow_negative_numbers = true)]
    min_n: Option<u64>,

    /// The replicates at each size [default: 30, or 10 for a simulator]
    #[arg(long, value_name = "R", value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: Option<usize>,

    /// The output to judge by [default: the first]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,

    /// The number of coordinates, unless the model sets it
    #[arg(long, value_name = "S", value_parser = count::parse_usize, allow_negative_numbers = true)]
    dim: Option<usize>,

    /// The seed [default: drawn from the system, and reported]
    #[arg(long, value_name = "K", value_parser = count::parse, allow_negative_numbers = true)]
    seed: Option<u64>,

    /// The number of threads, which changes only the times [default: all cores]
    #[arg(long, value_name = "T", value_parser = count::parse_usize, allow_negative_numbers = true)]
    threads: Option<usize>,

    /// Draw the variances against n in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,
}

fn sampling(text: &str) -> Result<Sampling, Error> {
    let mut words = text.split(':');
    let mut sampling = Sampling::new(words.next().unwrap_or_default().parse()?);
    for word in words {
        sampling = match fold(word).as_str() {
            "baker" => sampling.baker(true),
            _ => sampling.randomize(word.parse()?),
        };
    }
    Ok(sampling)
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut model = arguments.model.require(arguments.dim)?;
    destination::check_apart(&[arguments.plot.as_deref()], &model.files())?;
    destination::check(arguments.plot.as_deref())?;
    // Every method must be judged on all of its points.
    model.set_skips_failures(false);
    model.prepare()?;
    let output = match &arguments.column {
        Some(name) => find_or_count("output", name, model.outputs())?,
        None => 0,
    };
    let (max_n, replicates) = if model.has_simulator() { (1 << 8, 10) } else { (1 << 14, 30) };
    let replicates = arguments.replicates.unwrap_or(replicates);
    let mut comparison = Comparison::new()
        .max_n(arguments.max_n.unwrap_or(max_n))
        .replicates(replicates)
        .output(output);
    if let Some(min_n) = arguments.min_n {
        comparison = comparison.min_n(min_n);
    }
    if let Some(seed) = arguments.seed {
        comparison = comparison.seed(seed);
    }
    if let Some(threads) = arguments.threads {
        comparison = comparison.threads(threads);
    }
    if !arguments.methods.is_empty() {
        comparison = comparison.methods(arguments.methods.iter().cloned());
    }
    let outcome = comparison.run_with_progress(&model, Bar::new("comparing").watcher());
    let ranking = outcome.map_err(|error| model.explain(error))?;

    let mut warnings = Warnings::new(&model.warnings());
    warnings.add(ranking.warnings());
    warnings.tell();
    let name = &model.outputs()[output];
    print(&if arguments.json {
        let report = json!({
            "model": model.name(),
            "output": name,
            "replicates": replicates,
            "seed": ranking.seed(),
            "evaluations": ranking.evaluations(),
            "warnings": warnings.texts(),
            "warning_codes": warnings.codes(),
            "methods": Value::from_iter(ranking.methods().iter().map(measurements)),
            "best": identify(ranking.best()),
            "ties": Value::from_iter(ranking.ties().map(identify)),
            "recommendation": ranking.recommendation(),
        });
        format!("{report:#}\n")
    } else {
        text(&ranking, name, replicates)
    })?;
    if let Some(path) = &arguments.plot {
        plot::convergence(path, model.name(), name, &ranking)?;
    }
    Ok(())
}

fn identify(contender: &Contender) -> Value {
    let sampling = contender.sampling();
    let randomize = sampling.randomization().map(|randomize| randomize.name());
    json!({
        "method": sampling.method().name(),
        "randomize": randomize,
        "baker": sampling.has_baker(),
        "adapt": contender.adaptation().is_some(),
    })
}

fn measurements(contender: &Contender) -> Value {
    let row = |row: &Measurement| {
        json!({
            "n": row.n,
            "estimate": row.estimate,
            "variance": row.variance,
            "seconds": row.seconds,
        })
    };
    let mut entry = identify(contender);
    entry["rate"] = contender.rate().into();
    entry["rows"] = contender.rows().iter().map(row).collect();
    entry
}

fn text(ranking: &Ranking, output: &str, replicates: usize) -> String {
    let rows = ranking.methods().iter().flat_map(|contender| {
        let rate = contender.rate().map_or("-".into(), |rate| format!("{rate:.2}"));
        contender.rows().last().map(|last| {
            let figures = [last.variance, last.seconds].map(|figure| format!("{figure:.1e}"));
            [contender.to_string(), rate, last.n.to_string()].into_iter().chain(figures).collect()
        })
    });
    let notes = [
        ("output", output.into()),
        ("replicates", replicates.to_string()),
        ("seed", ranking.seed().to_string()),
    ];
    let table = report::table(&["method", "rate", "n", "variance", "seconds"], rows);
    format!("{table}\n{}\n\n{}", ranking.recommendation(), report::labelled(&notes))
}

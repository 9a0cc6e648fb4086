//! `rqmc sensitivity`.

use clap::Args;
use rqmc::{
    Integrand, Summary,
    stats::{EffectiveDimension, Indices, Sensitivity},
};
use serde_json::{Value, json};

use crate::{
    failure::Failure,
    options::{ModelOptions, PointOptions, count, find_or_count},
    writers::{
        destination::print,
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
  rqmc sensitivity wing-weight --group Nz,Wdg --json")]
pub(crate) struct Arguments {
    /// The number of points in each replicate [default: 2^14, or less for many inputs]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    /// The number of independent replicates
    #[arg(long, value_name = "R", default_value_t = 10, value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: usize,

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

    /// Draw the indices in this SVG file
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<std::path::PathBuf>,

    /// Print the result as JSON, with all its digits
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelOptions,

    #[command(flatten)]
    points: PointOptions,
}

const CORRELATED: &str = "the inputs are correlated, so each index is for the part of its input \
                          that those before it do not explain";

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
    let Arguments { n, replicates, level, ref points, .. } = *arguments;
    let mut model = arguments.model.require(points.dim())?;
    let order = arguments.interactions.unwrap_or(if model.batch().is_some() {
        0
    } else {
        usual_order(model.dim())
    });
    let mut sensitivity = Sensitivity::new().interactions(order);
    for group in &arguments.group {
        let members = group.split(',').map(|name| find_or_count("input", name, &model.inputs));
        sensitivity = sensitivity.group(&members.collect::<Result<Vec<_>, _>>()?);
    }
    let (sampling, sampler) = points.sampler(Some(2 * model.dim()), n)?;
    model.prepare_anywhere()?;
    let plan = points.plan(n).replicates(replicates).level(level);
    let bar = Bar::new("analysing");
    let analysis = sensitivity
        .run_with_progress(&plan, &model, &sampler, bar.watcher())
        .map_err(|error| model.explain(error))?;
    drop(bar);

    let mut warnings = Warnings::new(analysis.warnings());
    if model.is_correlated {
        warnings.push("correlated_inputs", CORRELATED);
    }
    warnings.tell();
    let run = Run {
        model: &model.name,
        sampling: &sampling,
        n: analysis.n(),
        replicates: analysis.outputs()[0].mean().replicate_means().len(),
        seed: sampler.is_randomized().then_some(analysis.seed()),
        warnings,
    };
    let (inputs, outputs) = (&model.inputs, model.outputs.iter().zip(analysis.outputs()));
    let reports =
        outputs.map(|(name, indices)| Report { name, indices, inputs, groups: &arguments.group });
    print(&if arguments.json {
        let results = Value::from_iter(reports.map(|report| report.json()));
        run.json(json!({
            "inputs": inputs,
            "level": level,
            "evaluations": analysis.evaluations(),
            "pilot_evaluations": analysis.pilot_evaluations(),
            "results": results,
        }))
    } else {
        let evaluations = ("evaluations", analysis.evaluations().to_string());
        reports.map(|report| report.text() + "\n").collect::<String>()
            + &run.text(vec![evaluations])
    })?;
    // The result comes first, so that a plot that cannot be written loses nothing.
    if let Some(path) = &arguments.plot {
        plot::indices(path, &model.inputs, &model.outputs, &analysis)?;
    }
    Ok(())
}

struct Report<'a> {
    name: &'a str,
    indices: &'a Indices,
    inputs: &'a [String],
    groups: &'a [String],
}

/// An index to four decimals, so that a column lines up. Its error is rounded up, never to 0.
fn share(index: &Summary) -> String {
    match index.interval() {
        _ if index.value().is_nan() => "undefined".into(),
        Some(interval) => format!(
            "{:7.4} ± {:.4}",
            index.value(),
            ((interval.upper - index.value()) * 1e4).ceil() / 1e4
        ),
        None => format!("{:7.4}", index.value()),
    }
    .replace("-0.0000", " 0.0000")
}

impl Report<'_> {
    fn text(&self) -> String {
        let Self { name, indices, inputs, groups } = *self;
        let mut text = String::new();
        for (titles, names, closed, total) in [
            (["input", " first order", " total"], inputs, indices.first_order(), indices.total()),
            (["group", " closed", " total"], groups, indices.group_closed(), indices.group_total()),
        ] {
            let rows = names
                .iter()
                .zip(closed)
                .zip(total)
                .map(|((name, closed), total)| vec![name.clone(), share(closed), share(total)]);
            if !names.is_empty() {
                text += &(report::table(&titles, rows) + "\n");
            }
        }
        let mut rows = vec![
            (name, indices.mean().to_string()),
            ("variance", indices.variance().to_string()),
            ("mean dimension", indices.mean_dimension().to_string()),
        ];
        let explain = |dimension: &EffectiveDimension, meaning| {
            format!("{dimension}, {meaning} 99% of the variance")
        };
        rows.extend(
            indices
                .truncation_dimension()
                .map(|found| ("truncation", explain(found, "the number of first inputs with"))),
        );
        rows.extend(
            indices
                .superposition_dimension()
                .map(|found| ("superposition", explain(found, "the order of the effects with"))),
        );
        text + &report::labelled(&rows)
    }

    fn json(&self) -> Value {
        let Self { name, indices, groups, .. } = *self;
        let groups = groups.iter().zip(indices.group_closed()).zip(indices.group_total());
        let groups = groups.map(|((group, closed), total)| {
            let mut entry = json!({ "inputs": group });
            add_figure(&mut entry, "closed", closed);
            add_figure(&mut entry, "total", total);
            entry
        });
        let mut result = json!({ "name": name });
        add_figure(&mut result, "mean", indices.mean());
        add_figure(&mut result, "variance", indices.variance());
        add_figures(&mut result, "first_order", indices.first_order());
        add_figures(&mut result, "total", indices.total());
        add_figure(&mut result, "mean_dimension", indices.mean_dimension());
        result["groups"] = groups.collect();
        for (key, dimension) in [
            ("truncation_dimension", indices.truncation_dimension()),
            ("superposition_dimension", indices.superposition_dimension()),
        ] {
            result[key] = dimension.map_or(Value::Null, |dimension| {
                let mut entry =
                    json!({ "value": dimension.value(), "range": dimension.range().into_inner() });
                add_figures(&mut entry, "shares", dimension.shares());
                entry
            });
        }
        result
    }
}

const SUFFIXES: [&str; 3] = ["", "_std_error", "_interval"];

fn parts(figure: &Summary) -> [Value; 3] {
    [figure.value().into(), figure.std_error().into(), report::interval(figure)]
}

fn add_figure(object: &mut Value, key: &str, figure: &Summary) {
    for (suffix, part) in SUFFIXES.into_iter().zip(parts(figure)) {
        object[format!("{key}{suffix}")] = part;
    }
}

fn add_figures(object: &mut Value, key: &str, figures: &[Summary]) {
    for (k, suffix) in SUFFIXES.into_iter().enumerate() {
        object[format!("{key}{suffix}")] =
            figures.iter().map(|figure| parts(figure)[k].take()).collect();
    }
}

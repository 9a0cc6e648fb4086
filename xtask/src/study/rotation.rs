//! `cargo xtask study rotation`: what `adapt` gains on path models, beside an expert's rotations, and what it
//! costs where no rotation helps.

mod by_hand;

use anyhow::{Context, Result};
use rayon::prelude::*;
use rqmc::{
    Estimate, Integrand, Integration, Seed,
    testfns::{self, Genz, TestFunction},
};
use serde::Serialize;
use serde_json::json;

use super::paths::{self, PathModel};
use crate::text_table::TextTable;

const METHOD: &str = "\
Each run has 10 replicates of 2^14 points. Its cost is its variance times all its evaluations, pilots and
probes included, and a gain is Monte Carlo's cost over the mean of that. The rotations by hand are the
principal components of the model's walks, and the eigenvectors of 1024 gradients with a step of 1. Their
pilots are not counted.";

/// The runs for each figure, in the whole study and with `--quick`.
pub(super) const RUNS: u64 = 50;
pub(super) const QUICK_RUNS: u64 = 12;
const N: u64 = 1 << 14;
/// The dimensions of Genz's families.
const GENZ_DIMS: [usize; 2] = [5, 10];

/// Some runs of one model in one way.
struct Runs(Vec<Estimate>);

impl Runs {
    fn of(model: &dyn Integrand, adapts: bool, seed: Seed, count: u64) -> Result<Self> {
        let run = |number: u64| {
            Integration::new(model).n(N).adapt(adapts).seed(seed.word(number)).threads(1).run()
        };
        Ok(Self((0..count).into_par_iter().map(run).collect::<Result<_, _>>()?))
    }

    fn mean(&self, figure: impl Fn(&Estimate) -> f64) -> f64 {
        self.0.iter().map(figure).sum::<f64>() / self.0.len() as f64
    }

    fn cost(&self) -> f64 {
        self.mean(|run| run.std_error().powi(2) * run.evaluations() as f64)
    }

    /// The variance of one value.
    fn monte_carlo_cost(&self) -> f64 {
        self.mean(|run| run.outputs()[0].monte_carlo_std_error().powi(2) * run.evaluations() as f64)
    }

    /// How often each change was chosen.
    fn choices(&self) -> Result<String> {
        let name = |run: &Estimate| Ok(run.adaptation().context("it did not adapt")?.change.name());
        let mut names = self.0.iter().map(name).collect::<Result<Vec<_>>>()?;
        names.sort_unstable();
        let counted =
            names.chunk_by(|a, b| a == b).map(|same| format!("{} {}", same.len(), same[0]));
        Ok(Vec::from_iter(counted).join(", "))
    }
}

/// The gains on one model.
#[derive(Serialize)]
struct Row {
    model: String,
    dim: usize,
    as_written: f64,
    /// `None` if there is no such rotation by hand.
    components: Option<f64>,
    gradients: Option<f64>,
    adapt: f64,
    pilots: f64,
    choices: String,
}

impl Row {
    fn measure(
        name: &str,
        model: &dyn Integrand,
        by_hand: &[&dyn Integrand],
        seed: u64,
        count: u64,
    ) -> Result<Self> {
        let seed = Seed::new(seed).named(name);
        let plain = Runs::of(model, false, seed, count)?;
        let adapted = Runs::of(model, true, seed, count)?;
        let gain = |runs: &Runs| plain.monte_carlo_cost() / runs.cost();
        let mut gains = Vec::new();
        for rotated in by_hand {
            gains.push(gain(&Runs::of(*rotated, false, seed, count)?));
        }
        let row = Self {
            model: name.into(),
            dim: model.dim(),
            as_written: gain(&plain),
            components: gains.first().copied(),
            gradients: gains.get(1).copied(),
            adapt: gain(&adapted),
            pilots: adapted
                .mean(|run| run.adaptation().map_or(0.0, |choice| choice.evaluations as f64)),
            choices: adapted.choices()?,
        };
        eprintln!("{}", row.cells().join("  "));
        Ok(row)
    }

    fn of_path(path: PathModel, seed: u64, count: u64) -> Result<Self> {
        let by_hand = by_hand::rotations(path)?;
        let by_hand = Vec::from_iter(by_hand.iter().map(|each| &**each));
        Self::measure(path.name, &path.integrand(), &by_hand, seed, count)
    }

    fn cells(&self) -> Vec<String> {
        let show = |gain: f64| match gain {
            ..10.0 => format!("{gain:.1}"),
            ..1e5 => format!("{gain:.0}"),
            _ => format!("{gain:.1e}"),
        };
        let best =
            [self.components, self.gradients].into_iter().flatten().fold(self.as_written, f64::max);
        vec![
            format!("{}, s = {}", self.model, self.dim),
            show(self.as_written),
            self.components.map_or("-".into(), show),
            self.gradients.map_or("-".into(), show),
            show(self.adapt),
            format!("{:.2}", best / self.adapt),
            format!("{:.0}", self.pilots),
            self.choices.clone(),
        ]
    }
}

/// Models of a few unlike inputs, or with no leading direction.
fn others() -> Result<Vec<TestFunction>> {
    let mut models = testfns::emulators();
    for dim in GENZ_DIMS {
        for family in Genz::ALL {
            models.push(family.usual(dim)?);
        }
    }
    models.extend([
        testfns::ishigami(),
        testfns::keister(9)?,
        testfns::sum_ueu(32)?,
        testfns::mc2(32)?,
    ]);
    Ok(models)
}

/// Only the models whose name or group contains `only` are run.
pub(super) fn run(seed: u64, count: u64, only: &str, json: bool) -> Result<String> {
    let is_wanted = |group: &str, name: &str| format!("{group} {name}").contains(only);
    let mut groups = Vec::new();
    for (group, models) in [("Used to tune", &paths::TUNED[..]), ("Held out", &paths::HELD_OUT)] {
        let wanted = models.iter().filter(|path| is_wanted(group, path.name));
        groups.push((
            group,
            wanted.map(|&path| Row::of_path(path, seed, count)).collect::<Result<Vec<_>>>()?,
        ));
    }
    let group = "No paths";
    let wanted = others()?.into_iter().filter(|model| is_wanted(group, model.name()));
    groups.push((
        group,
        wanted
            .map(|model| Row::measure(model.name(), &model, &[], seed, count))
            .collect::<Result<_>>()?,
    ));
    groups.retain(|(_, rows)| !rows.is_empty());

    if json {
        let groups = Vec::from_iter(
            groups.iter().map(|(group, rows)| json!({ "group": group, "rows": rows })),
        );
        let report = json!({ "study": "rotation", "seed": seed, "runs": count, "groups": groups });
        return Ok(format!("{report:#}\n"));
    }
    let mut text = format!("{METHOD}\nThere are {count} runs for each figure.\n");
    for (group, rows) in groups {
        let titles = [
            group,
            "As written",
            "Components",
            "Gradients",
            "adapt",
            "Best over adapt",
            "Pilots",
            "Chosen",
        ];
        text += &format!("\n{}", TextTable::new(&titles, rows.iter().map(Row::cells)).aligned());
    }
    Ok(text)
}

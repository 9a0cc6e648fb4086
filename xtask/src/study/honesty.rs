//! `cargo xtask study honesty`: how often intervals cover or warn, on models that break them.

mod estimators;
mod models;
mod outcomes;
mod stopping;

use anyhow::{Context, Result};
use rayon::prelude::*;
use rqmc::{Estimate, Guards, Integration, IntervalKind, Method, Seed};
use serde::Serialize;
use serde_json::json;

use self::models::{Case, Family};
use crate::text_table::TextTable;

const METHOD: &str = "\
The percentage of runs whose interval at the level 95% holds the integral, from 10 replicates. Each
figure is that of the worst n. Outside jumps, discrete inputs and smooth models, a run that warns
counts too. \"Values\" has no probe, as with a simulator, \"released\" has no guards, and \"MC\" is plain
Monte Carlo with none. \"Warns\" and \"width\", the median over Student's, are the largest at any n.";

/// How much of the study to run.
struct Scope {
    seed: u64,
    /// The runs for each figure.
    runs: u64,
    /// The logarithms of n.
    levels: Vec<u32>,
}

impl Scope {
    /// The result of `run` for each of the seeds, which differ from one `name` to another.
    fn each<T: Send>(&self, name: &str, run: impl Fn(u64) -> Result<T> + Sync) -> Result<Vec<T>> {
        let seed = Seed::new(self.seed).named(name);
        (0..self.runs).into_par_iter().map(|k| run(seed.word(k))).collect()
    }
}

fn percent<T>(items: &[T], holds: impl Fn(&T) -> bool) -> f64 {
    100.0 * items.iter().filter(|item| holds(item)).count() as f64 / items.len() as f64
}

/// What one run got right.
#[derive(Clone, Copy)]
struct Outcome {
    covers: bool,
    warns: bool,
    width: f64,
}

impl Outcome {
    fn of(estimate: &Estimate, exact: f64) -> Result<Self> {
        let interval = estimate.interval().context("there is no interval")?;
        Ok(Self {
            covers: interval.contains(exact),
            warns: !estimate.warnings().is_empty(),
            width: interval.upper - interval.lower,
        })
    }

    /// The same replicates under Student's t alone, as the first release gave it.
    fn unguarded(estimate: &Estimate, exact: f64) -> Result<Self> {
        let means = estimate.outputs()[0].replicate_means();
        let interval = IntervalKind::Student.interval(means, 0.95, 0)?;
        Ok(Self {
            covers: interval.contains(exact),
            warns: estimate.std_error() == 0.0,
            width: interval.upper - interval.lower,
        })
    }
}

/// The percentages of runs that cover, and that cover or warn.
#[derive(Clone, Copy, Debug, Serialize)]
struct Score {
    covers: f64,
    covers_or_warns: f64,
}

impl Score {
    fn of<T>(runs: &[T], pick: impl Fn(&T) -> Outcome) -> Self {
        Self {
            covers: percent(runs, |run| pick(run).covers),
            covers_or_warns: percent(runs, |run| pick(run).covers || pick(run).warns),
        }
    }

    fn in_family(self, family: Family) -> f64 {
        if family.must_cover() { self.covers } else { self.covers_or_warns }
    }
}

/// One model at one n.
#[derive(Debug, Serialize)]
struct Cell {
    n: u64,
    default: Score,
    values: Score,
    released: Score,
    monte_carlo: Score,
    warns: f64,
    /// The median width over Student's, by default and from the values alone.
    width: f64,
    width_from_values: f64,
}

fn measure(case: &Case, n: u64, scope: &Scope) -> Result<Cell> {
    let runs = scope.each(&format!("{} {n}", case.name), |seed| {
        let job = || Integration::new(&*case.integrand).n(n).seed(seed).threads(1);
        let usual = job().run()?;
        let plain = job().method(Method::MonteCarlo).guards(Guards::Off).run()?;
        Ok([
            Outcome::of(&usual, case.exact)?,
            Outcome::of(&job().guards(Guards::Values).run()?, case.exact)?,
            Outcome::unguarded(&usual, case.exact)?,
            Outcome::of(&plain, case.exact)?,
        ])
    })?;
    let median_width = |kind: usize| {
        // No interval is narrower than rounding, whatever Student's is.
        let least = 32.0 * f64::EPSILON * case.exact.abs().max(1.0);
        let ratio = |run: &[Outcome; 4]| run[kind].width.max(least) / run[2].width.max(least);
        let mut ratios = Vec::from_iter(runs.iter().map(ratio));
        ratios.sort_by(f64::total_cmp);
        ratios[ratios.len() / 2]
    };
    let [default, values, released, monte_carlo] =
        [0, 1, 2, 3].map(|kind| Score::of(&runs, |run| run[kind]));
    Ok(Cell {
        n,
        default,
        values,
        released,
        monte_carlo,
        warns: percent(&runs, |run| run[0].warns),
        width: median_width(0),
        width_from_values: median_width(1),
    })
}

fn row(case: &Case, cells: &[Cell]) -> Vec<String> {
    let worst = |pick: fn(&Cell) -> Score| {
        let scores = cells.iter().map(|cell| pick(cell).in_family(case.family));
        format!("{:.1}", scores.fold(100.0, f64::min))
    };
    let largest = |pick: fn(&Cell) -> f64| cells.iter().map(pick).fold(0.0, f64::max);
    vec![
        format!("{:?}: {}", case.family, case.name),
        worst(|cell| cell.default),
        worst(|cell| cell.values),
        worst(|cell| cell.released),
        worst(|cell| cell.monte_carlo),
        format!("{:.1}", largest(|cell| cell.warns)),
        super::show(largest(|cell| cell.width)),
    ]
}

/// Only the models and estimators whose name or family contains `only` are run.
pub(super) fn run(seed: u64, quick: bool, only: &str, json: bool) -> Result<String> {
    let scope = match quick {
        true => Scope { seed, runs: 300, levels: vec![8, 10, 12] },
        false => Scope { seed, runs: 600, levels: (8..=16).collect() },
    };
    let mut text = format!("{METHOD}\nThere are {} runs at each n.\n", scope.runs);
    let mut reports = Vec::new();
    for (title, cases) in [("Used to tune", models::tuned()?), ("Held out", models::held_out()?)] {
        let mut rows = Vec::new();
        for case in cases.iter().filter(|case| case.is_chosen(only)) {
            eprintln!("{}", case.name);
            let cells = scope.levels.iter().map(|level| measure(case, 1 << level, &scope));
            let cells = cells.collect::<Result<Vec<_>>>()?;
            rows.push(row(case, &cells));
            reports.push(
                json!({ "model": case.name, "family": case.family, "set": title, "cells": cells }),
            );
        }
        let titles = [title, "Default", "Values", "Released", "MC", "Warns", "Width"];
        text += &format!("\n{}", TextTable::new(&titles, rows).aligned());
    }
    let findings = estimators::findings(&scope, only)?;
    if json {
        let report = json!({ "study": "honesty", "seed": seed, "runs": scope.runs, "models": reports, "findings": findings });
        return Ok(format!("{report:#}\n"));
    }
    Ok(format!("{text}\n{}", super::table(findings.into_iter().map(super::Finding::row))))
}

/// At a true 94%, 150 runs fall below 86% about once in 7000 times. At a true 1%, they warn in 6%
/// less often than that.
#[test]
fn a_slice_covers_or_warns_and_leaves_smooth_models_alone() {
    let scope = Scope { seed: 1, runs: 150, levels: vec![8] };
    for case in models::tuned().unwrap().iter().chain(&models::held_out().unwrap()) {
        let cell = measure(case, 1 << scope.levels[0], &scope).unwrap();
        assert!(cell.default.in_family(case.family) >= 86.0, "{}: {cell:?}", case.name);
        if case.family == Family::Smooth {
            assert!(cell.warns < 6.0 && cell.width <= 1.15, "{}: {cell:?}", case.name);
        }
    }
}

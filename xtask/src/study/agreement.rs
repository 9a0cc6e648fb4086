//! `cargo xtask study agreement`: whether any option changes the answer, on models that are drawn at
//! random from families with known answers.

mod cases;
mod dice;
mod events;
mod losses;
mod peaks;
mod problem;
mod rotations;
mod tails;
mod ways;

use std::process::Command;

use anyhow::{Context, Result};
use rayon::prelude::*;
use rqmc::{Guards, Seed};
use serde::Serialize;
use serde_json::json;

use self::{
    dice::Dice,
    problem::{Family, Group},
    ways::Way,
};
use crate::{process, python, text_table::TextTable};

const METHOD: &str = "\
Each run draws a model from its family, and estimates it at the level 95%. A miss is silent if the
result has no warning. The error is the median of the relative errors. The cost is the median of the
evaluations, over those with the guards off, and so includes the fitting of whatever the checks find.";

/// The runs for each cell, in the whole study and with `--quick`.
pub(super) const RUNS: u64 = 200;
pub(super) const QUICK_RUNS: u64 = 30;
/// The cost varies little, so only the first few runs are repeated with the guards off.
const COSTED_RUNS: u64 = 5;

/// What one run gave.
struct Outcome {
    covers: bool,
    warns: bool,
    error: f64,
    evaluations: f64,
    /// Its evaluations over those with the guards off, if that was tried.
    cost: Option<f64>,
}

/// One family under one set of options. The shares of the runs are percentages.
#[derive(Debug, Serialize)]
struct Cell {
    family: &'static str,
    group: Group,
    options: &'static str,
    covers: f64,
    warns: f64,
    silent_misses: f64,
    error: f64,
    evaluations: f64,
    cost: f64,
}

fn families() -> impl Iterator<Item = &'static Family> {
    [
        cases::FAMILIES,
        peaks::FAMILIES,
        events::FAMILIES,
        tails::FAMILIES,
        rotations::FAMILIES,
        losses::FAMILIES,
    ]
    .into_iter()
    .flatten()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn run_once(family: &Family, way: Way, seed: Seed, is_costed: bool) -> Result<Outcome> {
    let problem = (family.draw)(&mut Dice::new(seed.named("model")))?;
    let estimate = way.run(&problem, seed.word(0), Guards::default())?;
    let interval = estimate.interval().context("there is no interval")?;
    let evaluations = estimate.evaluations() as f64;
    let mut cost = None;
    if is_costed {
        let unchecked = way.run(&problem, seed.word(0), Guards::Off).ok();
        cost = unchecked.map(|unchecked| evaluations / unchecked.evaluations() as f64);
    }
    let exact = way.exact(&problem);
    Ok(Outcome {
        covers: interval.contains(exact),
        // A count of skipped runs is no word against the interval.
        warns: estimate.warning_codes().iter().any(|&code| code != "skipped_runs"),
        error: (estimate.value() / exact - 1.0).abs(),
        evaluations,
        cost,
    })
}

fn measure(family: &Family, way: Way, seed: u64, runs: u64) -> Result<Cell> {
    let seed = Seed::new(seed).named(family.name);
    let one = |run: u64| {
        run_once(family, way, seed.child(run), run < COSTED_RUNS)
            .with_context(|| format!("{}, {}, run {run}", family.name, way.name()))
    };
    let outcomes = (0..runs).into_par_iter().map(one).collect::<Result<Vec<_>>>()?;
    let percent = |holds: fn(&Outcome) -> bool| {
        100.0 * outcomes.iter().filter(|outcome| holds(outcome)).count() as f64 / runs as f64
    };
    Ok(Cell {
        family: family.name,
        group: family.group,
        options: way.name(),
        covers: percent(|run| run.covers),
        warns: percent(|run| run.warns),
        silent_misses: percent(|run| !run.covers && !run.warns),
        error: median(outcomes.iter().map(|run| run.error)),
        evaluations: median(outcomes.iter().map(|run| run.evaluations)),
        cost: median(outcomes.iter().filter_map(|run| run.cost)),
    })
}

fn row(cell: &Cell) -> Vec<String> {
    vec![
        format!("{}: {}", cell.family, cell.options),
        format!("{:.1}", cell.covers),
        format!("{:.1}", cell.warns),
        format!("{:.1}", cell.silent_misses),
        format!("{:.1e}", cell.error),
        format!("{:.0}", cell.evaluations),
        format!("{:.2}", cell.cost),
    ]
}

/// The table for NumPy scripts under `repeat`, which only Python can run.
fn scripts(runs: u64) -> Result<String> {
    let mut command = Command::new(python::with_package()?.join("bin/python"));
    process::output(command.args(["xtask/agreement_scripts.py", "--seeds", &runs.to_string()]))
}

/// Only the cells whose family, group or options contain `only` are run.
pub(super) fn run(seed: u64, runs: u64, only: &str, json: bool) -> Result<String> {
    let mut cells = Vec::new();
    for family in families() {
        for &way in family.ways {
            let name = format!("{} {}: {}", family.group.title(), family.name, way.name());
            if name.contains(only) {
                let cell = measure(family, way, seed, runs)?;
                eprintln!("{}", row(&cell).join("  "));
                cells.push(cell);
            }
        }
    }
    if json {
        let report = json!({ "study": "agreement", "seed": seed, "runs": runs, "cells": cells });
        return Ok(format!("{report:#}\n"));
    }
    let mut text = format!("{METHOD}\nThere are {runs} runs in each cell.\n");
    for group in Group::ALL {
        let titles =
            [group.title(), "Covers, %", "Warns, %", "Silent, %", "Error", "Evaluations", "Cost"];
        let rows = Vec::from_iter(cells.iter().filter(|cell| cell.group == group).map(row));
        if !rows.is_empty() {
            text += &format!("\n{}", TextTable::new(&titles, rows).aligned());
        }
    }
    if "scripts".contains(only) {
        text += &format!("\n{}", scripts(runs)?);
    }
    Ok(text)
}

/// Every family and set of options, a few times each. At a true 6%, over 12% of these runs miss silently
/// about once in 2000 times.
#[test]
fn a_slice_has_few_silent_misses_and_leaves_easy_models_alone() {
    let mut jobs = Vec::new();
    for family in families() {
        let seed = Seed::new(1).named(family.name);
        // Each run has a model of its own, so that their misses are independent.
        for &way in family.ways {
            jobs.extend((0..2).map(|run| (family, way, seed.named(way.name()).child(run))));
        }
    }
    let run = |&(family, way, seed): &(&Family, Way, Seed)| {
        (family.group, run_once(family, way, seed, family.group == Group::Easy).unwrap())
    };
    let outcomes: Vec<_> = jobs.par_iter().map(run).collect();
    let silent = outcomes.iter().filter(|(_, run)| !run.covers && !run.warns).count();
    assert!(silent * 100 <= 12 * outcomes.len(), "{silent} of {}", outcomes.len());
    let easy = Vec::from_iter(outcomes.iter().filter(|(group, _)| *group == Group::Easy));
    assert!(easy.iter().filter(|(_, run)| run.warns).count() <= 2);
    assert!(easy.iter().all(|(_, run)| run.cost.unwrap() <= 1.25));
}

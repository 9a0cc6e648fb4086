//! `cargo xtask study tails`: what aiming at a far tail gains on credit portfolios with a t copula.

use anyhow::Result;
use rayon::prelude::*;
use rqmc::{Integrand, Integration, Seed, Summary};
use serde::Serialize;
use serde_json::json;

use super::portfolios::{Defaults, ExactTail, LargePortfolio};
use crate::text_table::TextTable;

const METHOD: &str = "\
The 99.9% shortfall of credit portfolios under a t copula with 4 degrees of freedom, from 10 replicates
of 2^14 points. The efficiency is Monte Carlo's variance times evaluations, over the mean squared error
times the mean evaluations, pilots included. The exact values come from quadrature. The plain run has
the same points, and keeps its values.";

pub(super) const RUNS: u64 = 50;
const N: u64 = 1 << 14;
const PROBABILITY: f64 = 0.999;
const FREEDOM: f64 = 4.0;
/// The correlation between any two obligors that default one by one.
const CORRELATION: f64 = 0.25;

struct Portfolio {
    name: String,
    model: Box<dyn Integrand>,
    exact: ExactTail,
}

/// What one seed gave.
struct Outcome {
    error: f64,
    evaluations: f64,
    plain_error: f64,
    plain_evaluations: f64,
    quantile_covers: bool,
    shortfall_covers: bool,
    warns: bool,
}

/// One portfolio over all seeds. The shares of the runs are percentages.
#[derive(Serialize)]
struct Row {
    portfolio: String,
    shortfall: f64,
    plain_efficiency: f64,
    efficiency: f64,
    evaluations: f64,
    quantile_covers: f64,
    shortfall_covers: f64,
    warns: f64,
}

/// Obligors with the exposures 1 to 3, and probabilities of default from 0.5% to 2%.
fn defaults(count: usize) -> Result<Defaults> {
    let obligors = (0..count).map(|k| (1 + k % 3, 0.005 * (1 + k % 4) as f64));
    Defaults::new(obligors, CORRELATION, FREEDOM)
}

/// The portfolios whose names contain `only`.
fn portfolios(only: &str) -> Result<Vec<Portfolio>> {
    let share = 1.0 - PROBABILITY;
    let mut all = Vec::new();
    for count in [2, 10] {
        let name = format!("expected loss, {count} factors");
        if name.contains(only) {
            let portfolio = LargePortfolio::new(FREEDOM)?;
            let exact = portfolio.exact(share)?;
            all.push(Portfolio { name, model: portfolio.with_factors(count)?, exact });
        }
    }
    for count in [20, 100] {
        let names = ["one factor", "matrix"].map(|form| format!("{count} obligors, {form}"));
        if names.iter().any(|name| name.contains(only)) {
            let portfolio = defaults(count)?;
            let exact = portfolio.exact(share)?;
            let models = [portfolio.clone().with_factor()?, portfolio.with_matrix()?];
            let named = names.into_iter().zip(models).filter(|(name, _)| name.contains(only));
            all.extend(named.map(|(name, model)| Portfolio { name, model, exact }));
        }
    }
    Ok(all)
}

fn run_once(portfolio: &Portfolio, seed: u64) -> Result<Outcome> {
    let job = || Integration::new(&*portfolio.model).n(N).seed(seed).threads(1);
    let covers = |figure: &Summary, exact| figure.interval().is_some_and(|x| x.contains(exact));
    let exact = portfolio.exact;
    let far = job().run_tail(&[PROBABILITY])?;
    let plain = job().keep(true).run()?;
    let plain_shortfall = plain.outcomes().expect("they were kept").shortfall(PROBABILITY)?;
    Ok(Outcome {
        error: far.shortfall().value() - exact.shortfall,
        evaluations: far.estimate().evaluations() as f64,
        plain_error: plain_shortfall.value() - exact.shortfall,
        plain_evaluations: plain.evaluations() as f64,
        quantile_covers: covers(far.quantile(), exact.quantile),
        shortfall_covers: covers(far.shortfall(), exact.shortfall),
        warns: !far.estimate().warnings().is_empty(),
    })
}

fn measure(portfolio: &Portfolio, seed: u64, runs: u64) -> Result<Row> {
    let seed = Seed::new(seed).named(&portfolio.name);
    let outcomes = (0..runs).into_par_iter().map(|run| run_once(portfolio, seed.word(run)));
    let outcomes = outcomes.collect::<Result<Vec<_>>>()?;
    let mean = |figure: fn(&Outcome) -> f64| outcomes.iter().map(figure).sum::<f64>() / runs as f64;
    let monte_carlo = portfolio.exact.monte_carlo_variance;
    let evaluations = mean(|run| run.evaluations);
    let plain_cost = mean(|run| run.plain_error.powi(2)) * mean(|run| run.plain_evaluations);
    Ok(Row {
        portfolio: portfolio.name.clone(),
        shortfall: portfolio.exact.shortfall,
        plain_efficiency: monte_carlo / plain_cost,
        efficiency: monte_carlo / (mean(|run| run.error.powi(2)) * evaluations),
        evaluations,
        quantile_covers: 100.0 * mean(|run| run.quantile_covers.into()),
        shortfall_covers: 100.0 * mean(|run| run.shortfall_covers.into()),
        warns: 100.0 * mean(|run| run.warns.into()),
    })
}

fn cells(row: &Row) -> Vec<String> {
    vec![
        row.portfolio.clone(),
        format!("{:.6}", row.shortfall),
        format!("{:.1}", row.plain_efficiency),
        format!("{:.0}", row.efficiency),
        format!("{:.0}", row.evaluations),
        format!("{:.0}", row.quantile_covers),
        format!("{:.0}", row.shortfall_covers),
        format!("{:.0}", row.warns),
    ]
}

pub(super) fn run(seed: u64, runs: u64, only: &str, json: bool) -> Result<String> {
    let mut rows = Vec::new();
    for portfolio in portfolios(only)? {
        let row = measure(&portfolio, seed, runs)?;
        eprintln!("{}", cells(&row).join("  "));
        rows.push(row);
    }
    if json {
        let report = json!({ "study": "tails", "seed": seed, "runs": runs, "rows": rows });
        return Ok(format!("{report:#}\n"));
    }
    let titles = [
        "Portfolio",
        "Shortfall",
        "Plain efficiency",
        "Aimed efficiency",
        "Evaluations",
        "Quantile covers, %",
        "Shortfall covers, %",
        "Warns, %",
    ];
    let table = TextTable::new(&titles, rows.iter().map(cells)).aligned();
    Ok(format!("{METHOD}\nThere are {runs} seeds for each portfolio.\n\n{table}"))
}

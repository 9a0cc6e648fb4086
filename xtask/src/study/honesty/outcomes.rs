//! Quantiles, shortfalls, spreads and ratios. The exact values are closed forms, by SciPy where
//! they need a quantile.

use anyhow::{Context, Result};
use rqmc::{Error, Estimate, Integration, Method, Outcomes};

use super::{
    Outcome, Scope, Score,
    models::{Case, Family},
    percent,
};
use crate::study::Finding;

#[derive(Clone, Copy, Debug)]
enum Figure {
    Deviation,
    Quantile(f64),
    Shortfall(f64),
    Cdf(f64),
}
use Figure::{Cdf, Deviation, Quantile, Shortfall};

impl Figure {
    fn of(self, outcomes: &Outcomes) -> Result<Estimate, Error> {
        match self {
            Deviation => outcomes.std(),
            Quantile(p) => outcomes.quantile(p),
            Shortfall(p) => outcomes.shortfall(p),
            Cdf(y) => outcomes.cdf(y),
        }
    }
}

const LOGNORMAL: &str = "exp((Z1 + Z2 + Z3 + Z4)/2)";

#[rustfmt::skip]
const MODELS: &[(&str, &[(Figure, f64)])] = &[
    (LOGNORMAL, &[
        (Deviation, 2.1611974158950877), (Quantile(0.5), 1.0), (Quantile(0.99), 10.2404736563),
        (Shortfall(0.99), 15.2279603009), (Cdf(2.0), 0.7558914042144173),
    ]),
    ("-ln(x1) - ln(x2) - ln(x3)", &[
        (Deviation, 1.7320508075688772), (Quantile(0.05), 0.8176914471639534),
        (Quantile(0.99), 8.405946914885464), (Shortfall(0.99), 9.638555235476007),
    ]),
    ("Z1", &[
        (Deviation, 1.0), (Quantile(0.95), 1.6448536269514722), (Shortfall(0.01), -2.665214220345808),
        (Cdf(1.0), 0.8413447460685429),
    ]),
    // Whole numbers from 0 to 9, so that the median lies at the very edge of an atom.
    ("floor(10*mod(x1 + x2^2, 1))", &[
        (Deviation, 2.8722813232690143), (Quantile(0.5), 4.0), (Quantile(0.75), 7.0),
        (Shortfall(0.85), 26.0 / 3.0), (Cdf(2.0), 0.3),
    ]),
    // Uniform on (0, 1) or, one time in ten, on (100, 101).
    ("x2 + 100*(x1<0.1)", &[
        (Deviation, 30.001388856740174), (Quantile(0.9), 1.0), (Quantile(0.95), 100.5),
        (Shortfall(0.95), 100.75), (Cdf(50.0), 0.9),
    ]),
];

fn outcomes(case: &Case, method: Method, n: u64, seed: u64) -> Result<Outcomes> {
    let job = Integration::new(&*case.integrand).method(method).n(n).keep(true);
    job.seed(seed).threads(1).run()?.outcomes().context("no values were kept")
}

pub(super) fn findings(scope: &Scope) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for &(formula, figures) in MODELS {
        let case = Case::new(Family::Smooth, formula, "0")?;
        for n in [1 << 10, 1 << 13] {
            let runs = scope.each(&format!("{formula} {n}"), |seed| {
                let outcomes = outcomes(&case, Method::Sobol, n, seed)?;
                let outcome =
                    |&(figure, exact): &(Figure, f64)| Outcome::of(&figure.of(&outcomes)?, exact);
                figures.iter().map(outcome).collect::<Result<Vec<_>>>()
            })?;
            for (k, (figure, _)) in figures.iter().enumerate() {
                let name = format!("{figure:?} of {formula}, n = {n}: covers or warns, %");
                findings.push(Finding::new(
                    name,
                    "at least 92",
                    Score::of(&runs, |run| run[k]).covers_or_warns,
                ));
            }
            let warns = percent(&runs, |run| run.iter().any(|outcome| outcome.warns));
            findings.push(Finding::new("    any of them warns", "", warns));
        }
    }
    findings.extend(gains(scope)?);
    findings.extend(ratios(scope)?);
    Ok(findings)
}

/// Monte Carlo's mean squared error over ours.
fn gains(scope: &Scope) -> Result<Vec<Finding>> {
    let (case, mut findings) = (Case::new(Family::Smooth, LOGNORMAL, "0")?, Vec::new());
    let figures = &MODELS[0].1[2..4];
    for n in [1 << 10, 1 << 14] {
        let squared_errors = |method| {
            scope.each(&format!("gain {n}"), |seed| {
                let outcomes = outcomes(&case, method, n, seed)?;
                let error = |&(figure, exact): &(Figure, f64)| {
                    Ok((figure.of(&outcomes)?.value() - exact).powi(2))
                };
                figures.iter().map(error).collect::<Result<Vec<f64>>>()
            })
        };
        let (plain, ours) = (squared_errors(Method::MonteCarlo)?, squared_errors(Method::Sobol)?);
        for (k, (figure, _)) in figures.iter().enumerate() {
            let total = |runs: &[Vec<f64>]| runs.iter().map(|run| run[k]).sum::<f64>();
            let name = format!("{figure:?} of {LOGNORMAL}, n = {n}: variance ratio");
            findings.push(Finding::new(name, "", total(&plain) / total(&ours)));
        }
    }
    Ok(findings)
}

/// The mean of x1 + x2 given an event.
fn ratios(scope: &Scope) -> Result<Vec<Finding>> {
    type Event = fn(&[f64]) -> bool;
    let events: [(&str, Event, f64); 3] = [
        ("x1 + x2 < 0.5", |x| x[0] + x[1] < 0.5, 1.0 / 3.0),
        ("x1 < 0.03", |x| x[0] < 0.03, 0.515),
        ("x1 < 0.001", |x| x[0] < 0.001, 0.5005),
    ];
    let mut findings = Vec::new();
    for (name, holds, exact) in events {
        let runs = scope.each(name, |seed| {
            let job = rqmc::integrate_outputs(2, 2, |x, y| {
                y[1] = f64::from(holds(x));
                y[0] = (x[0] + x[1]) * y[1];
            });
            Outcome::of(
                &job.combine(|means| vec![means[0] / means[1]])
                    .n(4096)
                    .seed(seed)
                    .threads(1)
                    .run()?,
                exact,
            )
        })?;
        let name = format!("the mean of x1 + x2 given {name}, n = 4096: covers or warns, %");
        findings.push(Finding::new(
            name,
            "at least 92",
            Score::of(&runs, |run| *run).covers_or_warns,
        ));
    }
    Ok(findings)
}

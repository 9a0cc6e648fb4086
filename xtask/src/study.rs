//! `cargo xtask study`: claims of the survey, beside what is measured.

mod agreement;
mod chains;
mod coverage;
mod honesty;
mod median;
mod mortgage;
mod paths;
mod pitfalls;
mod portfolios;
mod rates;
mod rotation;
mod samplers;
mod stopping;
mod tails;

use std::process::Command;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use serde::Serialize;

use crate::{process, python::environment, text_table::TextTable};

#[derive(Args)]
pub(crate) struct Arguments {
    name: Name,
    /// The seed
    #[arg(long, value_name = "K", default_value_t = 1)]
    seed: u64,
    /// Run a small slice of the study of coverage, honesty, agreement or rotation
    #[arg(long)]
    quick: bool,
    /// In the study of honesty, agreement, rotation or tails, run only the models, families or estimators with this word
    #[arg(long, value_name = "WORD")]
    only: Option<String>,
    /// In the study of agreement, rotation or tails, the runs for each figure
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Name {
    /// How fast the variance falls under each randomization
    Rates,
    /// What it costs to drop the first point, to thin, or to take 1000 points
    Pitfalls,
    /// When the median of the replicates beats their mean
    Median,
    /// How often a run that stops at a tolerance is right
    Stopping,
    /// How often three kinds of interval cover too seldom, in 2400 cases
    Coverage,
    /// How often the guarded intervals cover or warn, on jumps, rare events, tails and peaks
    Honesty,
    /// Whether any option changes the answer, on models that are drawn at random
    Agreement,
    /// What adapting gains on path models, beside an expert's rotations, and what it costs elsewhere
    Rotation,
    /// What aiming at a far shortfall gains, on credit portfolios with a t copula
    Tails,
    /// The errors of Sobol' indices, beside SALib's
    Salib,
    /// The errors on sharp peaks, beside those of `vegas`
    Peaks,
    /// The errors on rare events, beside those of OpenTURNS
    Events,
    /// The evaluations that a tolerance takes, beside QMCPy's
    Evaluations,
    /// How additive a mortgage pool is, and what the Brownian bridge gains
    Mortgage,
    /// Which of the samplers of `rand` and `rand_distr` keep the gain
    Samplers,
    /// A Gibbs sampler on a driving sequence
    Gibbs,
    /// Langevin's algorithm on a driving sequence
    Langevin,
    /// Array-RQMC on an autoregression
    Array,
    /// The log-likelihood of a linear Gaussian model
    Sqmc,
    /// A harmonic function in the disk
    WalkOnSpheres,
}

#[derive(Serialize)]
struct Study {
    method: &'static str,
    #[serde(flatten)]
    headline: Option<chains::Headline>,
    findings: Vec<Finding>,
}

impl Study {
    fn new(method: &'static str, findings: Vec<Finding>) -> Self {
        Self { method, headline: None, findings }
    }
}

#[derive(Debug, Serialize)]
struct Finding {
    quantity: String,
    claim: String,
    measured: f64,
}

impl Finding {
    fn new(quantity: impl Into<String>, claim: impl ToString, measured: f64) -> Self {
        Self { quantity: quantity.into(), claim: claim.to_string(), measured }
    }

    fn row(self) -> Vec<String> {
        vec![self.quantity, self.claim, show(self.measured)]
    }
}

/// A study that runs other libraries, and so is a script in `benches/peers`.
fn beside_peers(name: &str, seed: u64, json: bool) -> Result<String> {
    ensure!(!json, "this study prints only its table");
    let packages = ["--requirement", "benches/peers/requirements.txt", "crates/rqmc-py/"];
    let mut command = Command::new(environment("peers", &packages)?.join("bin/python"));
    process::output(command.arg(format!("benches/peers/study_{name}.py")).arg(seed.to_string()))
}

pub(crate) fn run(
    &Arguments { name, seed, quick, ref only, runs, json }: &Arguments,
) -> Result<String> {
    let has_models = matches!(name, Name::Honesty | Name::Agreement | Name::Rotation);
    ensure!(!quick || has_models || matches!(name, Name::Coverage), "this study takes no --quick");
    let has_runs = matches!(name, Name::Agreement | Name::Rotation | Name::Tails);
    ensure!(only.is_none() || has_models || has_runs, "this study takes no --only");
    ensure!(runs.is_none() || has_runs, "this study takes no --runs");
    let only = only.as_deref().unwrap_or("");
    let study = match name {
        Name::Honesty => return honesty::run(seed, quick, only, json),
        Name::Agreement => {
            let usual = if quick { agreement::QUICK_RUNS } else { agreement::RUNS };
            return agreement::run(seed, runs.unwrap_or(usual), only, json);
        }
        Name::Rotation => {
            let usual = if quick { rotation::QUICK_RUNS } else { rotation::RUNS };
            return rotation::run(seed, runs.unwrap_or(usual), only, json);
        }
        Name::Tails => return tails::run(seed, runs.unwrap_or(tails::RUNS), only, json),
        Name::Salib => return beside_peers("salib", seed, json),
        Name::Peaks => return beside_peers("peaks", seed, json),
        Name::Events => return beside_peers("events", seed, json),
        Name::Evaluations => return beside_peers("evaluations", seed, json),
        Name::Rates => rates::run(seed),
        Name::Median => median::run(seed),
        Name::Stopping => stopping::run(seed),
        Name::Coverage => coverage::run(seed, quick),
        Name::Mortgage => mortgage::run(seed),
        Name::Samplers => samplers::run(seed),
        Name::Gibbs => chains::gibbs_sampler(seed, chains::REPLICATES),
        Name::Langevin => chains::langevin_chain(seed, chains::REPLICATES),
        Name::Array => chains::array(seed, chains::REPLICATES),
        Name::Sqmc => chains::sqmc(seed, chains::REPLICATES),
        Name::WalkOnSpheres => chains::walk_on_spheres(seed, chains::REPLICATES),
        Name::Pitfalls => pitfalls::run(seed),
    }?;
    if json {
        let mut report = serde_json::to_value(study)?;
        (report["study"], report["seed"]) = (serde_json::to_value(name)?, seed.into());
        return Ok(format!("{report:#}\n"));
    }
    let Study { method, headline, findings } = study;
    let headline = headline.into_iter().flat_map(chains::Headline::rows);
    Ok(format!("{method}\n\n{}", table(headline.chain(findings.into_iter().map(Finding::row)))))
}

fn table(rows: impl Iterator<Item = Vec<String>>) -> String {
    TextTable::new(&["Quantity", "Expected", "Measured"], rows).aligned()
}

/// A count in full, and anything else to four digits.
fn show(value: f64) -> String {
    match value.abs() {
        0.0..1e5 if value.fract() == 0.0 => value.to_string(),
        size @ 1e-3..1e5 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// The variance of one replicate's mean.
fn variance(job: rqmc::Integration<'_>, n: u64, replicates: usize, seed: u64) -> Result<f64> {
    Ok(job.n(n).replicates(replicates).seed(seed).run()?.std_error().powi(2) * replicates as f64)
}

/// The least-squares slope of log variance against log n.
fn rate(
    sizes: impl IntoIterator<Item = u64>,
    variance: impl Fn(u64) -> Result<f64>,
) -> Result<f64> {
    let logs = sizes.into_iter().map(|n| Ok(((n as f64).ln(), variance(n)?.ln())));
    let logs = logs.collect::<Result<Vec<_>>>()?;
    let center = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    let covariance: f64 = logs.iter().map(|(x, y)| (x - center) * y).sum();
    Ok(covariance / logs.iter().map(|(x, _)| (x - center).powi(2)).sum::<f64>())
}

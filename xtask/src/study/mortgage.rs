use anyhow::{Context, Result};
use rqmc::{Integration, Method, stats::Sensitivity, testfns::Mortgage, transform::Construction};

use super::{Finding, Study, variance};

const POOLS: [(&str, Mortgage, f64); 2] =
    [("nearly linear", Mortgage::NearlyLinear, 99.96), ("nonlinear", Mortgage::Nonlinear, 94.1)];

pub(super) fn run(seed: u64) -> Result<Study> {
    let method = "The share of the variance that is additive in the 360 monthly steps, from 10 replicates of 2^11 points.\n\
                  Then Monte Carlo's variance over RQMC's for each construction, from 200 replicates of 2^12.";
    let mut findings = Vec::new();
    for (name, pool, claim) in POOLS {
        let [share, std_error] = additive_share(pool, 1 << 11, seed)?;
        findings.push(Finding::new(format!("{name}: additive, %"), claim, share));
        findings.push(Finding::new(format!("{name}: its standard error"), "", std_error));
        let gains = ["steps", "bridge", "principal components"].into_iter().zip(gains(
            pool,
            1 << 12,
            200,
            seed,
        )?);
        findings.extend(
            gains.map(|(path, gain)| Finding::new(format!("{name}: gain with {path}"), "", gain)),
        );
    }
    Ok(Study::new(method, findings))
}

/// In percent, with its standard error.
fn additive_share(pool: Mortgage, n: u64, seed: u64) -> Result<[f64; 2]> {
    let job = Integration::new(pool.function(Construction::Steps)?).n(n).seed(seed);
    let analysis = job.run_sensitivity(&Sensitivity::new().interactions(1))?;
    let share =
        &analysis.outputs()[0].superposition_dimension().context("no variance")?.shares()[0];
    Ok([100.0 * share.value(), 100.0 * share.std_error()])
}

fn gains(pool: Mortgage, n: u64, replicates: usize, seed: u64) -> Result<Vec<f64>> {
    let job = Integration::new(pool.function(Construction::Steps)?).method(Method::MonteCarlo);
    let pooled =
        job.n(n).replicates(replicates).seed(seed).run()?.outputs()[0].monte_carlo_std_error();
    let gain = |construction| {
        let job = Integration::new(pool.function(construction)?);
        Ok(pooled * pooled * replicates as f64 / variance(job, n, replicates, seed)?)
    };
    [Construction::Steps, Construction::Bridge, Construction::PrincipalComponents]
        .into_iter()
        .map(gain)
        .collect()
}

#[test]
fn the_pool_is_nearly_additive_and_the_bridge_gains() {
    let [share, std_error] = additive_share(Mortgage::NearlyLinear, 32, 1).unwrap();
    assert!((share - 99.96).abs() < 5.0 * std_error && std_error < 0.5, "{share} {std_error}");
    let gains = gains(Mortgage::Nonlinear, 512, 30, 1).unwrap();
    assert!(gains[0] > 3.0 && gains[1] > 3.0 * gains[0], "{gains:?}");
}

//! Each method for chains and particles, on a problem with a known answer.

use std::f64::consts::TAU;

use anyhow::Result;
use rqmc::{
    Error, Summary,
    chains::{Array, Chain, Filter, Law, Source, Step, WalkOnSpheres, gibbs, langevin},
    integrand_outputs,
    stats::Plan,
};
use serde::Serialize;

use super::{Finding, Study, show};

pub(super) const REPLICATES: usize = 2000;

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Headline {
    estimate: f64,
    std_error: f64,
    exact: f64,
    /// Monte Carlo's variance over ours, for as many steps.
    variance_ratio: f64,
}

impl Headline {
    fn of(exact: f64, run: impl Fn(Source) -> Result<Summary, Error>) -> Result<Self> {
        let (quasi, plain) = (run(Source::QUASI)?, run(Source::INDEPENDENT)?);
        let variance_ratio = (plain.std_error() / quasi.std_error()).powi(2);
        Ok(Self { estimate: quasi.mean(), std_error: quasi.std_error(), exact, variance_ratio })
    }

    pub(super) fn rows(self) -> [Vec<String>; 3] {
        [
            vec!["estimate".into(), format!("{:.7}", self.exact), format!("{:.7}", self.estimate)],
            vec!["standard error".into(), String::new(), show(self.std_error)],
            vec!["variance ratio".into(), String::new(), show(self.variance_ratio)],
        ]
    }

    fn study(self, method: &'static str, findings: Vec<Finding>) -> Result<Study> {
        Ok(Study { method, headline: Some(self), findings })
    }
}

fn plan(seed: u64, replicates: usize) -> Plan {
    Plan::new().n(1024).replicates(replicates).seed(seed)
}

/// Of the second output, whose mean should be `exact`.
fn bias(
    name: &str,
    exact: f64,
    run: impl Fn(u64) -> Result<rqmc::Estimate, Error>,
) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for m in [10, 12] {
        let output = run(1 << m)?.outputs()[1].clone();
        findings.push(Finding::new(
            format!("bias of {name} at n = 2^{m}"),
            "of order 1/n",
            output.mean() - exact,
        ));
        findings.push(Finding::new("its standard error", "", output.std_error()));
    }
    Ok(findings)
}

pub(super) fn gibbs_sampler(seed: u64, replicates: usize) -> Result<Study> {
    let deviation = 0.75f64.sqrt();
    let sampler = gibbs(|j, state: &[f64]| Law::Normal(0.5 * state[1 - j], deviation));
    let chain = Chain::new(&[0.0; 2], sampler).scatter(|state, draws| state[1] = draws.normal());
    let moments = integrand_outputs(2, 2, |x, y| y.copy_from_slice(&[x[0], x[0] * x[1]]));
    let run = |n, source| chain.run(&plan(seed, replicates).n(n), source, &moments);
    Headline::of(0.0, |source| Ok(run(1024, source)?.outputs()[0].clone()))?.study(
        "The mean of x, for normals x and y with correlation 1/2: 2000 chains of 2^10 sweeps, from a stationary start.",
        bias("xy", 0.5, |n| run(n, Source::QUASI))?,
    )
}

pub(super) fn langevin_chain(seed: u64, replicates: usize) -> Result<Study> {
    let variance: f64 = 1.0 / 0.95;
    let chain = Chain::new(&[0.0], langevin(|x, slope| slope[0] = -x[0], 0.1));
    let chain = chain.scatter(|state, draws| state[0] = variance.sqrt() * draws.normal());
    let moments = integrand_outputs(1, 2, |x, y| y.copy_from_slice(&[x[0], x[0] * x[0]]));
    let run = |n, source| chain.run(&plan(seed, replicates).n(n), source, &moments);
    Headline::of(0.0, |source| Ok(run(1024, source)?.outputs()[0].clone()))?.study(
        "The mean of a standard normal, with steps of 0.1: 2000 chains of 2^10 steps, from a stationary start.",
        bias("the mean square", variance, |n| run(n, Source::QUASI))?,
    )
}

pub(super) fn array(seed: u64, replicates: usize) -> Result<Study> {
    let array = Array::new(&[0.0], |time, z, draws| {
        z[0] = 0.9 * z[0] + draws.normal();
        if time < 19 { Step::Continue(0.0) } else { Step::Stop(z[0] * z[0]) }
    });
    let run = |source| Ok(array.run(&plan(seed, replicates), source)?.outputs()[0].clone());
    let method = "The mean square of an autoregression after 20 steps: 2000 arrays of 1024 chains.";
    Headline::of((1.0 - 0.81f64.powi(20)) / 0.19, run)?.study(method, Vec::new())
}

pub(super) fn sqmc(seed: u64, replicates: usize) -> Result<Study> {
    let observations = [0.5, -0.3, 1.2, 0.8, -1.0, 0.1, 0.4, -0.6, 1.5, 0.2];
    let log_density =
        |miss: f64, variance: f64| -(miss * miss / variance + (TAU * variance).ln()) / 2.0;
    let filter = Filter::new(1, observations.len(), |time, z, draws| {
        z[0] = 0.9 * z[0] + draws.normal();
        log_density(observations[time] - z[0], 1.0)
    });
    let (mut mean, mut variance, mut exact) = (0.0, 1.0, 0.0);
    for y in observations {
        exact += log_density(y - mean, variance + 1.0);
        let gain = variance / (variance + 1.0);
        (mean, variance) = (0.9 * (mean + gain * (y - mean)), 0.81 * gain + 1.0);
    }
    let run = |source| Ok(filter.run(&plan(seed, replicates), source)?.log_likelihood().clone());
    let method = "The log-likelihood of 10 observations, against Kalman's filter: 2000 filters of 1024 particles.";
    Headline::of(exact, run)?.study(method, Vec::new())
}

pub(super) fn walk_on_spheres(seed: u64, replicates: usize) -> Result<Study> {
    let harmonic = |x: f64, y: f64| ((x - 2.0).powi(2) + y * y).ln() / 2.0;
    let radius = |z: &[f64]| (z[0] * z[0] + z[1] * z[1]).sqrt();
    let walk = WalkOnSpheres::new(
        &[0.0, 0.5],
        |z| 1.0 - radius(z),
        |z| harmonic(z[0] / radius(z), z[1] / radius(z)),
    );
    let (plan, exact) = (plan(seed, replicates), harmonic(0.0, 0.5));
    let plain = Headline::of(exact, |source| Ok(walk.run(&plan, source)?.outputs()[0].clone()))?;
    Headline::of(exact, |source| Ok(walk.run_array(&plan, source)?.outputs()[0].clone()))?.study(
        "A harmonic function in the unit disk, to within 1e-4 of its edge: 2000 arrays of 1024 walks.",
        vec![Finding::new("variance ratio without the array", "1.8 to 10.7", plain.variance_ratio)],
    )
}

#[test]
fn each_method_is_right_and_gains_enough() {
    let studies = [gibbs_sampler, langevin_chain, array, sqmc, walk_on_spheres];
    for (study, least) in studies.into_iter().zip([500.0, 60.0, 130.0, 120.0, 6.0]) {
        let found = study(1, 300).unwrap().headline.unwrap();
        assert!((found.estimate - found.exact).abs() < 4.0 * found.std_error, "{found:?}");
        assert!(found.variance_ratio > least, "{found:?}");
    }
}

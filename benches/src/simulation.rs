//! Simulations, chains and particles, on one thread, beside the loops that they replace.

use std::hint::black_box;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use rqmc::{
    Error,
    chains::{Array, Chain, Filter, Law, Source, Step, gibbs},
    stats::Plan,
};

use crate::Workload;

const RUNS: usize = 1 << 16;
const PARTICLES: usize = 1 << 14;
const STEPS: usize = 100;

pub(crate) fn workloads() -> Vec<Workload> {
    let particles = |name, run: fn() -> Result<(), Error>| {
        Workload::new(name, PARTICLES * STEPS, move || Ok(run))
    };
    vec![
        Workload::new("simulate/16-normals", 10 * RUNS, || Ok(simulate)),
        Workload::new("peer/ziggurat", 10 * RUNS, || Ok(ziggurat)),
        Workload::new("chain/gibbs", 1 << 20, || Ok(chain)),
        particles("array/step", || array::<1>(Source::QUASI)),
        particles("array/step-2d", || array::<2>(Source::QUASI)),
        particles("peer/array-step", plain_step_and_sort::<1>),
        particles("peer/array-step-2d", plain_step_and_sort::<2>),
        particles("sqmc/step", filter),
    ]
}

fn plan(n: usize) -> Plan {
    Plan::new().n(n as u64).replicates(1).seed(1).threads(1)
}

/// A model that costs next to nothing but its draws.
fn model(mut normal: impl FnMut() -> f64) -> f64 {
    (0..16).map(|_| normal()).sum::<f64>().max(0.0)
}

fn simulate() -> Result<(), Error> {
    let job = rqmc::simulate(|draws| model(|| draws.normal())).n(RUNS as u64).seed(1).threads(1);
    job.run().map(|estimate| drop(black_box(estimate)))
}

fn ziggurat() -> Result<(), Error> {
    let mut rng = Pcg64::seed_from_u64(black_box(1));
    black_box((0..10 * RUNS).map(|_| model(|| rng.sample(StandardNormal))).sum::<f64>());
    Ok(())
}

fn chain() -> Result<(), Error> {
    let chain = Chain::new(&[0.0; 2], gibbs(|j, x: &[f64]| Law::Normal(0.5 * x[1 - j], 0.866)));
    chain
        .run(&plan(1 << 20), Source::QUASI, &rqmc::integrand(2, |x| x[0]))
        .map(|mean| drop(black_box(mean)))
}

fn array<const DIM: usize>(source: Source) -> Result<(), Error> {
    let array = Array::new(&[0.0; DIM], |time, state, draws| {
        state.iter_mut().for_each(|z| *z = 0.9 * *z + draws.normal());
        if time + 1 < STEPS as u64 { Step::Continue(0.0) } else { Step::Stop(state[0] * state[0]) }
    });
    array.run(&plan(PARTICLES), source).map(|mean| drop(black_box(mean)))
}

/// What an array step is allowed: three Monte Carlo steps, and the standard sort of as many keys.
fn plain_step_and_sort<const DIM: usize>() -> Result<(), Error> {
    (0..3).try_for_each(|_| array::<DIM>(Source::INDEPENDENT))?;
    let (mut rng, mut keys) = (Pcg64::seed_from_u64(1), vec![0.0; PARTICLES]);
    for _ in 0..STEPS {
        keys.fill_with(|| rng.random::<f64>());
        black_box(&mut keys).sort_unstable_by(f64::total_cmp);
    }
    Ok(())
}

/// The model of `peers/time_particles.py`.
fn filter() -> Result<(), Error> {
    let observations = Vec::from_iter((0..STEPS).map(|time| (time as f64).sin()));
    let filter = Filter::new(1, STEPS, |time, z, draws| {
        z[0] = 0.9 * z[0] + draws.normal();
        -0.5 * (observations[time] - z[0]).powi(2) - 0.9189385332046727
    });
    filter.run(&plan(PARTICLES), Source::QUASI).map(|filtered| drop(black_box(filtered)))
}

//! Filters the hidden volatility of daily returns, on a simulated series.
//!
//! `cargo run --release -p rqmc --example volatility_filter`

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rqmc::{Error, Method, chains::Filter, stats::Plan};

const DAYS: usize = 250;
const LEVEL: f64 = -1.0;
const PERSISTENCE: f64 = 0.95;
const SHOCK: f64 = 0.25;

/// The logarithm of the variance on this day, from that of the day before.
fn next(day: usize, before: f64, normal: f64) -> f64 {
    match day {
        0 => LEVEL + SHOCK / (1.0 - PERSISTENCE * PERSISTENCE).sqrt() * normal,
        _ => LEVEL + PERSISTENCE * (before - LEVEL) + SHOCK * normal,
    }
}

fn main() -> Result<(), Error> {
    let (mut rng, mut truth) = (rand_pcg::Pcg64::seed_from_u64(1), 0.0);
    let returns = Vec::from_iter((0..DAYS).map(|day| {
        truth = next(day, truth, rng.sample(StandardNormal));
        (truth / 2.0).exp() * rng.sample::<f64, _>(StandardNormal)
    }));

    let filter = Filter::new(1, DAYS, |day, state, draws| {
        state[0] = next(day, state[0], draws.normal());
        -(TAU.ln() + state[0] + returns[day].powi(2) * (-state[0]).exp()) / 2.0
    });
    for method in [Method::MonteCarlo, Method::Sobol] {
        let filtered = filter.run(&Plan::new().n(1 << 12).seed(7), method)?;
        println!("{method:<6} log-likelihood {}", filtered.log_likelihood());
        if let Some([last]) = filtered.means().next_back() {
            println!("       last log-variance {last}; in truth {truth:.2}");
        }
    }
    Ok(())
}

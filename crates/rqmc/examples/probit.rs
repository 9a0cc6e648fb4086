//! Bayesian probit regression by the Gibbs sampler of Albert and Chib, on made-up doses and
//! responses.
//!
//! `cargo run --release -p rqmc --example probit`

use rqmc::{
    Error, Method,
    chains::{Chain, Law, gibbs},
    stats::Plan,
};

const DOSES: [f64; 12] = [-1.6, -1.2, -0.9, -0.6, -0.4, -0.1, 0.1, 0.3, 0.7, 0.9, 1.3, 1.5];
const RESPONSES: [u8; 12] = [0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1];
/// Of the normal prior on each coefficient.
const PRIOR_PRECISION: f64 = 0.01;

/// The state is the intercept, the slope, and then a hidden normal whose sign is each response.
fn conditional(j: usize, state: &[f64]) -> Law {
    let (coefficients, hidden) = state.split_at(2);
    if let Some(i) = j.checked_sub(2) {
        let [low, high] =
            if RESPONSES[i] == 1 { [0.0, f64::INFINITY] } else { [f64::NEG_INFINITY, 0.0] };
        return Law::TruncatedNormal(coefficients[0] + coefficients[1] * DOSES[i], 1.0, low, high);
    }
    let (mut precision, mut pull) = (PRIOR_PRECISION, 0.0);
    for (dose, z) in DOSES.iter().zip(hidden) {
        let row = [1.0, *dose];
        precision += row[j] * row[j];
        pull += row[j] * (z - row[1 - j] * coefficients[1 - j]);
    }
    Law::Normal(pull / precision, precision.sqrt().recip())
}

fn main() -> Result<(), Error> {
    let start = [0.0; 2 + DOSES.len()];
    let chain = Chain::new(&start, gibbs(conditional)).burn_in(200);
    let coefficients =
        rqmc::integrand_outputs(start.len(), 2, |state, y| y.copy_from_slice(&state[..2]));
    println!("The posterior means of the intercept and the slope:");
    for method in [Method::MonteCarlo, Method::Sobol] {
        let means = chain.run(&Plan::new().n(1 << 14).seed(7), method, &coefficients)?;
        println!(
            "{:<12} {means}",
            if method == Method::Sobol { "quasi-random" } else { "independent" }
        );
    }
    Ok(())
}

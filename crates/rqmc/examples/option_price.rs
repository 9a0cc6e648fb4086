//! Prices an Asian call, with each step that lowers its error.
//!
//! `cargo run --release -p rqmc --example option_price`

use rqmc::{
    Error, Integration, Method, Sampling,
    transform::{BasketCall, Brownian, Construction, Transformed},
};

const STEPS: usize = 16;
const SPOT: f64 = 100.0;
const STRIKE: f64 = 100.0;
const RATE: f64 = 0.05;
const VOLATILITY: f64 = 0.2;

fn main() -> Result<(), Error> {
    let times = Vec::from_iter((1..=STEPS).map(|k| k as f64 / STEPS as f64));
    let variance = VOLATILITY * VOLATILITY;
    let drift = Vec::from_iter(times.iter().map(|t| SPOT.ln() + (RATE - variance / 2.0) * t));
    let log_prices = |construction| {
        Brownian::correlated(&times, 1, &[variance], construction)?.to_gaussian(&drift)
    };

    let discount = (-RATE).exp();
    let payoff = rqmc::integrand(STEPS, |logs| {
        let average = logs.iter().map(|log| log.exp()).sum::<f64>() / STEPS as f64;
        discount * (average - STRIKE).max(0.0)
    });
    let show = |label: &str, job: Integration<'_>| {
        job.n(1 << 14).seed(7).run().map(|price| println!("{label:<28} {price}"))
    };
    let job = |construction| {
        Ok::<_, Error>(Integration::new(Transformed::new(log_prices(construction)?, &payoff)))
    };

    show("Monte Carlo", job(Construction::Steps)?.method(Method::MonteCarlo))?;
    show("RQMC, step by step", job(Construction::Steps)?)?;
    show("RQMC, Brownian bridge", job(Construction::Bridge)?)?;
    show("RQMC, principal components", job(Construction::PrincipalComponents)?)?;

    // Turn the first coordinate to where the payoff changes most, and integrate it out exactly.
    let pilot = Sampling::default().sampler(STEPS, None)?.replicate(1, 0)?;
    let aligned = log_prices(Construction::Steps)?.aligned(&payoff, &pilot, 128)?;
    let call = BasketCall::new(&aligned, &[discount / STEPS as f64; STEPS], discount * STRIKE)?;
    show("RQMC, pre-integrated", Integration::new(call))
}

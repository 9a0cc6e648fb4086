//! A simulation written for `rand`, switched to RQMC: how late a project will be.
//!
//! `cargo run --release -p rqmc --example switch_from_rand`

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Triangular, Weibull};
use rqmc::{Draws, Method};

/// The existing code, unchanged: the days past a deadline of 30.
fn delay(rng: &mut impl Rng, design: &Triangular<f64>, build: &Weibull<f64>) -> f64 {
    let (design, build) = (design.sample(rng), build.sample(rng));
    let delivery = rng.random_range(8.0..20.0);
    let rework = if rng.random_bool(0.2) { 5.0 } else { 0.0 };
    (design + f64::max(build, delivery) + rework - 30.0).max(0.0)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (design, build) = (Triangular::new(5.0, 15.0, 8.0)?, Weibull::new(16.0, 3.0)?);

    let (mut rng, runs) = (rand_pcg::Pcg64::seed_from_u64(7), 10 << 16);
    let total: f64 = (0..runs).map(|_| delay(&mut rng, &design, &build)).sum();
    println!("the old loop   {:.4}", total / f64::from(runs));

    let model = |draws: &mut Draws| delay(draws, &design, &build);
    println!("Monte Carlo    {}", rqmc::simulate(model).method(Method::MonteCarlo).seed(7).run()?);
    println!("RQMC           {}", rqmc::simulate(model).seed(7).run()?);
    Ok(())
}

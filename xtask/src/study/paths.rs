//! Path models as people write them, step by step from independent standard normals.
//!
//! Prices start at 100, with a rate of 5%, for one year. No payoff is discounted. A value that has no closed form
//! comes from 2^24 points under each rotation by hand, or 2^22 for 1000 steps, which `cargo xtask study rotation` describes.

use rqmc::{
    Distribution, Integrand, simd,
    transform::{Marginals, Transformed},
};

const SPOT: f64 = 100.0;
const RATE: f64 = 0.05;
const VOLATILITY: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct PathModel {
    pub(super) name: &'static str,
    pub(super) dim: usize,
    /// The walks that drive it. Each step draws for all of them in turn.
    pub(super) factors: usize,
    pub(super) function: fn(&[f64]) -> f64,
    pub(super) mean: f64,
}

impl PathModel {
    pub(super) fn integrand(self) -> impl Integrand {
        let normal = Distribution::normal(0.0, 1.0).expect("these parameters are valid");
        Transformed::new(
            Marginals::new(vec![normal; self.dim]),
            rqmc::integrand(self.dim, self.function),
        )
    }
}

const fn model(
    name: &'static str,
    dim: usize,
    factors: usize,
    function: fn(&[f64]) -> f64,
    mean: f64,
) -> PathModel {
    PathModel { name, dim, factors, function, mean }
}

/// The pilots were tuned on these.
pub(super) const TUNED: [PathModel; 10] = [
    model("Asian call", 52, 1, asian_call, 6.1539977),
    model("Asian call, Heston", 64, 2, heston_call, 6.207401),
    model("Asian call, 5 assets", 60, 5, basket_call, 6.8998516),
    model("barrier call", 52, 1, barrier_call, 9.64392),
    model("digital's delta", 52, 1, digital_delta, 0.01972230751725884),
    model("solvent fund", 30, 1, solvent_fund, 0.586403),
    model("queue", 50, 2, mean_wait, 1.625883),
    model("Asian digital", 52, 1, asian_digital, 0.558796),
    model("Asian call, 1000 steps", 1000, 1, asian_call, 6.06351),
    model("average price", 52, 1, average_price, 102.59149978368052),
];

/// These were first run after the pilots were tuned.
pub(super) const HELD_OUT: [PathModel; 5] = [
    model("lookback put", 64, 1, lookback_put, 13.35973),
    model("bond option, CIR", 48, 1, bond_option, 0.01503659),
    model("spread of two averages", 48, 2, spread_call, 5.055108),
    model("autocallable note", 48, 1, autocallable, 99.35444),
    model("reservoir's spill", 36, 1, spill, 2.68502),
];

/// The price after each step.
fn prices(normals: impl ExactSizeIterator<Item = f64>, volatility: f64) -> Vec<f64> {
    let step = 1.0 / normals.len() as f64;
    let drift = (RATE - volatility * volatility / 2.0) * step;
    let deviation = volatility * step.sqrt();
    let mut log = SPOT.ln();
    let mut path = Vec::from_iter(normals.map(|z| {
        log += drift + deviation * z;
        log
    }));
    simd::exp(&mut path);
    path
}

fn usual_prices(z: &[f64]) -> Vec<f64> {
    prices(z.iter().copied(), VOLATILITY)
}

fn average(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn call(price: f64) -> f64 {
    (price - SPOT).max(0.0)
}

fn average_price(z: &[f64]) -> f64 {
    average(&usual_prices(z))
}

fn asian_call(z: &[f64]) -> f64 {
    call(average(&usual_prices(z)))
}

fn asian_digital(z: &[f64]) -> f64 {
    f64::from(average(&usual_prices(z)) > SPOT)
}

/// Euler's scheme with full truncation, for κ = 2, θ = v₀ = 0.04, ξ = 0.3 and ρ = -0.7.
fn heston_call(z: &[f64]) -> f64 {
    let step = 2.0 / z.len() as f64;
    let mut log = SPOT.ln();
    let mut variance: f64 = 0.04;
    let mut path = Vec::from_iter(z.chunks(2).map(|pair| {
        let positive = variance.max(0.0);
        let deviation = (positive * step).sqrt();
        let shock = -0.7 * pair[0] + 0.51f64.sqrt() * pair[1];
        log += (RATE - positive / 2.0) * step + deviation * pair[0];
        variance += 2.0 * (0.04 - positive) * step + 0.3 * deviation * shock;
        log
    }));
    simd::exp(&mut path);
    call(average(&path))
}

/// The volatilities run from 0.2 to 0.4, and all correlations are 0.4, by Cholesky's factor.
fn basket_call(z: &[f64]) -> f64 {
    const ASSETS: usize = 5;
    // Each row of that factor repeats the entries of the row before it, up to the diagonal.
    let mut row = [0.0; ASSETS];
    let mut total = 0.0;
    for asset in 0..ASSETS {
        let explained: f64 = row[..asset].iter().map(|x| x * x).sum();
        row[asset] = (1.0 - explained).sqrt();
        let shocks = z.chunks(ASSETS).map(|z| z.iter().zip(row).map(|(z, x)| z * x).sum());
        total += average(&prices(shocks, 0.2 + 0.05 * asset as f64));
        row[asset] = (0.4 - explained) / row[asset];
    }
    call(total / ASSETS as f64)
}

/// It is knocked out at 90.
fn barrier_call(z: &[f64]) -> f64 {
    let path = usual_prices(z);
    if path.iter().all(|&price| price > 90.0) { call(path[path.len() - 1]) } else { 0.0 }
}

/// The difference of a digital call between spots of 100.5 and 99.5.
fn digital_delta(z: &[f64]) -> f64 {
    let last = usual_prices(z)[z.len() - 1];
    f64::from(1.005 * last > SPOT) - f64::from(0.995 * last > SPOT)
}

/// Whether a fund of 100 can pay out 5.5 in each year.
fn solvent_fund(z: &[f64]) -> f64 {
    let next = |fund: f64, z: &f64| (fund * (1.05 + 0.12 * z) - 5.5).max(0.0);
    f64::from(z.iter().fold(100.0, next) > 0.0)
}

/// One server with exponential times, at a load of 0.8, by Lindley's recursion.
fn mean_wait(z: &[f64]) -> f64 {
    let mut times = Vec::from_iter(z.iter().map(|z| -z));
    simd::normal_cdf(&mut times);
    simd::ln(&mut times);
    let mut wait: f64 = 0.0;
    let waits = times.chunks(2).map(|logs| {
        wait = (wait - 0.8 * logs[0] + logs[1]).max(0.0);
        wait
    });
    average(&Vec::from_iter(waits))
}

/// The highest price, less the last.
fn lookback_put(z: &[f64]) -> f64 {
    let path = usual_prices(z);
    path.iter().copied().fold(SPOT, f64::max) - path[path.len() - 1]
}

/// A call on four years' discount factor, under the short rate of Cox, Ingersoll and Ross.
fn bond_option(z: &[f64]) -> f64 {
    let step = 4.0 / z.len() as f64;
    let mut rate: f64 = 0.03;
    let mut integral = 0.0;
    for z in z {
        let positive = rate.max(0.0);
        rate += 0.5 * (0.05 - positive) * step + 0.1 * (positive * step).sqrt() * z;
        integral += rate * step;
    }
    ((-integral).exp() - 0.85).max(0.0)
}

/// The average of one asset less that of another, with a correlation of 0.6 and a strike of 2.
fn spread_call(z: &[f64]) -> f64 {
    let first = prices(z.chunks(2).map(|z| z[0]), 0.3);
    let second = prices(z.chunks(2).map(|z| 0.6 * z[0] + 0.8 * z[1]), 0.15);
    (average(&first) - average(&second) - 2.0).max(0.0)
}

/// It ends with a coupon in the first quarter that closes above 105. Otherwise it bears any loss below 85.
fn autocallable(z: &[f64]) -> f64 {
    let path = usual_prices(z);
    let quarter = path.len() / 4;
    let last = path[path.len() - 1];
    match (1..=4).find(|k| path[k * quarter - 1] > 105.0) {
        Some(quarters) => SPOT + 2.5 * quarters as f64,
        None if last < 85.0 => last,
        None => SPOT,
    }
}

/// What a reservoir of size 6 spills, if lognormal inflows with a memory meet a demand of 1.1 in each month.
fn spill(z: &[f64]) -> f64 {
    let mut wetness = 0.0;
    let mut stock: f64 = 3.0;
    let mut spilt = 0.0;
    for z in z {
        wetness = 0.6 * wetness + 0.8 * z;
        stock = (stock + (0.5 * wetness).exp() - 1.1).max(0.0);
        spilt += (stock - 6.0).max(0.0);
        stock = stock.min(6.0);
    }
    spilt
}

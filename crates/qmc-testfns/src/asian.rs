//! Asian calls with S0 = K = 100, r = 0.05, σ = 0.2 and T = 1. The average is over equal steps, and
//! leaves out S0.

use std::sync::Arc;

use libm::{exp, log};
use qmc_core::{Block, Error};
use qmc_transform::{Brownian, Construction};

use crate::{TestFunction, ridge::cdf};

const STRIKE: f64 = 100.0;
const RATE: f64 = 0.05;
const VOLATILITY: f64 = 0.2;
const DRIFT: f64 = RATE - VOLATILITY * VOLATILITY / 2.0;

/// The call on the arithmetic average of 16 prices. Its value is from pre-integration, to 7 digits.
pub fn asian_call(construction: Construction) -> Result<TestFunction, Error> {
    let function =
        call("asian-call", "a call on an average price", 16, construction, 6.057894, false)?;
    Ok(TestFunction { rebuild: Some(Arc::new(asian_call)), ..function })
}

/// The call on the geometric average of `steps` prices, whose value is exact (Kemna and Vorst,
/// 1990).
///
/// # Errors
///
/// If `steps` is 0, or more than the construction takes.
pub fn geometric_asian_call(
    steps: usize,
    construction: Construction,
) -> Result<TestFunction, Error> {
    TestFunction::check_dim(steps)?;
    let d = steps as f64;
    let mean = DRIFT * (d + 1.0) / (2.0 * d);
    let deviation = VOLATILITY * ((d + 1.0) * (2.0 * d + 1.0) / (6.0 * d * d)).sqrt();
    let gain = exp(mean + deviation * deviation / 2.0) * cdf(mean / deviation + deviation)
        - cdf(mean / deviation);
    let price = exp(log(STRIKE) - RATE) * gain;
    Ok(TestFunction {
        resize: Some(Arc::new(move |steps| geometric_asian_call(steps, construction))),
        rebuild: Some(Arc::new(move |construction| geometric_asian_call(steps, construction))),
        ..call(
            "asian-geometric",
            "a call on a geometric average",
            steps,
            construction,
            price,
            true,
        )?
    })
}

fn call(
    name: &'static str,
    description: &'static str,
    steps: usize,
    construction: Construction,
    price: f64,
    is_geometric: bool,
) -> Result<TestFunction, Error> {
    let times = Vec::from_iter((1..=steps).map(|k| k as f64 / steps as f64));
    let (motion, scale) = (Brownian::new(&times, construction)?, exp(-RATE) * STRIKE);
    let formula = move |paths: &mut Block, out: &mut [f64]| {
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                out.fill(0.0);
                for (column, time) in paths.columns().zip(&times) {
                    column.iter_mut().for_each(|x| *x = DRIFT * time + VOLATILITY * *x);
                    if !is_geometric {
                        qmc_simd::exp(column);
                    }
                    out.iter_mut().zip(column).for_each(|(sum, x)| *sum += *x);
                }
                out.iter_mut().for_each(|sum| *sum /= steps as f64);
                if is_geometric {
                    qmc_simd::exp(out);
                }
                out.iter_mut().for_each(|average| *average = scale * (*average - 1.0).max(0.0));
            },
        );
    };
    Ok(TestFunction::of_path(name, description, motion, formula, price))
}

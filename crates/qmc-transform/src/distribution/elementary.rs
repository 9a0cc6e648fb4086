//! Quantiles that are one line of elementary functions, taken a value at a time.

use std::f64::consts::PI;

use libm::{exp, log, log1p, tan};
use qmc_core::Error;

use super::{
    Quantile,
    parameters::{finite, positive, shape, within},
};

/// `location + scale * standard(p)`.
fn placed(
    location: f64,
    scale: f64,
    standard: impl Fn(f64) -> f64 + Send + Sync,
) -> Result<impl Quantile, Error> {
    let (location, scale) = (finite("location", location)?, positive("scale", scale)?);
    Ok(move |p| if (0.0..=1.0).contains(&p) { location + scale * standard(p) } else { f64::NAN })
}

/// A quantile that is odd about p = 1/2, from its lower half.
fn symmetric(lower: impl Fn(f64) -> f64 + Send + Sync) -> impl Fn(f64) -> f64 + Send + Sync {
    move |p| if p <= 0.5 { lower(p) } else { -lower(1.0 - p) }
}

pub(super) fn laplace(location: f64, scale: f64) -> Result<impl Quantile, Error> {
    placed(location, scale, symmetric(|p| log(2.0 * p)))
}

pub(super) fn logistic(location: f64, scale: f64) -> Result<impl Quantile, Error> {
    // Near the middle, the odds are nearly 1, and their distance from 1 holds the digits.
    let lower = |p| if p < 0.25 { log(p / (1.0 - p)) } else { log1p((2.0 * p - 1.0) / (1.0 - p)) };
    placed(location, scale, symmetric(lower))
}

pub(super) fn cauchy(location: f64, scale: f64) -> Result<impl Quantile, Error> {
    let lower = |p| if p < 0.25 { -1.0 / tan(PI * p) } else { tan(PI * (p - 0.5)) };
    placed(location, scale, symmetric(lower))
}

pub(super) fn pareto(power: f64, scale: f64) -> Result<impl Quantile, Error> {
    let power = shape("shape", power)?;
    placed(0.0, scale, move |p| exp(-log1p(-p) / power))
}

pub(super) fn rayleigh(scale: f64) -> Result<impl Quantile, Error> {
    placed(0.0, scale, |p| (-2.0 * log1p(-p)).sqrt())
}

pub(super) fn geometric(probability: f64) -> Result<impl Quantile, Error> {
    let log_failure =
        log1p(-within("probability", positive("probability", probability)?, 1e-300..=1.0)?);
    placed(0.0, 1.0, move |p| (log1p(-p) / log_failure).ceil().max(1.0))
}

//! What is left of ln Γ once its large terms are gone. Differences of ln Γ itself lose their digits
//! at very large and very small shapes.

use std::f64::consts::TAU;

use libm::{expm1, lgamma, log, log1p};

/// The coefficients of 1/x, 1/x³, ... in Stirling's series.
const SERIES: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360360.0,
    1.0 / 156.0,
];

/// From here on the series is exact to rounding.
const LARGE: f64 = 12.0;

/// ln Γ(x) - (x - 1/2) ln x + x - ln(2π) / 2.
pub(super) fn remainder(x: f64) -> f64 {
    if x < LARGE {
        return lgamma(x) - (x - 0.5) * log(x) + x - 0.5 * log(TAU);
    }
    SERIES.iter().rev().fold(0.0, |sum, term| sum / (x * x) + term) / x
}

/// ln Γ(x + step) - ln Γ(x) - step ln(x + step), with an error in proportion to the step.
pub(super) fn increase(x: f64, step: f64) -> f64 {
    let (mut raised, mut sum) = (x, 0.0);
    while raised < LARGE {
        sum -= log1p(step / raised);
        raised += 1.0;
    }
    let (growth, mut power) = (log1p(step / raised), 1.0 / raised);
    for (term, exponent) in SERIES.iter().zip((1..).step_by(2)) {
        sum += term * power * expm1(-f64::from(exponent) * growth);
        power /= raised * raised;
    }
    sum + ((raised - 0.5) * growth - step) + step * log((raised + step) / (x + step))
}

use std::f64::consts::TAU;

use libm::{lgamma, log, log1p};
use qmc_transform::Draws;

/// The distribution of one entry of the state, given the others.
pub trait Conditional {
    /// A value, by inversion of a fixed number of draws.
    fn draw(&self, draws: &mut Draws) -> f64;

    /// The logarithm of its density, or of its probability, with the constant that makes the total 1.
    /// Only [`CoupledGibbs`](crate::CoupledGibbs) needs it.
    fn log_density(&self, x: f64) -> f64;
}

/// The conditional distributions that Gibbs samplers meet most.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Law {
    /// A normal distribution with this mean and standard deviation.
    Normal(f64, f64),
    /// A normal with this mean and standard deviation, held between the last two numbers.
    TruncatedNormal(f64, f64, f64, f64),
    /// A gamma distribution with this shape and scale.
    Gamma(f64, f64),
    /// A beta distribution with these two shapes.
    Beta(f64, f64),
    /// 1 with this probability, and otherwise 0.
    Bernoulli(f64),
}

impl Conditional for Law {
    #[inline]
    fn draw(&self, draws: &mut Draws) -> f64 {
        match *self {
            Self::Normal(mean, deviation) if deviation > 0.0 => mean + deviation * draws.normal(),
            // This names the parameter at fault.
            Self::Normal(mean, deviation) => {
                draws.truncated_normal(mean, deviation, f64::MIN, f64::MAX)
            }
            Self::TruncatedNormal(mean, deviation, low, high) => {
                draws.truncated_normal(mean, deviation, low, high)
            }
            Self::Gamma(shape, scale) => draws.gamma(shape, scale),
            Self::Beta(a, b) => draws.beta(a, b),
            Self::Bernoulli(chance @ 0.0..=1.0) => f64::from(draws.uniform() > 1.0 - chance),
            Self::Bernoulli(chance) => draws.binomial(1, chance) as f64,
        }
    }

    fn log_density(&self, x: f64) -> f64 {
        match *self {
            Self::Normal(mean, deviation) => {
                let z = (x - mean) / deviation;
                -(z * z + log(TAU)) / 2.0 - log(deviation)
            }
            Self::TruncatedNormal(mean, deviation, low, high) if (low..=high).contains(&x) => {
                let [a, b] = [low, high].map(|end| (end - mean) / deviation);
                let [near, far] = if a + b > 0.0 { [a, b] } else { [-b, -a] }.map(log_tail);
                Self::Normal(mean, deviation).log_density(x) - near - log(-libm::expm1(far - near))
            }
            Self::Gamma(shape, scale) if x > 0.0 => {
                (shape - 1.0) * log(x / scale) - x / scale - lgamma(shape) - log(scale)
            }
            Self::Beta(a, b) if x > 0.0 && x < 1.0 => {
                (a - 1.0) * log(x) + (b - 1.0) * log1p(-x) + lgamma(a + b) - lgamma(a) - lgamma(b)
            }
            Self::Bernoulli(chance) if x == 1.0 => log(chance),
            Self::Bernoulli(chance) if x == 0.0 => log1p(-chance),
            _ => f64::NEG_INFINITY,
        }
    }
}

/// ln Φ(-z), by its asymptotic series where the tail itself would underflow.
fn log_tail(z: f64) -> f64 {
    if z < 35.0 {
        return log(qmc_simd::normal_tail(z));
    }
    let w = 1.0 / (z * z);
    log1p(-w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w))))
        - (z * z + log(TAU)) / 2.0
        - log(z)
}

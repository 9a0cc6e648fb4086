//! The quantile of Wald's distribution, also called the inverse Gaussian.
//!
//! With x in units of the mean and φ the shape over the mean, let a = √(φ/x) (x - 1), which rises with
//! x, and b = √(a² + 4φ). The distribution function is Φ(a) + n(a) M(b), where n is the normal density
//! and M is Mills' ratio, and its slope in a is n(a) (1 - a/b). Newton's method solves for a.

use std::f64::consts::TAU;

use libm::{exp, log};
use qmc_core::Error;
use qmc_simd::{normal_tail, one_normal_quantile};

use super::{
    Quantile,
    parameters::{positive, within},
    truncated_normal::{FAR, mills},
};

pub(super) struct Wald {
    mean: f64,
    /// The shape over the mean.
    ratio: f64,
}

/// Mills' ratio: the normal tail beyond z over the density at z.
fn any_mills(z: f64) -> f64 {
    if z < FAR { normal_tail(z) * TAU.sqrt() * exp(z * z / 2.0) } else { mills(z) }
}

impl Wald {
    pub(super) fn new(mean: f64, shape: f64) -> Result<Self, Error> {
        let ratio = positive("shape", shape)? / positive("mean", mean)?;
        Ok(Self { mean, ratio: within("shape over the mean", ratio, 1e-8..=1e50)? })
    }

    /// b + a and b - a, each with no cancellation.
    fn sum_and_difference(&self, a: f64) -> (f64, f64) {
        let large = (a * a + 4.0 * self.ratio).sqrt() + a.abs();
        let small = 4.0 * self.ratio / large;
        if a < 0.0 { (small, large) } else { (large, small) }
    }
}

impl Quantile for Wald {
    fn quantile(&self, p: f64) -> f64 {
        match p {
            0.0 => return 0.0,
            1.0 => return f64::INFINITY,
            0.0..1.0 => {}
            _ => return f64::NAN,
        }
        // The nearer tail keeps its digits. Its logarithm is concave, so the steps converge.
        let (sign, target) = if p <= 0.5 { (1.0, log(p)) } else { (-1.0, log(1.0 - p)) };
        let mut a = one_normal_quantile(p);
        for _ in 0..60 {
            let (sum, difference) = self.sum_and_difference(a);
            let b = sum.midpoint(difference);
            // The tail and its slope, over the normal density at a.
            let (tail, slope) = (any_mills(-sign * a) + sign * any_mills(b), difference / b);
            let miss = log(tail / TAU.sqrt()) - a * a / 2.0 - target;
            let step = sign * miss * tail / slope;
            a -= step;
            if step.abs() < 1e-8 * b.min(1.0) {
                break;
            }
        }
        let (sum, difference) = self.sum_and_difference(a);
        self.mean * sum / difference
    }
}

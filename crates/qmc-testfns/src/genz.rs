use std::{
    f64::consts::{PI, TAU},
    sync::Arc,
};

use libm::{atan, cos, erf, exp, expm1, log, sin};
use qmc_core::{Block, Error};

use crate::{TestFunction, input::Input};

/// Genz's six families on the unit cube (1984), each with a closed form for its integral.
///
/// Larger a_j > 0 make a function harder, and the w_j in [0, 1] move it about.
///
/// ```
/// let peak = qmc_testfns::Genz::ProductPeak.function(&[1.0, 2.0, 3.0], &[0.25, 0.5, 0.75])?;
/// assert!((peak.mean() - 15.0398215027).abs() < 1e-10);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Genz {
    /// cos(2π w_1 + Σ a_j x_j).
    Oscillatory,
    /// Π 1 / (a_j^-2 + (x_j - w_j)²).
    ProductPeak,
    /// (1 + Σ a_j x_j)^-(s + 1).
    CornerPeak,
    /// exp(-Σ a_j² (x_j - w_j)²).
    Gaussian,
    /// exp(-Σ a_j |x_j - w_j|).
    Continuous,
    /// exp(Σ a_j x_j) where x_1 ≤ w_1 and x_2 ≤ w_2, and 0 elsewhere.
    Discontinuous,
}

impl Genz {
    /// Every family.
    pub const ALL: &[Self] = &[
        Self::Oscillatory,
        Self::ProductPeak,
        Self::CornerPeak,
        Self::Gaussian,
        Self::Continuous,
        Self::Discontinuous,
    ];

    /// The name, the description, and the sum of the a_j in the usual member.
    fn facts(self) -> (&'static str, &'static str, f64) {
        match self {
            Self::Oscillatory => ("genz-oscillatory", "a plane wave", 9.0),
            Self::ProductPeak => ("genz-product-peak", "a peak inside the cube", 7.25),
            Self::CornerPeak => ("genz-corner-peak", "a peak at the origin", 1.85),
            Self::Gaussian => ("genz-gaussian", "a Gaussian bump", 7.03),
            Self::Continuous => ("genz-continuous", "a peak with kinks", 20.4),
            Self::Discontinuous => ("genz-discontinuous", "an exponential that is cut off", 4.3),
        }
    }

    /// The member that goes by the family's name. Its a_j are equal and have a fixed sum, and w_j
    /// is the fractional part of j times the golden ratio.
    ///
    /// # Errors
    ///
    /// Those of [`function`](Self::function).
    pub fn usual(self, dim: usize) -> Result<TestFunction, Error> {
        TestFunction::check_dim(dim)?;
        let w: Vec<f64> =
            (1..=dim).map(|j| (j as f64 * (1.0 + 5f64.sqrt()) / 2.0).fract()).collect();
        let function = self.function(&vec![self.facts().2 / dim as f64; dim], &w)?;
        Ok(TestFunction { resize: Some(Arc::new(move |dim| self.usual(dim))), ..function })
    }

    /// The member with these parameters.
    ///
    /// # Errors
    ///
    /// Unless there are as many of each, all in range, and the integral is within that of `f64`.
    pub fn function(self, a: &[f64], w: &[f64]) -> Result<TestFunction, Error> {
        TestFunction::check_dim(a.len())?;
        if a.len() != w.len()
            || !a.iter().all(|a| *a > 0.0 && a.is_finite())
            || !w.iter().all(|w| (0.0..=1.0).contains(w))
        {
            return Err(Error::invalid(
                "Genz parameters",
                "each coordinate needs one a above 0, and one w from 0 to 1",
            ));
        }
        let ((name, description, _), mean) = (self.facts(), self.integral(a, w));
        let vanishes = self == Self::Discontinuous && w.iter().take(2).any(|&w| w == 0.0);
        if !(mean.is_normal() || vanishes) {
            return Err(Error::invalid(
                "Genz parameters",
                "the integral is outside the range of f64; take fewer dimensions",
            ));
        }
        let (dim, a, w) = (a.len(), a.to_vec(), w.to_vec());
        let formula = move |x: &mut Block, out: &mut [f64]| {
            qmc_simd::vectorize(
                #[inline(always)]
                || self.evaluate(&a, &w, x, out),
            )
        };
        Ok(TestFunction::alike(
            name,
            description,
            dim,
            Input::Uniform(0.0, 1.0),
            formula,
            mean,
            None,
        ))
    }

    fn integral(self, a: &[f64], w: &[f64]) -> f64 {
        let factor = |(j, (&a, &w)): (usize, (&f64, &f64))| match self {
            Self::Oscillatory => 2.0 * sin(a / 2.0) / a,
            Self::ProductPeak => a * (atan(a * (1.0 - w)) + atan(a * w)),
            Self::CornerPeak => 1.0,
            Self::Gaussian => PI.sqrt() / (2.0 * a) * (erf(a * (1.0 - w)) + erf(a * w)),
            Self::Continuous => -(expm1(-a * w) + expm1(-a * (1.0 - w))) / a,
            Self::Discontinuous => expm1(if j < 2 { a * w } else { a }) / a,
        };
        let product: f64 = a.iter().zip(w).enumerate().map(factor).product();
        match self {
            Self::Oscillatory => product * cos(TAU * w[0] + a.iter().sum::<f64>() / 2.0),
            Self::CornerPeak => corner_peak_integral(a),
            _ => product,
        }
    }

    #[inline(always)]
    fn evaluate(self, a: &[f64], w: &[f64], x: &mut Block, out: &mut [f64]) {
        out.fill(match self {
            Self::Oscillatory => TAU * w[0],
            Self::ProductPeak | Self::CornerPeak => 1.0,
            _ => 0.0,
        });
        for (j, (column, (&a, &w))) in x.columns().zip(a.iter().zip(w)).enumerate() {
            for (out, &mut x) in out.iter_mut().zip(column) {
                *out = match self {
                    Self::ProductPeak => *out / (1.0 / (a * a) + (x - w) * (x - w)),
                    Self::Gaussian => *out - a * a * (x - w) * (x - w),
                    Self::Continuous => *out - a * (x - w).abs(),
                    Self::Discontinuous if j < 2 && x > w => f64::NEG_INFINITY,
                    _ => *out + a * x,
                };
            }
        }
        if self == Self::CornerPeak {
            qmc_simd::ln(out);
            out.iter_mut().for_each(|log| *log *= -(a.len() as f64 + 1.0));
        }
        match self {
            Self::Oscillatory => qmc_simd::cos(out),
            Self::ProductPeak => (),
            _ => qmc_simd::exp(out),
        }
    }
}

/// The closed form cancels badly. This is the same as the mean of Π (1 - exp(-a t)) / (a t) for t
/// from the gamma distribution of shape s + 1, which the trapezoid rule in ln t gets to rounding.
fn corner_peak_integral(a: &[f64]) -> f64 {
    let shape = a.len() as f64 + 1.0;
    let (step, reach) =
        (0.2 / shape.sqrt(), 40.0 / shape.sqrt() + log(1.0 + a.iter().sum::<f64>()));
    let (mut total, mut weights) = (0.0, 0.0);
    for u in (-(reach / step) as i64..=(5.0 / step) as i64).map(|k| k as f64 * step) {
        let (t, weight) = (shape * exp(u), exp(shape * (u - expm1(u))));
        total += a.iter().fold(weight, |product, a| product * -expm1(-a * t) / (a * t));
        weights += weight;
    }
    total / weights
}

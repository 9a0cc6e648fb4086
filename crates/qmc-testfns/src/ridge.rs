use std::{
    f64::consts::{E, FRAC_1_SQRT_2, TAU},
    sync::Arc,
};

use libm::{exp, sinh};
use qmc_core::{Block, Error};

use crate::{TestFunction, input::Input};

/// A function of z = Σ z_j / √s, for s normal inputs. Since z is normal too, the mean and variance
/// are the same in every dimension, which lets the effect of dimension be studied alone.
///
/// The first two are Hoyt and Owen's (2020). The others have mean 0, and are four of the six
/// integrands of L'Ecuyer, Nakayama, Owen and Tuffin (2023).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ridge {
    /// 1 if z > 0.
    Jump,
    /// max(z, 0).
    Kink,
    /// max(z - 1, 0), less its mean.
    PieceLinGauss,
    /// 1 if z ≥ 1, less its mean.
    IndSumNormal,
    /// Φ(1 + z), less its mean.
    SmoothGauss,
    /// sinh(z - 1), less its mean. It has heavy tails.
    JohnsonSu,
}

pub(crate) fn cdf(z: f64) -> f64 {
    qmc_simd::normal_tail(-z)
}

impl Ridge {
    /// Every shape.
    pub const ALL: &[Self] = &[
        Self::Jump,
        Self::Kink,
        Self::PieceLinGauss,
        Self::IndSumNormal,
        Self::SmoothGauss,
        Self::JohnsonSu,
    ];

    /// The function of `dim` inputs.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 21201.
    pub fn function(self, dim: usize) -> Result<TestFunction, Error> {
        TestFunction::check_dim(dim)?;
        let (tail, density) = (cdf(-1.0), exp(-0.5) / TAU.sqrt());
        // The constant that is taken off, the mean that is left, and the variance.
        let (name, description, [offset, mean], variance) = match self {
            Self::Jump => ("ridge-jump", "a jump along a diagonal", [0.0, 0.5], 0.25),
            Self::Kink => {
                ("ridge-kink", "a kink along a diagonal", [0.0, 1.0 / TAU.sqrt()], 0.5 - 1.0 / TAU)
            }
            Self::PieceLinGauss => {
                ("piece-lin-gauss", "a kink off the center", [density - tail, 0.0], 0.0683983157)
            }
            Self::IndSumNormal => {
                ("ind-sum-normal", "a jump off the center", [tail, 0.0], tail * (1.0 - tail))
            }
            Self::SmoothGauss => {
                ("smooth-gauss", "a smooth step", [cdf(FRAC_1_SQRT_2), 0.0], 0.0557220762)
            }
            Self::JohnsonSu => (
                "ridge-johnson-su",
                "a ridge with heavy tails",
                [-E.sqrt() * sinh(1.0), 0.0],
                9.64532433,
            ),
        };
        let formula = move |inputs: &mut Block, out: &mut [f64]| {
            qmc_simd::vectorize(
                #[inline(always)]
                || self.evaluate(inputs, out),
            );
            out.iter_mut().for_each(|value| *value -= offset);
        };
        let function = TestFunction::alike(
            name,
            description,
            dim,
            Input::Normal(0.0, 1.0),
            formula,
            mean,
            Some(variance),
        );
        Ok(TestFunction { resize: Some(Arc::new(move |dim| self.function(dim))), ..function })
    }

    #[inline(always)]
    fn evaluate(self, inputs: &mut Block, out: &mut [f64]) {
        let scale = (inputs.width() as f64).sqrt().recip();
        out.fill(0.0);
        for column in inputs.columns() {
            out.iter_mut().zip(column).for_each(|(sum, z)| *sum += *z * scale);
        }
        if self == Self::JohnsonSu {
            qmc_simd::exp(out);
        }
        for z in out {
            *z = match self {
                Self::Jump => f64::from(u8::from(*z > 0.0)),
                Self::Kink => z.max(0.0),
                Self::PieceLinGauss => (*z - 1.0).max(0.0),
                Self::IndSumNormal => f64::from(u8::from(*z >= 1.0)),
                Self::SmoothGauss => cdf(1.0 + *z),
                Self::JohnsonSu => (*z / E - E / *z) / 2.0,
            };
        }
    }
}

use std::sync::Arc;

use qmc_core::{Block, Error};
use qmc_transform::{Brownian, Construction};

use crate::TestFunction;

const MONTHS: usize = 360;
const FIRST_RATE: f64 = 0.007;
const VOLATILITY: f64 = 0.02;

/// The present value of a mortgage-backed security over 360 months (Caflisch, Morokoff and Owen,
/// 1997). The interest rate is a geometric Brownian motion, and sets how many borrowers repay
/// early.
///
/// The means are from a backward recursion in the rate alone, to 11 digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mortgage {
    /// Early repayment hardly depends on the rate.
    NearlyLinear,
    /// Repayment rises sharply when the interest rate falls.
    Nonlinear,
}

impl Mortgage {
    /// The value, with the rate's path made by this construction.
    pub fn function(self, construction: Construction) -> Result<TestFunction, Error> {
        let (name, description, constants, mean) = match self {
            Self::NearlyLinear => {
                ("mortgage", "a pool of mortgages", [0.01, -0.005, 10.0, 0.5], 131.78702952)
            }
            Self::Nonlinear => (
                "mortgage-nonlinear",
                "a pool that is repaid when rates fall",
                [0.04, 0.0222, -1500.0, 7.0],
                130.71237538,
            ),
        };
        // What is owed in each month, with that month's payment of 1.
        let mut balances = Vec::from_iter(
            std::iter::successors(Some(1.0), |later| Some(1.0 + later / (1.0 + FIRST_RATE)))
                .take(MONTHS),
        );
        balances.reverse();
        let formula = move |paths: &mut Block, out: &mut [f64]| {
            qmc_simd::vectorize(
                #[inline(always)]
                || present_value(constants, &balances, paths, out),
            );
        };
        let motion =
            Brownian::new(&Vec::from_iter((1..=MONTHS).map(|month| month as f64)), construction)?;
        let function = TestFunction::of_path(name, description, motion, formula, mean);
        Ok(TestFunction {
            rebuild: Some(Arc::new(move |construction| self.function(construction))),
            ..function
        })
    }
}

#[inline(always)]
fn present_value([k1, k2, k3, k4]: [f64; 4], balances: &[f64], paths: &mut Block, out: &mut [f64]) {
    // The discount so far times the share of borrowers who are left.
    let (mut weights, mut angles) =
        (vec![1.0 / (1.0 + FIRST_RATE); out.len()], vec![0.0; out.len()]);
    out.fill(0.0);
    for ((rates, balance), month) in paths.columns().zip(balances).zip(1..) {
        let drift = -VOLATILITY * VOLATILITY / 2.0 * f64::from(month);
        rates.iter_mut().for_each(|x| *x = drift + VOLATILITY * *x);
        qmc_simd::exp(rates);
        angles
            .iter_mut()
            .zip(&*rates)
            .for_each(|(angle, growth)| *angle = k3 * FIRST_RATE * growth + k4);
        qmc_simd::atan(&mut angles);
        for (((value, weight), angle), growth) in
            out.iter_mut().zip(&mut weights).zip(&angles).zip(rates)
        {
            let repaid = k1 + k2 * angle;
            *value += *weight * (1.0 - repaid + repaid * balance);
            *weight *= (1.0 - repaid) / (1.0 + FIRST_RATE * *growth);
        }
    }
}

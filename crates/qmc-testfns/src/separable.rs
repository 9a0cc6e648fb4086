//! The two integrands of L'Ecuyer, Nakayama, Owen and Tuffin (2023) that are not ridges.

use std::{f64::consts::E, sync::Arc};

use qmc_core::{Block, Error};

use crate::{TestFunction, input::Input};

/// Σ (x_j exp(x_j) - 1), which is additive and has mean 0.
///
/// # Errors
///
/// If `dim` is 0 or above 21201.
pub fn sum_ueu(dim: usize) -> Result<TestFunction, Error> {
    TestFunction::check_dim(dim)?;
    let formula = |inputs: &mut Block, out: &mut [f64]| {
        let mut exponentials = vec![0.0; out.len()];
        out.fill(0.0);
        for column in inputs.columns() {
            exponentials.copy_from_slice(column);
            qmc_simd::exp(&mut exponentials);
            out.iter_mut()
                .zip(column)
                .zip(&exponentials)
                .for_each(|((sum, x), exp)| *sum += *x * exp - 1.0);
        }
    };
    let variance = dim as f64 * (E * E - 5.0) / 4.0;
    let function = TestFunction::alike(
        "sum-ueu",
        "a smooth sum",
        dim,
        Input::Uniform(0.0, 1.0),
        formula,
        0.0,
        Some(variance),
    );
    Ok(TestFunction { resize: Some(Arc::new(sum_ueu)), ..function })
}

/// Π (s - x_j) / (s - 1/2) - 1, which is nearly additive and has mean 0.
///
/// # Errors
///
/// If `dim` is 0 or above 21201.
pub fn mc2(dim: usize) -> Result<TestFunction, Error> {
    TestFunction::check_dim(dim)?;
    let slope = 1.0 / (dim as f64 - 0.5);
    let formula = move |inputs: &mut Block, out: &mut [f64]| {
        out.fill(0.0);
        for column in inputs.columns() {
            out.iter_mut()
                .zip(column)
                .for_each(|(excess, x)| *excess += (0.5 - *x) * slope * (1.0 + *excess));
        }
    };
    let variance = libm::expm1(dim as f64 * libm::log1p(slope * slope / 12.0));
    let function = TestFunction::alike(
        "mc2",
        "a nearly additive product",
        dim,
        Input::Uniform(0.0, 1.0),
        formula,
        0.0,
        Some(variance),
    );
    Ok(TestFunction { resize: Some(Arc::new(mc2)), ..function })
}

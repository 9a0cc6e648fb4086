use std::{f64::consts::PI, sync::Arc};

use qmc_core::{Block, Error};

use crate::{TestFunction, input::Input};

/// Keister's integral of cos(‖t‖) exp(-‖t‖²) over `dim` dimensions (1996).
///
/// It is π^(s/2) times the mean of cos(‖t‖) for normal t, and equals π^(s/2) ₁F₁(s/2; 1/2; -1/4).
///
/// # Errors
///
/// If `dim` is 0, or above 200, where that series loses its digits.
pub fn keister(dim: usize) -> Result<TestFunction, Error> {
    Error::check_size("dimension of Keister's integral", dim as u64, 200, "use fewer")?;
    let half = dim as f64 / 2.0;
    let scale = libm::pow(PI, half);
    let terms = (0..100).map(f64::from).scan(1.0, |term, k| {
        Some(std::mem::replace(term, *term * -(half + k) / (4.0 * (k + 0.5) * (k + 1.0))))
    });
    let formula = move |inputs: &mut Block, out: &mut [f64]| {
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                out.fill(0.0);
                for column in inputs.columns() {
                    out.iter_mut().zip(column).for_each(|(sum, t)| *sum += *t * *t);
                }
                out.iter_mut().for_each(|sum| *sum = sum.sqrt());
                qmc_simd::cos(out);
                out.iter_mut().for_each(|value| *value *= scale);
            },
        );
    };
    let (input, mean) = (Input::Normal(0.0, 0.5f64.sqrt()), scale * terms.sum::<f64>());
    let function = TestFunction::alike(
        "keister",
        "an isotropic wave under a Gaussian",
        dim,
        input,
        formula,
        mean,
        None,
    );
    Ok(TestFunction { resize: Some(Arc::new(keister)), ..function })
}

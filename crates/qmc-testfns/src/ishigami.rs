use std::f64::consts::PI;

use qmc_core::Block;

use crate::{TestFunction, input::Input, test_function::columns};

/// Ishigami's function sin x1 + 7 sin² x2 + 0.1 x3⁴ sin x1 on [-π, π]³, a standard test of
/// sensitivity analysis. Its mean and variance are exact.
pub fn ishigami() -> TestFunction {
    let fourth = PI * PI * PI * PI;
    let variance = 49.0 / 8.0 + 0.1 * fourth / 5.0 + 0.01 * fourth * fourth / 18.0 + 0.5;
    TestFunction::alike(
        "ishigami",
        "sines with one interaction",
        3,
        Input::Uniform(-PI, PI),
        formula,
        3.5,
        Some(variance),
    )
}

fn formula(inputs: &mut Block, out: &mut [f64]) {
    let [x1, x2, x3] = columns(inputs, out.len());
    qmc_simd::sin(x1);
    qmc_simd::sin(x2);
    for i in 0..out.len() {
        out[i] = x1[i] * (1.0 + 0.1 * (x3[i] * x3[i]) * (x3[i] * x3[i])) + 7.0 * x2[i] * x2[i];
    }
}

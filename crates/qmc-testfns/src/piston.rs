use std::{f64::consts::TAU, sync::Arc};

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, Uniform},
    test_function::columns,
};

const INPUTS: [(&str, Input); 7] = [
    ("M", Uniform(30.0, 60.0)),
    ("S", Uniform(0.005, 0.020)),
    ("V0", Uniform(0.002, 0.010)),
    ("k", Uniform(1000.0, 5000.0)),
    ("P0", Uniform(90000.0, 110000.0)),
    ("Ta", Uniform(290.0, 296.0)),
    ("T0", Uniform(340.0, 360.0)),
];

/// The time that a piston takes for one cycle, in seconds. 7 inputs.
///
/// With A = P0 S + 19.62 M - k V0 / S, q = P0 V0 Ta / T0 and V = S (√(A² + 4 k q) - A) / (2 k), it
/// is 2π √(M / (k + S² q / V²)). The mean is from tensor Gauss rules, to 12 digits.
pub fn piston() -> TestFunction {
    TestFunction {
        name: "piston",
        description: "cycle time of a piston",
        inputs: Input::named(&INPUTS),
        output: "cycle_time",
        formula: Arc::new(formula),
        takes_points: true,
        resize: None,
        rebuild: None,
        mean: 0.462496236201,
        variance: Some(0.019460402492),
    }
}

fn formula(points: &mut Block, time: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let columns = columns(points, time.len());
            for (i, time) in time.iter_mut().enumerate() {
                let [m, s, v0, k, p0, ta, t0] = Input::row(&INPUTS, &columns, i);
                let a = p0 * s + 19.62 * m - k * v0 / s;
                let four_kq = 4.0 * k * p0 * v0 * ta / t0;
                // With w = 2 k V / S, the stiffness k + S² q / V² is k (w² + 4 k q) / w².
                let w = (a * a + four_kq).sqrt() - a;
                *time = TAU * w * (m / (k * (w * w + four_kq))).sqrt();
            }
        },
    );
}

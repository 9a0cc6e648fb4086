use std::sync::Arc;

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, Uniform},
    test_function::columns,
};

/// The midpoint voltage of an output-transformerless push-pull circuit. 6 inputs.
///
/// With V = 12 Rb2 / (Rb1 + Rb2), k = beta (Rc2 + 9) and D = k + Rf, it is
/// (V + 0.74) k / D + 11.35 Rf / D + 0.74 Rf k / (D Rc1). The mean is from tensor Gauss rules, to
/// 15 digits.
pub fn otl_circuit() -> TestFunction {
    TestFunction {
        name: "otl-circuit",
        description: "midpoint voltage of a push-pull circuit",
        inputs: Input::named(&[
            ("Rb1", Uniform(50.0, 150.0)),
            ("Rb2", Uniform(25.0, 70.0)),
            ("Rf", Uniform(0.5, 3.0)),
            ("Rc1", Uniform(1.2, 2.5)),
            ("Rc2", Uniform(0.25, 1.2)),
            ("beta", Uniform(50.0, 300.0)),
        ]),
        output: "voltage",
        formula: Arc::new(formula),
        resize: None,
        rebuild: None,
        mean: 5.43405409616464,
        variance: Some(1.3069093620475),
    }
}

fn formula(inputs: &mut Block, voltage: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let [rb1, rb2, rf, rc1, rc2, beta] = columns(inputs, voltage.len());
            for i in 0..voltage.len() {
                let v = 12.0 * rb2[i] / (rb1[i] + rb2[i]);
                let k = beta[i] * (rc2[i] + 9.0);
                let above = ((v + 0.74) * k + 11.35 * rf[i]) * rc1[i] + 0.74 * rf[i] * k;
                voltage[i] = above / ((k + rf[i]) * rc1[i]);
            }
        },
    );
}

use std::sync::Arc;

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, Uniform},
    test_function::columns,
};

const INPUTS: [(&str, Input); 6] = [
    ("Rb1", Uniform(50.0, 150.0)),
    ("Rb2", Uniform(25.0, 70.0)),
    ("Rf", Uniform(0.5, 3.0)),
    ("Rc1", Uniform(1.2, 2.5)),
    ("Rc2", Uniform(0.25, 1.2)),
    ("beta", Uniform(50.0, 300.0)),
];

/// The midpoint voltage of an output-transformerless push-pull circuit. 6 inputs.
///
/// With V = 12 Rb2 / (Rb1 + Rb2), k = beta (Rc2 + 9) and D = k + Rf, it is
/// (V + 0.74) k / D + 11.35 Rf / D + 0.74 Rf k / (D Rc1). The mean is from tensor Gauss rules, to
/// 15 digits.
pub fn otl_circuit() -> TestFunction {
    TestFunction {
        name: "otl-circuit",
        description: "midpoint voltage of a push-pull circuit",
        inputs: Input::named(&INPUTS),
        output: "voltage",
        formula: Arc::new(formula),
        takes_points: true,
        resize: None,
        rebuild: None,
        mean: 5.43405409616464,
        variance: Some(1.3069093620475),
    }
}

fn formula(points: &mut Block, voltage: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let columns = columns(points, voltage.len());
            for (i, voltage) in voltage.iter_mut().enumerate() {
                let [rb1, rb2, rf, rc1, rc2, beta] = Input::row(&INPUTS, &columns, i);
                let (v, k) = (12.0 * rb2 / (rb1 + rb2), beta * (rc2 + 9.0));
                let above = ((v + 0.74) * k + 11.35 * rf) * rc1 + 0.74 * rf * k;
                *voltage = above / ((k + rf) * rc1);
            }
        },
    );
}

use std::sync::Arc;

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, Uniform},
    test_function::columns,
};

const INPUTS: [(&str, Input); 10] = [
    ("Sw", Uniform(150.0, 200.0)),
    ("Wfw", Uniform(220.0, 300.0)),
    ("A", Uniform(6.0, 10.0)),
    ("sweep", Uniform(-10.0, 10.0)),
    ("q", Uniform(16.0, 45.0)),
    ("taper", Uniform(0.5, 1.0)),
    ("tc", Uniform(0.08, 0.18)),
    ("Nz", Uniform(2.5, 6.0)),
    ("Wdg", Uniform(1700.0, 2500.0)),
    ("Wp", Uniform(0.025, 0.08)),
];

/// The weight of the wing of a light aircraft, in pounds. 10 inputs, with the sweep in degrees.
///
/// It is 0.036 Sw^0.758 Wfw^0.0035 (A / cos² sweep)^0.6 q^0.006 taper^0.04 (100 tc / cos
/// sweep)^-0.3 (Nz Wdg)^0.49 + Sw Wp. The mean is a product of one-dimensional integrals, to 15
/// digits.
pub fn wing_weight() -> TestFunction {
    TestFunction {
        name: "wing-weight",
        description: "weight of a light aircraft's wing",
        inputs: Input::named(&INPUTS),
        output: "weight",
        formula: Arc::new(formula),
        takes_points: true,
        resize: None,
        rebuild: None,
        mean: 268.075236831743,
        variance: Some(2311.92627),
    }
}

fn formula(points: &mut Block, weight: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let columns = columns(points, weight.len());
            for (i, cosine) in weight.iter_mut().enumerate() {
                *cosine = Input::row(&INPUTS, &columns, i)[3].to_radians();
            }
            qmc_simd::cos(weight);
            for (i, cosine) in weight.iter().enumerate() {
                let [sw, wfw, a, _, q, taper, tc, nz, wdg, wp] = Input::row(&INPUTS, &columns, i);
                // The three factors whose powers are multiples of 0.3 share one logarithm.
                let shape = a * a / (cosine * cosine * cosine * 100.0 * tc);
                for (j, value) in
                    [sw, wfw, shape, q, taper, nz * wdg, sw * wp].into_iter().enumerate()
                {
                    columns[j][i] = value;
                }
            }
            let [a, b, c, d, e, f, paint, ..] = columns;
            for factor in [&mut *a, &mut *b, &mut *c, &mut *d, &mut *e, &mut *f] {
                qmc_simd::ln(factor);
            }
            for i in 0..weight.len() {
                weight[i] = (0.758 * a[i] + 0.0035 * b[i])
                    + (0.3 * c[i] + 0.006 * d[i])
                    + (0.04 * e[i] + 0.49 * f[i]);
            }
            qmc_simd::exp(weight);
            for i in 0..weight.len() {
                weight[i] = 0.036 * weight[i] + paint[i];
            }
        },
    );
}

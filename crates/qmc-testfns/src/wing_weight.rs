use std::sync::Arc;

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, Uniform},
    test_function::columns,
};

/// The weight of the wing of a light aircraft, in pounds. 10 inputs, with the sweep in degrees.
///
/// It is 0.036 Sw^0.758 Wfw^0.0035 (A / cos² sweep)^0.6 q^0.006 taper^0.04 (100 tc / cos
/// sweep)^-0.3 (Nz Wdg)^0.49 + Sw Wp. The mean is a product of one-dimensional integrals, to 15
/// digits.
pub fn wing_weight() -> TestFunction {
    TestFunction {
        name: "wing-weight",
        description: "weight of a light aircraft's wing",
        inputs: Input::named(&[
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
        ]),
        output: "weight",
        formula: Arc::new(formula),
        resize: None,
        rebuild: None,
        mean: 268.075236831743,
        variance: Some(2311.92627),
    }
}

fn formula(inputs: &mut Block, weight: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let [sw, wfw, a, sweep, q, taper, tc, nz, wdg, wp] = columns(inputs, weight.len());
            for angle in &mut *sweep {
                *angle = angle.to_radians();
            }
            qmc_simd::cos(sweep);
            for i in 0..weight.len() {
                // The three factors whose powers are multiples of 0.3 share one logarithm.
                a[i] = a[i] * a[i] / (sweep[i] * sweep[i] * sweep[i] * 100.0 * tc[i]);
                nz[i] *= wdg[i];
                wp[i] *= sw[i];
            }
            weight.fill(0.0);
            let factors =
                [(sw, 0.758), (wfw, 0.0035), (a, 0.3), (q, 0.006), (taper, 0.04), (nz, 0.49)];
            for (factor, power) in factors {
                qmc_simd::ln(factor);
                for (sum, log) in weight.iter_mut().zip(factor) {
                    *sum += power * *log;
                }
            }
            qmc_simd::exp(weight);
            for i in 0..weight.len() {
                weight[i] = 0.036 * weight[i] + wp[i];
            }
        },
    );
}

use std::{f64::consts::TAU, sync::Arc};

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, LogNormal, Normal, Uniform},
    test_function::columns,
};

/// Water flow through a borehole between two aquifers, in m³ a year. 8 inputs.
///
/// With g = ln(r / rw), it is 2π Tu (Hu - Hl) / (g (1 + 2 L Tu / (g rw² Kw) + Tu / Tl)). The radius
/// rw is normal, so about one point in three billion makes it negative; the flow there is 0, its
/// limit. The mean is from tensor Gauss rules, to 10 digits.
pub fn borehole() -> TestFunction {
    TestFunction {
        name: "borehole",
        description: "water flow through a borehole",
        inputs: Input::named(&[
            ("rw", Normal(0.10, 0.0161812)),
            ("r", LogNormal(7.71, 1.0056)),
            ("Tu", Uniform(63070.0, 115600.0)),
            ("Hu", Uniform(990.0, 1110.0)),
            ("Tl", Uniform(63.1, 116.0)),
            ("Hl", Uniform(700.0, 820.0)),
            ("L", Uniform(1120.0, 1680.0)),
            ("Kw", Uniform(9855.0, 12045.0)),
        ]),
        output: "flow",
        formula: Arc::new(formula),
        resize: None,
        rebuild: None,
        mean: 73.73893647,
        variance: Some(817.72266),
    }
}

fn formula(inputs: &mut Block, flow: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let [rw, g, tu, hu, tl, hl, l, kw] = columns(inputs, flow.len());
            for i in 0..flow.len() {
                g[i] /= rw[i];
            }
            qmc_simd::ln(g);
            for i in 0..flow.len() {
                // Over a common denominator, which leaves one division.
                let bore = rw[i] * rw[i] * kw[i];
                let above = TAU * tu[i] * (hu[i] - hl[i]) * tl[i] * bore;
                let below = g[i] * bore * (tl[i] + tu[i]) + 2.0 * l[i] * tu[i] * tl[i];
                flow[i] = if rw[i] <= 0.0 { 0.0 } else { above / below };
            }
        },
    );
}

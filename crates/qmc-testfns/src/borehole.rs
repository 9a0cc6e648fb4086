use std::{f64::consts::TAU, sync::Arc};

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, LogNormal, Normal, Uniform},
    test_function::columns,
};

/// The mean and the standard deviation of rw, and of the logarithm of r.
const RW: (f64, f64) = (0.10, 0.0161812);
const LOG_R: (f64, f64) = (7.71, 1.0056);

const INPUTS: [(&str, Input); 8] = [
    ("rw", Normal(RW.0, RW.1)),
    ("r", LogNormal(LOG_R.0, LOG_R.1)),
    ("Tu", Uniform(63070.0, 115600.0)),
    ("Hu", Uniform(990.0, 1110.0)),
    ("Tl", Uniform(63.1, 116.0)),
    ("Hl", Uniform(700.0, 820.0)),
    ("L", Uniform(1120.0, 1680.0)),
    ("Kw", Uniform(9855.0, 12045.0)),
];

/// Water flow through a borehole between two aquifers, in m³ a year. 8 inputs.
///
/// With g = ln(r / rw), it is 2π Tu (Hu - Hl) / (g (1 + 2 L Tu / (g rw² Kw) + Tu / Tl)). The radius
/// rw is normal, so about one point in three billion makes it negative; the flow there is 0, its
/// limit. The mean is from tensor Gauss rules, to 10 digits.
pub fn borehole() -> TestFunction {
    TestFunction {
        name: "borehole",
        description: "water flow through a borehole",
        inputs: Input::named(&INPUTS),
        output: "flow",
        formula: Arc::new(formula),
        takes_points: true,
        resize: None,
        rebuild: None,
        mean: 73.73893647,
        variance: Some(817.72266),
    }
}

fn formula(points: &mut Block, flow: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let columns = columns::<8>(points, flow.len());
            qmc_simd::normal_quantile(columns[0]);
            qmc_simd::normal_quantile(columns[1]);
            for i in 0..flow.len() {
                columns[0][i] = RW.0 + RW.1 * columns[0][i];
                flow[i] = columns[0][i];
            }
            qmc_simd::ln(flow);
            for (i, flow) in flow.iter_mut().enumerate() {
                let [rw, z, tu, hu, tl, hl, l, kw] = Input::row(&INPUTS, &columns, i);
                // The logarithm of r is normal, so r itself is never needed.
                let g = LOG_R.0 + LOG_R.1 * z - *flow;
                // Over a common denominator, which leaves one division.
                let bore = rw * rw * kw;
                let above = TAU * tu * (hu - hl) * tl * bore;
                let below = g * bore * (tl + tu) + 2.0 * l * tu * tl;
                *flow = if rw <= 0.0 { 0.0 } else { above / below };
            }
        },
    );
}

use std::{f64::consts::TAU, sync::Arc};

use qmc_core::Block;

use crate::{
    TestFunction,
    input::Input::{self, Uniform},
    test_function::columns,
};

const INPUTS: [(&str, Input); 8] = [
    ("theta1", Uniform(0.0, TAU)),
    ("theta2", Uniform(0.0, TAU)),
    ("theta3", Uniform(0.0, TAU)),
    ("theta4", Uniform(0.0, TAU)),
    ("L1", Uniform(0.0, 1.0)),
    ("L2", Uniform(0.0, 1.0)),
    ("L3", Uniform(0.0, 1.0)),
    ("L4", Uniform(0.0, 1.0)),
];

/// The distance from the shoulder to the end of a planar arm with four segments. 8 inputs.
///
/// With φ_i the sum of the first i angles, it is the length of Σ L_i (cos φ_i, sin φ_i). It has a
/// kink and strong interactions, so RQMC gains least here. The mean is an RQMC estimate with a
/// standard error of 1e-6; the mean square is exactly 4/3.
pub fn robot_arm() -> TestFunction {
    TestFunction {
        name: "robot-arm",
        description: "reach of a robot arm with four segments",
        inputs: Input::named(&INPUTS),
        output: "distance",
        formula: Arc::new(formula),
        takes_points: true,
        resize: None,
        rebuild: None,
        mean: 1.026080,
        variance: Some(0.28049),
    }
}

fn formula(points: &mut Block, distance: &mut [f64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let [spare, second, third, fourth, l1, l2, l3, l4] = columns(points, distance.len());
            // The first angle turns the whole arm and leaves its reach alone, so the first segment
            // is laid along the u axis.
            for i in 0..distance.len() {
                second[i] *= TAU;
                third[i] = second[i] + TAU * third[i];
                fourth[i] = third[i] + TAU * fourth[i];
            }
            let (u, v) = (l1, distance);
            v.fill(0.0);
            for (angles, length) in [(second, l2), (third, l3), (fourth, l4)] {
                qmc_simd::sin_cos(angles, spare);
                for i in 0..v.len() {
                    u[i] += length[i] * spare[i];
                    v[i] += length[i] * angles[i];
                }
            }
            for i in 0..v.len() {
                v[i] = (u[i] * u[i] + v[i] * v[i]).sqrt();
            }
        },
    );
}

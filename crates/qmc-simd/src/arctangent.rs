//! The arctangent.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};

use fearless_simd::{Simd, prelude::*};

use crate::{
    lanes::{self, Group, each, fused, fused_polynomial},
    level::dispatch_fused,
};

/// (atan(t) - t) / t³, in powers of t², for |t| ≤ tan(π/8).
#[rustfmt::skip]
const ATAN: [f64; 11] = [
    -0.019140021905694565, 0.03920151873355892, -0.050844051701967326, 0.05857949051651406,
    -0.06664488411798739, 0.07692181553432291, -0.0909090450755384, 0.11111111013517383,
    -0.14285714284644896, 0.19999999999995416, -0.3333333333333333,
];

/// Replaces each value with its arctangent, within 3 units in the last place.
pub fn atan(values: &mut [f64]) {
    dispatch_fused!(simd => lanes::map(simd, values, #[inline(always)] |x| atan_group(simd, x)));
}

/// Turns the point (1, |x|) back by the nearest multiple of π/4.
#[inline(always)]
fn atan_group<S: Simd>(simd: S, x: Group<S>) -> Group<S> {
    let splat = |value| S::f64s::splat(simd, value);
    let size = each!(i => x[i].abs());
    let small = each!(i => size[i].simd_lt(SQRT_2 - 1.0));
    let large = each!(i => size[i].simd_gt(SQRT_2 + 1.0));
    let t = each!(i => {
        let above = small[i].select(size[i], large[i].select(splat(-1.0), size[i] - 1.0));
        above / small[i].select(splat(1.0), large[i].select(size[i], size[i] + 1.0))
    });
    let z = each!(i => t[i] * t[i]);
    let rest = fused_polynomial::<S, _>(&ATAN, z);
    each!(i => {
        let turn = small[i].select(splat(0.0), large[i].select(splat(FRAC_PI_2), splat(FRAC_PI_4)));
        (fused::<S>(t[i] * z[i], rest[i], t[i]) + turn).copysign(x[i])
    })
}

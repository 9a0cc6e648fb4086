//! The normal distribution function, as exp(-z²/2) times one polynomial for the rest of the tail.

use fearless_simd::{Simd, prelude::*};

use crate::{
    exponential::exp_group,
    lanes::{self, Group, each, polynomial},
    level::dispatch,
};

/// (z + 5) Φ(-z) exp(z²/2), in powers of (z - 5) / (z + 5), for 0 ≤ z ≤ [`LAST`].
#[rustfmt::skip]
const TAIL: [f64; 22] = [
    2.224938767716443e-9, 7.630410417873182e-9, -1.0618274174239376e-8, -6.667529339227571e-8,
    4.375841598285575e-8, 4.3443907263764586e-7, -3.374965203524632e-7, -2.7703209441469523e-6,
    3.981182741532577e-6, 1.668170360977268e-5, -4.9762853165030135e-5, -5.937586616736071e-5,
    5.44899062695852e-4, -7.978693748911934e-4, -0.002993376769094473, 0.020795066797569855,
    -0.06911863870647982, 0.1650203661705007, -0.3135331566712971, 0.49530561596997413,
    -0.6653825028900567, 0.769193049750063,
];

/// From here on the tail is below the least `f64`.
const LAST: f64 = 39.0;

/// Replaces each z with Φ(z), the standard normal distribution function.
///
/// The relative error is below 2e-15, down to where Φ is subnormal.
pub fn normal_cdf(values: &mut [f64]) {
    dispatch!(simd => lanes::map(simd, values, #[inline(always)] |z| cdf_group(simd, z)));
}

/// Φ(-z) for a single z, at the speed of scalar code. Its last bits can differ from
/// [`normal_cdf`]'s.
pub fn normal_tail(z: f64) -> f64 {
    libm::erfc(z * std::f64::consts::FRAC_1_SQRT_2) / 2.0
}

#[inline(always)]
fn cdf_group<S: Simd>(simd: S, z: Group<S>) -> Group<S> {
    let last = S::f64s::splat(simd, LAST);
    let size = each!(i => z[i].abs().simd_gt(LAST).select(last, z[i].abs()));
    let inverse = each!(i => S::f64s::splat(simd, 1.0) / (size[i] + 5.0));
    let rest = polynomial::<S, _>(&TAIL, each!(i => (size[i] - 5.0) * inverse[i]));
    // The square of 26 bits is exact. Rounding z² itself would cost three digits of the far tail.
    let high = each!(i => S::f64s::from_bits(size[i].to_bits() & (u64::MAX << 27)));
    let main = exp_group(simd, each!(i => high[i] * high[i] * -0.5));
    let small = each!(i => (size[i] - high[i]) * (size[i] + high[i]));
    let correction = polynomial::<S, _>(&[-1.0 / 48.0, 0.125, -0.5, 1.0], small);
    each!(i => {
        let tail = rest[i] * inverse[i] * correction[i] * main[i];
        z[i].simd_gt(0.0).select(-tail + 1.0, tail)
    })
}

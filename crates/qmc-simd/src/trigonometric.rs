//! The sine and the cosine. Each is one polynomial, in the distance to its nearest root.

use std::f64::consts::{FRAC_1_PI, PI};

use fearless_simd::{Simd, prelude::*};

use crate::{
    lanes::{self, Group, MAX_LANES, ROUNDER, WAYS, all, each, fused, fused_polynomial},
    level::dispatch_fused,
};

/// π in three parts. A fused product with the first is exact where it matters, beside a root.
const HALF_TURN: [f64; 3] = [PI, 1.2246467991473532e-16, -2.9947698097183397e-33];

/// Angles from here on are left to `libm`, one at a time.
const LARGE: f64 = 1e6;

/// (sin(r) - r) / r³, in powers of r², for |r| ≤ π/2. The first is raised a little, so that the cosine of
/// a tiny angle is 1.
#[rustfmt::skip]
const SIN: [f64; 8] = [
    2.72122e-15, -7.642989763561403e-13, 1.6058939640814464e-10, -2.5052106871532233e-8,
    2.755731921112367e-6, -1.9841269841209142e-4, 0.008333333333333194, -0.16666666666666666,
];

/// Replaces each angle, in radians, with its sine, within 3 units in the last place.
pub fn sin(values: &mut [f64]) {
    dispatch_fused!(simd => lanes::map(simd, values, #[inline(always)] |x| sin_group(simd, x)));
}

/// Replaces each angle, in radians, with its cosine, within 3 units in the last place.
pub fn cos(values: &mut [f64]) {
    dispatch_fused!(simd => lanes::map(simd, values, #[inline(always)] |x| cos_group(simd, x)));
}

/// Replaces each angle with its [`sin`], and writes its [`cos`] to `cosines`.
///
/// # Panics
///
/// If the slices differ in length.
pub fn sin_cos(values: &mut [f64], cosines: &mut [f64]) {
    assert_eq!(values.len(), cosines.len(), "each angle needs one place for its cosine");
    cosines.copy_from_slice(values);
    sin(values);
    cos(cosines);
}

#[inline(always)]
fn sin_group<S: Simd>(simd: S, x: Group<S>) -> Group<S> {
    let rounded = each!(i => fused::<S>(x[i], FRAC_1_PI, ROUNDER));
    let sines = near_root::<S>(x, each!(i => -rounded[i] + ROUNDER), rounded);
    mend_large(simd, x, sines, libm::sin)
}

#[inline(always)]
fn cos_group<S: Simd>(simd: S, x: Group<S>) -> Group<S> {
    // The nearest root is k - 1/2 half turns, and the cosine rises through it for an even k.
    let rounded = each!(i => fused::<S>(x[i], FRAC_1_PI, 0.5) + ROUNDER);
    let cosines = near_root::<S>(x, each!(i => -rounded[i] + ROUNDER + 0.5), rounded);
    mend_large(simd, x, cosines, libm::cos)
}

/// The sine of x plus so many half `turns`, negated where the last bit of `parity` is 1.
#[inline(always)]
fn near_root<S: Simd>(x: Group<S>, turns: Group<S>, parity: Group<S>) -> Group<S> {
    const SIGN: u64 = 1 << 63;
    let mut r = x;
    for part in HALF_TURN {
        r = each!(i => fused::<S>(turns[i], part, r[i]));
    }
    let z = each!(i => r[i] * r[i]);
    let rest = fused_polynomial::<S, _>(&SIN, z);
    each!(i => {
        let sign = (parity[i].to_bits() << 63) ^ (r[i].to_bits() & SIGN);
        let size = r[i].abs();
        let sine = fused::<S>(size * z[i], rest[i], size);
        // Rounding must not take it past 1, where an arcsine would fail.
        let one = S::f64s::splat(sine.token(), 1.0);
        S::f64s::from_bits(sine.min(one).to_bits() ^ sign)
    })
}

/// Replaces the results at angles that are large or NaN with those of `exact`.
#[inline(always)]
pub(crate) fn mend_large<S: Simd>(
    simd: S,
    angles: Group<S>,
    results: Group<S>,
    exact: fn(f64) -> f64,
) -> Group<S> {
    if all::<S>(each!(i => angles[i].abs().simd_lt(LARGE))) {
        return results;
    }
    let (len, mut lanes) = (WAYS * S::f64s::LEN, [[0.0; WAYS * MAX_LANES]; 2]);
    lanes::store::<S>(angles, &mut lanes[0][..len]);
    lanes::store::<S>(results, &mut lanes[1][..len]);
    redo_large(&mut lanes, exact);
    lanes::load(simd, &lanes[1][..len])
}

#[cold]
fn redo_large([angles, results]: &mut [[f64; WAYS * MAX_LANES]; 2], exact: fn(f64) -> f64) {
    for (result, &angle) in results.iter_mut().zip(&*angles) {
        if angle.abs() >= LARGE || angle.is_nan() {
            *result = exact(angle);
        }
    }
}

//! The sine and the cosine whose bits are fixed, from the nearest quarter turn.

use std::f64::consts::FRAC_2_PI;

use fearless_simd::{Simd, prelude::*};

use crate::{
    lanes::{self, Group, ROUNDER, WAYS, each, polynomial},
    level::dispatch,
    trigonometric::mend_large,
};

/// π/2 in four parts. The first three have 33 bits, so their products with a number of quarter
/// turns are exact below 1e6.
const QUARTER_TURN: [f64; 4] =
    [1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32];

/// (sin(r) - r) / r³, in powers of r², for |r| ≤ π/4.
#[rustfmt::skip]
const SIN: [f64; 6] = [
    1.591810123027412e-10, -2.5051131455427946e-8, 2.755731610068303e-6, -1.984126983675497e-4,
    0.008333333333330946, -0.16666666666666666,
];

/// cos(r), likewise.
#[rustfmt::skip]
const COS: [f64; 8] = [
    -1.1367978191553177e-11, 2.0875886390883725e-9, -2.755731556415141e-7, 2.480158729368715e-5,
    -0.0013888888888880767, 0.04166666666666664, -0.5, 1.0,
];

/// [`sin_cos`](crate::sin_cos), with bits that no release changes.
///
/// # Panics
///
/// If the slices differ in length.
#[doc(hidden)]
pub fn fixed_sin_cos(values: &mut [f64], cosines: &mut [f64]) {
    assert_eq!(values.len(), cosines.len(), "each angle needs one place for its cosine");
    dispatch!(simd => sin_cos_slices(simd, values, cosines));
}

#[inline(always)]
fn sin_cos_slices<S: Simd>(simd: S, values: &mut [f64], cosines: &mut [f64]) {
    let mut cosines = cosines.chunks_mut(WAYS * S::f64s::LEN);
    lanes::map(
        simd,
        values,
        #[inline(always)]
        |x| {
            let (sin, cos) = sin_cos_group(simd, x);
            lanes::store::<S>(cos, cosines.next().unwrap_or_default());
            sin
        },
    );
}

#[inline(always)]
fn sin_cos_group<S: Simd>(simd: S, x: Group<S>) -> (Group<S>, Group<S>) {
    const SIGN: u64 = 1 << 63;
    let size = each!(i => x[i].abs());
    let rounded = each!(i => size[i] * FRAC_2_PI + ROUNDER);
    let turns = each!(i => rounded[i] - ROUNDER);
    let mut r = size;
    for part in QUARTER_TURN {
        r = each!(i => r[i] - turns[i] * part);
    }
    let z = each!(i => r[i] * r[i]);
    let rest = polynomial::<S, _>(&SIN, z);
    let (sin, cos) = (each!(i => r[i] * z[i] * rest[i] + r[i]), polynomial::<S, _>(&COS, z));
    // The last two bits of the number of quarter turns say which is which, and the signs.
    let quadrant = each!(i => rounded[i].to_bits());
    let even = each!(i => (quadrant[i] & 1).simd_eq(0));
    let sines = each!(i => {
        let sign = ((quadrant[i] << 62) ^ x[i].to_bits()) & SIGN;
        S::f64s::from_bits(even[i].select(sin[i], cos[i]).to_bits() ^ sign)
    });
    let cosines = each!(i => {
        let sign = ((quadrant[i] + 1) << 62) & SIGN;
        S::f64s::from_bits(even[i].select(cos[i], sin[i]).to_bits() ^ sign)
    });
    (mend_large(simd, x, sines, libm::sin), mend_large(simd, x, cosines, libm::cos))
}

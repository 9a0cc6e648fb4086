//! The exponential and the logarithm.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use fearless_simd::{Simd, prelude::*};

use crate::{
    lanes::{self, Group, ROUNDER, all, each, either_polynomial, multiply_add},
    level::{dispatch, dispatch_fused},
};

/// ln 2 in two parts. The first has 40 bits, so its product with any exponent is exact.
const LN_2: [f64; 2] = [f64::from_bits(0x3fe6_2e42_fefa_4000), -1.7239444525614835e-13];

/// (ln((1 + s) / (1 - s)) - 2s) / s³, in powers of s², for |s| ≤ 3 - 2√2.
#[rustfmt::skip]
const LN: [f64; 7] = [
    0.14616585424888623, 0.15331710618210773, 0.18182889455674947, 0.22222211130259878,
    0.2857142862600327, 0.39999999999899444, 0.666666666666667,
];

/// (exp(r) - 1 - r) / r², for |r| ≤ ln(2) / 2.
#[rustfmt::skip]
const EXP: [f64; 10] = [
    2.510038549551032e-8, 2.7620088445409746e-7, 2.7557268459997064e-6, 2.4801521295954376e-5,
    1.9841269863053618e-4, 0.0013888888917213717, 0.008333333333330062, 0.04166666666662413,
    0.16666666666666669, 0.5000000000000001,
];

/// Replaces each value with its natural logarithm, within 1.5 units in the last place.
pub fn ln(values: &mut [f64]) {
    dispatch_fused!(simd => lanes::map(simd, values, #[inline(always)] |x| ln_group::<_, true>(simd, x)));
}

/// Replaces each value with its exponential, within 1.5 units in the last place.
pub fn exp(values: &mut [f64]) {
    dispatch_fused!(simd => lanes::map(simd, values, #[inline(always)] |x| exp_group::<_, true>(simd, x)));
}

/// [`ln`](crate::ln), with bits that no release changes.
#[doc(hidden)]
pub fn fixed_ln(values: &mut [f64]) {
    dispatch!(simd => lanes::map(simd, values, #[inline(always)] |x| ln_group::<_, false>(simd, x)));
}

/// [`exp`](crate::exp), with bits that no release changes.
#[doc(hidden)]
pub fn fixed_exp(values: &mut [f64]) {
    dispatch!(simd => lanes::map(simd, values, #[inline(always)] |x| exp_group::<_, false>(simd, x)));
}

#[inline(always)]
pub(crate) fn ln_group<S: Simd, const FUSED: bool>(simd: S, x: Group<S>) -> Group<S> {
    let splat = |value| S::f64s::splat(simd, value);
    let normal = each!(i => x[i].simd_ge(f64::MIN_POSITIVE) & x[i].simd_le(f64::MAX));
    if all::<S>(normal) {
        return ln_normal::<S, FUSED>(x, [splat(1023.0); _]);
    }
    let scaled = each!(i => normal[i].select(x[i], x[i] * (1u64 << 60) as f64));
    let log =
        ln_normal::<S, FUSED>(scaled, each!(i => normal[i].select(splat(1023.0), splat(1083.0))));
    each!(i => {
        let positive = x[i].is_infinite().select(x[i], log[i]);
        let other = x[i].simd_eq(0.0).select(splat(f64::NEG_INFINITY), splat(f64::NAN));
        x[i].simd_gt(0.0).select(positive, other)
    })
}

/// Writes x as 2^k (1 + f), with 1 + f between √½ and √2 and k its exponent field less `bias`.
#[inline(always)]
fn ln_normal<S: Simd, const FUSED: bool>(x: Group<S>, bias: Group<S>) -> Group<S> {
    const LOW: u64 = FRAC_1_SQRT_2.to_bits();
    let moved = each!(i => x[i].to_bits() + (1f64.to_bits() - LOW));
    let f = each!(i => S::f64s::from_bits((moved[i] & ((1 << 52) - 1)) + LOW) - 1.0);
    let s = each!(i => f[i] / (f[i] + 2.0));
    let k =
        each!(i => S::f64s::from_bits((moved[i] >> 52) | ROUNDER.to_bits()) - (bias[i] + ROUNDER));
    let z = each!(i => s[i] * s[i]);
    let rest = either_polynomial::<S, _, FUSED>(&LN, z);
    // 2s = f - s f, and f is exact, so the rounding of s touches only a small correction.
    each!(i => {
        let inner = multiply_add::<S, FUSED>(-z[i], rest[i], f[i]);
        let correction = multiply_add::<S, FUSED>(s[i], inner, k[i] * -LN_2[1]);
        multiply_add::<S, FUSED>(k[i], LN_2[0], f[i] - correction)
    })
}

#[inline(always)]
pub(crate) fn exp_group<S: Simd, const FUSED: bool>(simd: S, x: Group<S>) -> Group<S> {
    if all::<S>(each!(i => x[i].abs().simd_lt(700.0))) {
        let (k, fraction) = exp_parts::<S, FUSED>(x);
        return each!(i => S::f64s::from_bits(fraction[i].to_bits() + (k[i].to_bits() << 52)));
    }
    // 2^k may not exist, but its two halves do, and the last product rounds as it should.
    let (k, fraction) = exp_parts::<S, FUSED>(each!(i => x[i].clamp(-800.0, 800.0)));
    each!(i => {
        let half = (k[i] - ROUNDER) * 0.5 + ROUNDER;
        let other_half = k[i] - half + ROUNDER;
        let result = fraction[i] * power_of_two::<S>(half) * power_of_two::<S>(other_half);
        x[i].is_nan().select(S::f64s::splat(simd, f64::NAN), result)
    })
}

/// k + `ROUNDER` and exp(r), for x = k ln 2 + r.
#[inline(always)]
fn exp_parts<S: Simd, const FUSED: bool>(x: Group<S>) -> (Group<S>, Group<S>) {
    let rounded = each!(i => multiply_add::<S, FUSED>(x[i], LOG2_E, ROUNDER));
    let k = each!(i => rounded[i] - ROUNDER);
    let r = each!(i => multiply_add::<S, FUSED>(k[i], -LN_2[0], x[i]));
    let r = each!(i => multiply_add::<S, FUSED>(k[i], -LN_2[1], r[i]));
    let rest = either_polynomial::<S, _, FUSED>(&EXP, r);
    if FUSED {
        let slope = each!(i => multiply_add::<S, true>(rest[i], r[i], 1.0));
        return (rounded, each!(i => multiply_add::<S, true>(slope[i], r[i], 1.0)));
    }
    (rounded, each!(i => r[i] * r[i] * rest[i] + r[i] + 1.0))
}

/// 2^k, from k + `ROUNDER`.
#[inline(always)]
fn power_of_two<S: Simd>(rounded: S::f64s) -> S::f64s {
    S::f64s::from_bits((rounded.to_bits() + 1023) << 52)
}

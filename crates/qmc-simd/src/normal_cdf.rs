//! The normal distribution function: a short series from the nearest entry of a table, and far out
//! exp(-z²/2) times one polynomial for the rest of the tail.

use std::{f64::consts::TAU, sync::LazyLock};

use fearless_simd::{Simd, prelude::*};

use crate::{
    exponential::exp_group,
    lanes::{self, Group, ROUNDER, all, each, either_polynomial, fused, fused_polynomial},
    level::{dispatch, dispatch_fused},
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

/// The entries of the table for each unit of z.
const STEPS: f64 = 128.0;
/// A power of 2, so that a mask keeps any index within the table.
const ENTRIES: usize = 1024;
const TABULATED: f64 = (ENTRIES - 1) as f64 / STEPS;

/// Φ(-z) and the density at each step.
type Table = [[f64; 2]; ENTRIES];

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let mut tails: [f64; ENTRIES] = std::array::from_fn(|k| -(k as f64) / STEPS);
    let mut heights = tails.map(|z| -z * z / 2.0);
    dispatch_fused!(simd => lanes::map(simd, &mut tails, #[inline(always)] |z| by_formula::<_, true>(simd, z)));
    crate::exp(&mut heights);
    tails[0] = 0.5;
    std::array::from_fn(|k| [tails[k], heights[k] / TAU.sqrt()])
});

/// Replaces each z with Φ(z), the standard normal distribution function.
///
/// The relative error is below 2e-15, down to where Φ is subnormal.
pub fn normal_cdf(values: &mut [f64]) {
    let table = &*TABLE;
    dispatch_fused!(simd => lanes::map(simd, values, #[inline(always)] |z| by_table(simd, table, z)));
}

/// [`normal_cdf`], with bits that no release changes.
#[doc(hidden)]
pub fn fixed_normal_cdf(values: &mut [f64]) {
    dispatch!(simd => lanes::map(simd, values, #[inline(always)] |z| by_formula::<_, false>(simd, z)));
}

/// Φ(-z) for a single z, at the speed of scalar code. Its last bits can differ from
/// [`normal_cdf`]'s.
pub fn normal_tail(z: f64) -> f64 {
    libm::erfc(z * std::f64::consts::FRAC_1_SQRT_2) / 2.0
}

#[inline(always)]
fn by_table<S: Simd>(simd: S, table: &Table, z: Group<S>) -> Group<S> {
    const SNAP: f64 = ROUNDER / STEPS;
    let rounded = each!(i => z[i].abs() + SNAP);
    let node = each!(i => rounded[i] - SNAP);
    let offset = each!(i => z[i].abs() - node[i]);
    // The mean of exp(-node t - t²/2) for t from 0 to the offset, as a series in these two.
    let (u, v) = (each!(i => node[i] * offset[i]), each!(i => offset[i] * offset[i]));
    let first = [1.0 / 5040.0, -1.0 / 720.0, 1.0 / 120.0, -1.0 / 24.0, 1.0 / 6.0, -0.5, 1.0];
    let first = fused_polynomial::<S, _>(&first, u);
    let second = fused_polynomial::<S, _>(&[-1.0 / 336.0, 1.0 / 72.0, -0.05, 0.125, -1.0 / 6.0], u);
    let near = each!(i => {
        let third = fused::<S>(u[i], -1.0 / 48.0, 0.025);
        let series = fused::<S>(fused::<S>(third, v[i], second[i]), v[i], first[i]);
        let (tail, density) = look_up(simd, table, rounded[i]);
        let tail = fused::<S>(-(density * offset[i]), series, tail);
        z[i].simd_gt(0.0).select(-tail + 1.0, tail)
    });
    let is_near = each!(i => z[i].abs().simd_lt(TABULATED));
    if all::<S>(is_near) {
        return near;
    }
    // Infinite limits are common, and need no formula.
    let is_plain = each!(i => is_near[i] | z[i].simd_gt(9.0) | z[i].simd_lt(-LAST));
    let [zero, one] = [S::f64s::splat(simd, 0.0), S::f64s::splat(simd, 1.0)];
    let far = if all::<S>(is_plain) {
        each!(i => z[i].simd_gt(0.0).select(one, zero))
    } else {
        by_formula::<_, true>(simd, z)
    };
    each!(i => is_near[i].select(near[i], far[i]))
}

/// The entries whose indices are the last bits of `rounded`.
#[inline(always)]
fn look_up<S: Simd>(simd: S, table: &Table, rounded: S::f64s) -> (S::f64s, S::f64s) {
    let (lanes, indices) = (S::f64s::LEN, rounded.to_bits());
    let mut pairs = [[0.0; 2]; lanes::MAX_LANES];
    for lane in 0..lanes {
        pairs[lane] = table[indices[lane] as usize % ENTRIES];
    }
    let pairs = pairs.as_flattened();
    S::f64s::from_slice(simd, &pairs[..lanes])
        .deinterleave(S::f64s::from_slice(simd, &pairs[lanes..2 * lanes]))
}

#[inline(always)]
fn by_formula<S: Simd, const FUSED: bool>(simd: S, z: Group<S>) -> Group<S> {
    let last = S::f64s::splat(simd, LAST);
    let size = each!(i => z[i].abs().simd_gt(LAST).select(last, z[i].abs()));
    let inverse = each!(i => S::f64s::splat(simd, 1.0) / (size[i] + 5.0));
    let rest = either_polynomial::<S, _, FUSED>(&TAIL, each!(i => (size[i] - 5.0) * inverse[i]));
    // The square of 26 bits is exact. Rounding z² itself would cost three digits of the far tail.
    let high = each!(i => S::f64s::from_bits(size[i].to_bits() & (u64::MAX << 27)));
    let main = exp_group::<S, FUSED>(simd, each!(i => high[i] * high[i] * -0.5));
    let small = each!(i => (size[i] - high[i]) * (size[i] + high[i]));
    let correction = either_polynomial::<S, _, FUSED>(&[-1.0 / 48.0, 0.125, -0.5, 1.0], small);
    each!(i => {
        let tail = rest[i] * inverse[i] * correction[i] * main[i];
        z[i].simd_gt(0.0).select(-tail + 1.0, tail)
    })
}

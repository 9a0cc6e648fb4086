//! The normal quantile by Wichura's three rational approximations (Algorithm AS 241, Applied
//! Statistics 37, 1988), whose own error is about 1e-16.

use fearless_simd::{Simd, prelude::*};

use crate::{
    cache::{LARGE_BYTES, LINE, prefetch},
    exponential::ln_group,
    lanes::{self, Group, MAX_LANES, WAYS, all, each, polynomial},
    level::dispatch,
};

/// Numerator and denominator, highest power first.
type Rational = [[f64; 8]; 2];

/// For |p - 1/2| ≤ 0.425, in powers of 0.425² - (p - 1/2)².
#[rustfmt::skip]
const CENTER: Rational = [
    [2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665],
    [5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0],
];

/// For r = sqrt(-ln min(p, 1 - p)) ≤ 5, in powers of r - 1.6.
#[rustfmt::skip]
const NEAR_TAIL: Rational = [
    [7.745450142783414e-4, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835],
    [1.0507500716444169e-9, 5.475938084995345e-4, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0],
];

/// For r > 5, in powers of r - 5.
#[rustfmt::skip]
const FAR_TAIL: Rational = [
    [2.0103343992922881e-7, 2.7115555687434876e-5, 0.0012426609473880784, 0.026532189526576124,
     0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103],
    [2.0442631033899397e-15, 1.421511758316446e-7, 1.8463183175100548e-5, 7.868691311456133e-4,
     0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0],
];

/// Values handled between two visits to the tails.
const BATCH: usize = 512;

/// Replaces each probability p with Φ⁻¹(p), the standard normal quantile.
///
/// The relative error is below 1e-14 on all of (0, 1), subnormal numbers included. 0 and 1 give
/// -∞ and ∞, and anything outside [0, 1] gives NaN.
pub fn normal_quantile(values: &mut [f64]) {
    dispatch!(simd => {
        let mut tails = [0.5; BATCH + WAYS * MAX_LANES];
        let is_large = size_of_val(values) > LARGE_BYTES;
        for batch in values.chunks_mut(BATCH) {
            quantiles(simd, batch, &mut tails, is_large);
        }
    });
}

/// [`normal_quantile`] of a single probability, with the same bits.
#[inline]
pub fn one_normal_quantile(p: f64) -> f64 {
    let q = p - 0.5;
    if q.abs() > 0.425 {
        return one_tail(p);
    }
    let r = -(q * q) + 0.180625;
    let [above, below] = CENTER.map(|terms| terms[1..].iter().fold(terms[0], |sum, c| sum * r + c));
    q * (above / below)
}

fn one_tail(p: f64) -> f64 {
    let mut value = [p];
    dispatch!(simd => lanes::map(simd, &mut value, #[inline(always)] |p| tail(simd, p)));
    value[0]
}

/// Only 15% of uniform values lie in a tail, but most vectors hold one. So those values are packed
/// into vectors of their own, and only these pay for a logarithm and a root.
#[inline(always)]
fn quantiles<S: Simd>(simd: S, batch: &mut [f64], tails: &mut [f64], is_large: bool) {
    let (width, group) = (S::f64s::LEN, WAYS * S::f64s::LEN);
    let mut count = 0;
    for values in batch.chunks(group) {
        for p in lanes::load(simd, values) {
            let in_tail = in_tail::<S>(p);
            compress(simd, p, in_tail).store_slice(&mut tails[count..count + width]);
            count += in_tail.to_bitmask().count_ones() as usize;
        }
    }
    tails[count..count + group].fill(0.5);
    lanes::map(
        simd,
        &mut tails[..count.next_multiple_of(group)],
        #[inline(always)]
        |p| tail(simd, p),
    );
    let (mut next, mut ahead) = (0, batch.as_ptr_range().end);
    lanes::map(
        simd,
        batch,
        #[inline(always)]
        |p| {
            // The first pass over the next batch has too little work to hide its loads behind.
            if is_large {
                (0..group / LINE).for_each(|line| prefetch(ahead.wrapping_add(line * LINE)));
                ahead = ahead.wrapping_add(group);
            }
            let q = each!(i => p[i] - 0.5);
            let ratio = rational::<S>(&CENTER, each!(i => -(q[i] * q[i]) + 0.180625));
            each!(i => {
                let in_tail = in_tail::<S>(p[i]);
                let from_tails = S::f64s::from_slice(simd, &tails[next..next + width]);
                next += in_tail.to_bitmask().count_ones() as usize;
                expand(simd, from_tails, in_tail, q[i] * ratio[i])
            })
        },
    );
}

/// Moves the chosen lanes to the front. SSE2 has no shuffle for that, and two lanes need none.
#[inline(always)]
fn compress<S: Simd>(simd: S, values: S::f64s, chosen: S::mask64s) -> S::f64s {
    if S::f64s::LEN > 2 {
        return values.compress(chosen);
    }
    chosen.select(values, S::f64s::splat(simd, values[1]))
}

/// Undoes [`compress`], and takes the lanes that are not chosen from `others`.
#[inline(always)]
fn expand<S: Simd>(simd: S, values: S::f64s, chosen: S::mask64s, others: S::f64s) -> S::f64s {
    if S::f64s::LEN > 2 {
        return values.expand_merge(chosen, others);
    }
    let second = values[chosen.to_bitmask() as usize & 1];
    chosen.select(S::f64s::from_fn(simd, |lane| if lane == 0 { values[0] } else { second }), others)
}

#[inline(always)]
fn in_tail<S: Simd>(p: S::f64s) -> S::mask64s {
    (p - 0.5).abs().simd_gt(0.425)
}

#[inline(always)]
fn tail<S: Simd>(simd: S, p: Group<S>) -> Group<S> {
    let log = ln_group::<S, false>(simd, each!(i => p[i].min(-p[i] + 1.0)));
    let r = each!(i => (-log[i]).sqrt());
    let mut z = rational::<S>(&NEAR_TAIL, each!(i => r[i] - 1.6));
    let near = each!(i => r[i].simd_le(5.0));
    if !all::<S>(near) {
        let far = rational::<S>(&FAR_TAIL, each!(i => r[i] - 5.0));
        z = each!(i => near[i].select(z[i], r[i].is_infinite().select(r[i], far[i])));
    }
    each!(i => z[i].copysign(p[i] - 0.5))
}

#[inline(always)]
fn rational<S: Simd>([top, bottom]: &Rational, x: Group<S>) -> Group<S> {
    let (above, below) = (polynomial::<S, _>(top, x), polynomial::<S, _>(bottom, x));
    each!(i => above[i] / below[i])
}

//! Moving slices of any length in and out of vectors.

use fearless_simd::{Simd, SimdInto, prelude::*};

/// The lanes of the widest vector.
pub(crate) const MAX_LANES: usize = 8;

/// Vectors that go through a kernel side by side. One alone would leave the CPU waiting, since each
/// step of a polynomial needs the one before.
pub(crate) const WAYS: usize = 4;

/// Adding this rounds a number below 2^51 to an integer, and leaves that in the last bits.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;

pub(crate) type Group<S> = [<S as Simd>::f64s; WAYS];

/// An array of `$step` for each `$i` below [`WAYS`]. A closure might not be inlined, and would then
/// lose the instruction set of its caller.
macro_rules! each {
    ($i:ident => $step:expr) => {
        [
            {
                let $i = 0;
                $step
            },
            {
                let $i = 1;
                $step
            },
            {
                let $i = 2;
                $step
            },
            {
                let $i = 3;
                $step
            },
        ]
    };
}
pub(crate) use each;

/// The polynomial with these coefficients, highest power first.
#[inline(always)]
pub(crate) fn polynomial<S: Simd, const N: usize>(
    coefficients: &[f64; N],
    x: Group<S>,
) -> Group<S> {
    let mut sum = each!(i => x[i] * coefficients[0] + coefficients[1]);
    for &coefficient in &coefficients[2..] {
        sum = each!(i => sum[i] * x[i] + coefficient);
    }
    sum
}

/// a × b + c, rounded once if `FUSED`. A kernel that fuses must run under `dispatch_fused`.
#[inline(always)]
pub(crate) fn multiply_add<S: Simd, const FUSED: bool>(
    a: S::f64s,
    b: impl SimdInto<S::f64s, S>,
    c: impl SimdInto<S::f64s, S>,
) -> S::f64s {
    let simd = a.token();
    let (b, c) = (b.simd_into(simd), c.simd_into(simd));
    if !FUSED {
        a * b + c
    } else if !cfg!(target_arch = "aarch64") && S::f64s::LEN == 2 {
        // SSE2 and WebAssembly have no such instruction. Here the compiler uses one if the CPU has it,
        // and otherwise calls a function. The vector form's emulation takes minutes to compile.
        S::f64s::from_slice(simd, &[a[0].mul_add(b[0], c[0]), a[1].mul_add(b[1], c[1])])
    } else {
        a.mul_add_precise(b, c)
    }
}

/// a × b + c, rounded once.
#[inline(always)]
pub(crate) fn fused<S: Simd>(
    a: S::f64s,
    b: impl SimdInto<S::f64s, S>,
    c: impl SimdInto<S::f64s, S>,
) -> S::f64s {
    multiply_add::<S, true>(a, b, c)
}

/// [`polynomial`] with fused steps.
#[inline(always)]
pub(crate) fn fused_polynomial<S: Simd, const N: usize>(
    coefficients: &[f64; N],
    x: Group<S>,
) -> Group<S> {
    // Two shorter chains of steps, for the even and the odd powers, keep more of the CPU busy.
    let square = each!(i => x[i] * x[i]);
    let mut leading = each!(i => fused::<S>(square[i], coefficients[0], coefficients[2]));
    let mut trailing = each!(i => fused::<S>(square[i], coefficients[1], coefficients[3]));
    let (pairs, last) = coefficients[4..].as_chunks::<2>();
    for &[first, second] in pairs {
        leading = each!(i => fused::<S>(leading[i], square[i], first));
        trailing = each!(i => fused::<S>(trailing[i], square[i], second));
    }
    let sum = each!(i => fused::<S>(leading[i], x[i], trailing[i]));
    match last {
        &[last] => each!(i => fused::<S>(sum[i], x[i], last)),
        _ => sum,
    }
}

#[inline(always)]
pub(crate) fn either_polynomial<S: Simd, const N: usize, const FUSED: bool>(
    coefficients: &[f64; N],
    x: Group<S>,
) -> Group<S> {
    if FUSED {
        fused_polynomial::<S, N>(coefficients, x)
    } else {
        polynomial::<S, N>(coefficients, x)
    }
}

#[inline(always)]
pub(crate) fn all<S: Simd>(masks: [S::mask64s; WAYS]) -> bool {
    (masks[0] & masks[1] & masks[2] & masks[3]).all_true()
}

/// Writes as many lanes as `out` holds, which is at most a group.
#[inline(always)]
pub(crate) fn store<S: Simd>(group: Group<S>, out: &mut [f64]) {
    let lanes = S::f64s::LEN;
    if out.len() == WAYS * lanes {
        each!(i => group[i].store_slice(&mut out[i * lanes..][..lanes]));
    } else {
        let mut whole = [0.0; WAYS * MAX_LANES];
        each!(i => group[i].store_slice(&mut whole[i * lanes..][..lanes]));
        out.copy_from_slice(&whole[..out.len()]);
    }
}

/// Reads up to a group. Missing lanes get a value that takes every kernel's quickest path.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f64]) -> Group<S> {
    let lanes = S::f64s::LEN;
    if values.len() == WAYS * lanes {
        return each!(i => S::f64s::from_slice(simd, &values[i * lanes..][..lanes]));
    }
    let mut whole = [0.5; WAYS * MAX_LANES];
    whole[..values.len()].copy_from_slice(values);
    each!(i => S::f64s::from_slice(simd, &whole[i * lanes..][..lanes]))
}

/// Applies `kernel` to all of `values`, in place.
#[inline(always)]
pub(crate) fn map<S: Simd>(
    simd: S,
    values: &mut [f64],
    mut kernel: impl FnMut(Group<S>) -> Group<S>,
) {
    let mut chunks = values.chunks_exact_mut(WAYS * S::f64s::LEN);
    for chunk in &mut chunks {
        store::<S>(kernel(load(simd, chunk)), chunk);
    }
    let rest = chunks.into_remainder();
    if !rest.is_empty() {
        store::<S>(kernel(load(simd, rest)), rest);
    }
}

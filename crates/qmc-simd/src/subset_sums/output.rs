//! The forms in which a word can be written.

use fearless_simd::{Simd, prelude::*};

/// With these bits set, a word is the mantissa of a number in [1, 2).
const ONE: u64 = 1f64.to_bits();

pub(super) trait Output: Copy {
    type Value: Copy + Default;

    /// Whether a value may be written twice, or a vector off a cache line.
    const FLEXIBLE: bool = true;

    fn one(self, word: u64, out: &mut Self::Value);

    /// Writes two vectors of words, since it takes two to fill a vector of `f32`.
    fn pair<S: Simd>(self, words: [S::u64s; 2], out: &mut [Self::Value]);
}

#[derive(Clone, Copy)]
pub(super) struct Word;

impl Output for Word {
    type Value = u64;

    #[inline(always)]
    fn one(self, word: u64, out: &mut u64) {
        *out = word;
    }

    #[inline(always)]
    fn pair<S: Simd>(self, [first, second]: [S::u64s; 2], out: &mut [u64]) {
        first.store_slice(&mut out[..S::u64s::LEN]);
        second.store_slice(&mut out[S::u64s::LEN..]);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Double {
    offset: f64,
}

impl Double {
    pub(super) fn new(centered: bool) -> Self {
        Self { offset: if centered { 1.0 - f64::EPSILON / 2.0 } else { 1.0 } }
    }
}

impl Output for Double {
    type Value = f64;

    #[inline(always)]
    fn one(self, word: u64, out: &mut f64) {
        *out = f64::from_bits(word ^ ONE) - self.offset;
    }

    #[inline(always)]
    fn pair<S: Simd>(self, [first, second]: [S::u64s; 2], out: &mut [f64]) {
        (S::f64s::from_bits(first ^ ONE) - self.offset).store_slice(&mut out[..S::u64s::LEN]);
        (S::f64s::from_bits(second ^ ONE) - self.offset).store_slice(&mut out[S::u64s::LEN..]);
    }
}

/// The bits of a word that an `f32` has no room for.
const CUT: u64 = (1 << 28) - 1;

#[derive(Clone, Copy)]
pub(super) struct Single {
    /// Adding this to the cut bits carries into the last kept bit, if anything was cut off.
    carry: u64,
}

impl Single {
    pub(super) fn new(centered: bool) -> Self {
        Self { carry: CUT + u64::from(centered) }
    }

    #[inline(always)]
    fn wide<S: Simd>(self, words: S::u64s) -> S::f64s {
        S::f64s::from_bits((words | ((words & CUT) + self.carry)) & !CUT | ONE) - 1.0
    }
}

impl Output for Single {
    type Value = f32;

    #[inline(always)]
    fn one(self, word: u64, out: &mut f32) {
        *out = (f64::from_bits((word | ((word & CUT) + self.carry)) & !CUT | ONE) - 1.0) as f32;
    }

    #[inline(always)]
    fn pair<S: Simd>(self, [first, second]: [S::u64s; 2], out: &mut [f32]) {
        self.wide::<S>(first).narrow(self.wide::<S>(second)).store_slice(out);
    }
}

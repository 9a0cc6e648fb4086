//! The keyed nested uniform scramble.
//!
//! A node of the tree is a string of leading digits, and needs a permutation of its own. Drawing
//! them one at a time would be slow, so they are drawn together:
//!
//! - Where a permutation sends 0 comes from the *tail* of the node's string without its trailing
//!   zeros. That is one random word, with a digit for each node down the path of zeros.
//! - Where it sends the other digits is drawn apart from that.
//!
//! Each node still gets an independent, uniform permutation, but a run of zeros costs one draw, and
//! the points of a net end in such a run.

use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{Scrambled, scrambled::WordMap, shuffle};

/// Owen's nested uniform scramble: each digit is permuted in a way that depends on all before it.
///
/// Each permutation is derived from a key when it is needed, so nothing is stored and any number of
/// points can be taken. It has the variance of [`LinearMatrix`](crate::LinearMatrix) and errors
/// that are close to normal, so it is the better choice for estimating a variance. It costs a few
/// nanoseconds a coordinate in base 2, and tens in other bases.
#[derive(Clone, Copy, Debug, Default)]
pub struct Nested;

impl<P: DigitalSequence> Randomization<P> for Nested {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        Ok(Scrambled::mapped(points, KeyedTree(seed.named("nus"))))
    }
}

pub(crate) struct KeyedTree(pub(crate) Seed);

impl WordMap for KeyedTree {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]) {
        let seed = self.0.child(coordinate as u64);
        if radix == Radix::BINARY {
            for batch in words.chunks_mut(BATCH) {
                qmc_simd::vectorize(
                    #[inline(always)]
                    || binary(seed, batch),
                );
            }
        } else {
            words.iter_mut().for_each(|word| *word = general(seed, radix, *word));
        }
    }
}

fn general(seed: Seed, radix: Radix, word: u64) -> u64 {
    let base = u64::from(radix.base());
    let (mut result, mut rest, mut weight) = (0, word, radix.cells());
    // What the digits not yet settled become if they are all 0.
    let mut tail = seed.below(0, weight);
    while rest != 0 {
        weight /= base;
        if rest < weight {
            continue;
        }
        let digit = rest / weight;
        // The node is named by its string followed by a 1, since its string alone may end in zeros.
        let others = seed.child(word - rest + weight);
        let step = 1 + u64::from(shuffle::image(others, radix.base() - 1, digit as u32 - 1));
        let settled = tail / weight;
        result += (settled - settled % base + (settled + step) % base) * weight;
        rest -= digit * weight;
        tail = seed.below(word - rest, weight);
    }
    result + tail
}

const BATCH: usize = 256;

/// In base 2 a permutation is one bit, flip or not, so one random word holds a whole subtree. Its
/// nodes are numbered from 1 by level: the node of a path is a 1 followed by the path's digits.
#[inline(always)]
fn binary(seed: Seed, words: &mut [u64]) {
    let (mut tops, mut flips) = ([0; BATCH], [0; BATCH]);
    let mut used = 0;
    for (top, word) in tops.iter_mut().zip(&*words) {
        *top = (word >> DEEP_DIGITS) as u32;
        used |= word;
    }
    top_flips(seed.word(u64::MAX), seed.word(u64::MAX - 1), &mut tops[..words.len()]);
    let flips = &mut flips[..words.len()];
    // The digits whose flips are not yet settled.
    let mut open = DEEP_DIGITS;
    while used & ((1 << open) - 1) != 0 {
        let levels = open.min(6);
        deep_flips(seed, open, levels, words, flips);
        open -= levels;
    }
    for ((word, flips), &top) in words.iter_mut().zip(flips).zip(&tops) {
        *word ^=
            u64::from(top) << DEEP_DIGITS | *flips | seed.word(name(*word)) & ((1 << open) - 1);
    }
}

/// The first digits are in use for most sizes, and fit in 32 bits, where vectors hold twice as
/// many.
const TOP_DIGITS: u32 = 25;
const DEEP_DIGITS: u32 = Radix::BINARY.digits() as u32 - TOP_DIGITS;

/// Replaces the top digits of each word with their flips, from five subtrees of five levels.
#[inline(always)]
fn top_flips(key: u64, other_key: u64, tops: &mut [u32]) {
    let keys = [key as u32, (key >> 32) as u32, other_key as u32, (other_key >> 32) as u32];
    for top in tops {
        // The mask changes nothing, but shows the compiler that all words share their first subtree.
        let leaf = *top & ((1 << TOP_DIGITS) - 1) | 1 << TOP_DIGITS;
        let subtree = |below: u32| {
            let (nodes, path) = (hash(keys, leaf >> (below + 5)), leaf >> below & 31 | 32);
            let flip = |rest: u32| (nodes >> (path >> (rest + 1)) & 1) << (below + rest);
            flip(4) | flip(3) | flip(2) | flip(1) | flip(0)
        };
        *top = subtree(20) | subtree(15) | subtree(10) | subtree(5) | subtree(0);
    }
}

/// A keyed hash of 32 bits, with the constants of Wellons's `triple32`.
#[inline(always)]
fn hash(keys: [u32; 4], mut x: u32) -> u32 {
    x = (x ^ x >> 17 ^ keys[0]).wrapping_mul(0xed5a_d4bb);
    x = (x ^ x >> 11 ^ keys[1]).wrapping_mul(0xac4c_1b51);
    x = (x ^ x >> 15 ^ keys[2]).wrapping_mul(0x3184_8bab);
    x ^ x >> 14 ^ keys[3]
}

/// Adds the flips of the first `levels` of the last `open` digits.
#[inline(always)]
fn deep_flips(seed: Seed, open: u32, levels: u32, words: &[u64], flips: &mut [u64]) {
    /// These nodes lie on the subtree's path of zeros, and take their flips from the tail alone.
    const ZERO_PATH: u64 = 1 << 1 | 1 << 2 | 1 << 4 | 1 << 8 | 1 << 16 | 1 << 32;
    let below = open - levels;
    for (flips, word) in flips.iter_mut().zip(words) {
        let (root, path) = (word >> open << open, (word << 6 >> open) & 63 | 64);
        let nodes = seed.word(name(root | u64::from(open) << 52)) & !ZERO_PATH;
        let flip = |rest: u32| (nodes >> (path >> (rest + 1)) & 1) << rest;
        let six = flip(5) | flip(4) | flip(3) | flip(2) | flip(1) | flip(0);
        let tail = seed.word(name(root)) >> below & ((1 << levels) - 1);
        *flips |= (six >> (6 - levels) ^ tail) << below;
    }
}

/// Strings differ in their first digits, and a hash does best when its inputs differ in their last.
#[inline(always)]
fn name(string: u64) -> u64 {
    string.rotate_right(DEEP_DIGITS)
}

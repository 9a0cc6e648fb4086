//! The affine map behind the linear matrix scramble and the coarse scramble.

use qmc_core::{Radix, Seed};

use crate::{
    digit_ring::{DigitRing, random_digits},
    scrambled::WordMap,
};

const DIGITS: usize = Radix::BINARY.digits();

/// Multiplies digits by a random matrix, and adds random digits. The matrix has invertible blocks
/// on its diagonal, uniform entries below them and zeros above.
pub(crate) struct BlockTriangular {
    pub(crate) seed: Seed,
    /// The size of the blocks in each coordinate, from 1 to 52. Missing ones are 1.
    pub(crate) block_sizes: Vec<usize>,
}

impl WordMap for BlockTriangular {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]) {
        let seed = self.seed.child(coordinate as u64);
        let block = self.block_sizes.get(coordinate).copied().unwrap_or(1);
        if radix == Radix::BINARY {
            binary(seed, block, words)
        } else {
            general(seed, radix, block, words)
        }
    }
}

fn binary(seed: Seed, block: usize, words: &mut [u64]) {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            // The column for the digit at `bit` has a 1 there, and random digits after it.
            let mut matrix = [0; DIGITS];
            for (bit, column) in matrix.iter_mut().enumerate() {
                *column = (seed.word(bit as u64) | 1 << 63) >> (63 - bit);
            }
            if block > 1 {
                fill_diagonal(seed, block, &mut matrix);
            }
            multiply_add(&matrix, seed.word(DIGITS as u64) >> 12, words);
        },
    );
}

/// Overwrites the diagonal with invertible blocks. The last block may be cut short.
fn fill_diagonal(seed: Seed, block: usize, matrix: &mut [u64; DIGITS]) {
    let mut draws = (DIGITS as u64 + 1..).map(|k| seed.word(k) >> (64 - block));
    for first in (0..DIGITS).step_by(block) {
        let (top, mut reduced) = (DIGITS - first, Vec::with_capacity(block));
        // Drawing each column until it is independent of the earlier ones makes the block uniform.
        let independent = draws.by_ref().filter(|&draw| {
            let rest = reduced.iter().fold(draw, |rest: u64, other| rest.min(rest ^ other));
            reduced.extend(Some(rest).filter(|&rest| rest != 0));
            rest != 0
        });
        for (column, entries) in matrix[..top].iter_mut().rev().take(block).zip(independent) {
            let below = (1 << top.saturating_sub(block)) - 1;
            *column = *column & below | (entries << (64 - block)) >> (64 - top);
        }
    }
}

/// Replaces each word with `matrix` times it plus `shift`, over GF(2).
#[inline(always)]
fn multiply_add(matrix: &[u64; DIGITS], shift: u64, words: &mut [u64]) {
    const GROUP: usize = 32;
    /// Digits that are taken in one pass over a group.
    const PASS: usize = 13;
    for group in words.chunks_mut(GROUP) {
        let mut inputs = [0; GROUP];
        inputs[..group.len()].copy_from_slice(group);
        let mut sums = [shift; GROUP];
        // Early points of a sequence have few digits.
        let last_digit = inputs.iter().fold(0, |any, word| any | word).trailing_zeros() as usize;
        for (pass, columns) in
            matrix.as_chunks::<PASS>().0.iter().enumerate().skip(last_digit / PASS)
        {
            for (sum, input) in sums.iter_mut().zip(&inputs) {
                let digits = input >> (pass * PASS);
                for (bit, &column) in columns.iter().enumerate() {
                    *sum ^= if digits & 1 << bit != 0 { column } else { 0 };
                }
            }
        }
        group.copy_from_slice(&sums[..group.len()]);
    }
}

fn general(seed: Seed, radix: Radix, block: usize, words: &mut [u64]) {
    let (ring, len) = (DigitRing::new(radix), radix.digits());
    let mut digits = random_digits(seed, radix);
    let mut draw = |count| digits.by_ref().take(count).collect::<Vec<_>>();
    let shift = draw(len);
    // Each column, with the row at which it starts.
    let mut columns = Vec::new();
    for first in (0..len).step_by(block) {
        let diagonal = loop {
            let lines: Vec<_> = (0..block).map(|_| draw(block)).collect();
            if ring.is_invertible(lines.clone()) {
                break lines;
            }
        };
        columns.extend(
            diagonal
                .into_iter()
                .map(|top| (first, [top, draw(len.saturating_sub(first + block))].concat())),
        );
    }
    let mut sums = shift.clone();
    for word in words {
        sums.copy_from_slice(&shift);
        for (&digit, (first, column)) in radix.unpack(*word, &mut [0; _]).iter().zip(&columns) {
            if digit != 0 {
                sums[*first..]
                    .iter_mut()
                    .zip(column)
                    .for_each(|(sum, &entry)| *sum = ring.add(*sum, ring.mul(digit, entry)));
            }
        }
        *word = radix.pack(sums.iter().copied());
    }
}

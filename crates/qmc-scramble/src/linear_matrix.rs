use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{Scrambled, scrambled::WordMap};

const DIGITS: usize = Radix::BINARY.digits();

/// Matoušek's linear matrix scramble, followed by a digital shift.
///
/// The digits of each coordinate are multiplied by a random, invertible, lower triangular matrix.
/// This keeps the t-value of a net and has the variance of nested uniform scrambling, at no cost
/// per point. Its errors have heavier tails, though: a variance estimated from few replicates
/// tends to be too small.
///
/// It needs digits, so it does not compile for a point set that has none:
///
/// ```compile_fail,E0277
/// use qmc_core::{Randomization, Seed};
/// use qmc_scramble::{Independent, LinearMatrix};
///
/// let points = Independent::new(2, Seed::new(1)).unwrap();
/// LinearMatrix.randomize(points, Seed::new(2));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct LinearMatrix;

impl<P: DigitalSequence> Randomization<P> for LinearMatrix {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        Scrambled::affine(points, Triangular(seed.named("lms")))
    }
}

struct Triangular(Seed);

impl WordMap for Triangular {
    fn apply(&self, coordinate: usize, _radix: Radix, words: &mut [u64]) {
        let seed = self.0.child(coordinate as u64);
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                // The column for the digit at `bit` has a 1 there, and random digits after it.
                let mut matrix = [0; DIGITS];
                for (bit, column) in matrix.iter_mut().enumerate() {
                    *column = (seed.word(bit as u64) | 1 << 63) >> (63 - bit);
                }
                multiply_add(&matrix, seed.word(DIGITS as u64) >> 12, words);
            },
        );
    }
}

/// Replaces each word with `matrix` times it plus `shift`, over GF(2).
#[inline(always)]
fn multiply_add(matrix: &[u64; DIGITS], shift: u64, words: &mut [u64]) {
    const GROUP: usize = 32;
    for group in words.chunks_mut(GROUP) {
        let mut inputs = [0; GROUP];
        inputs[..group.len()].copy_from_slice(group);
        let mut sums = [shift; GROUP];
        // Early points of a sequence have few digits.
        let last_digit = inputs.iter().fold(0, |any, word| any | word).trailing_zeros() as usize;
        for (bit, &column) in matrix.iter().enumerate().skip(last_digit) {
            for i in 0..GROUP {
                sums[i] ^= if inputs[i] & 1 << bit != 0 { column } else { 0 };
            }
        }
        group.copy_from_slice(&sums[..group.len()]);
    }
}

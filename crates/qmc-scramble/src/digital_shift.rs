use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{Scrambled, scrambled::WordMap};

/// The digital shift: the same random digits are added, without carry, to every point.
///
/// Keeps the t-value of a net. It is the cheapest randomization to draw, but its variance falls
/// only like n^-2 where that of a scramble falls like n^-3.
#[derive(Clone, Copy, Debug, Default)]
pub struct DigitalShift;

impl<P: DigitalSequence> Randomization<P> for DigitalShift {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        Scrambled::affine(points, AddDigits(seed.named("digital-shift")))
    }
}

struct AddDigits(Seed);

impl WordMap for AddDigits {
    fn apply(&self, coordinate: usize, _radix: Radix, words: &mut [u64]) {
        let shift = self.0.child(coordinate as u64).word(0) >> 12;
        words.iter_mut().for_each(|word| *word ^= shift);
    }
}

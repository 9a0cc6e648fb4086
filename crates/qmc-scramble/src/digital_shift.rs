use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{
    Scrambled,
    digit_ring::{DigitRing, random_digits},
    scrambled::WordMap,
};

/// The digital shift: the same random digits are added, without carry, to every point.
///
/// Keeps the t-value of a net. It is the cheapest randomization to draw, but its variance falls
/// only like n^-2 where that of a scramble falls like n^-3.
#[derive(Clone, Copy, Debug, Default)]
pub struct DigitalShift;

impl<P: DigitalSequence> Randomization<P> for DigitalShift {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        Ok(Scrambled::affine(points, AddDigits(seed.named("digital-shift"))))
    }
}

struct AddDigits(Seed);

impl WordMap for AddDigits {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]) {
        let seed = self.0.child(coordinate as u64);
        if radix == Radix::BINARY {
            let shift = seed.word(0) >> 12;
            return words.iter_mut().for_each(|word| *word ^= shift);
        }
        let ring = DigitRing::new(radix);
        let shift: Vec<u32> = random_digits(seed, radix).take(radix.digits()).collect();
        for word in words {
            *word = radix.pack(
                radix.unpack(*word, &mut [0; _]).iter().zip(&shift).map(|(&a, &b)| ring.add(a, b)),
            );
        }
    }

    fn is_digitwise(&self) -> bool {
        true
    }
}

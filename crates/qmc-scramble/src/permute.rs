use std::sync::OnceLock;

use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{Scrambled, scrambled::WordMap, shuffle};

/// Random digit permutations: one for each digit of each coordinate, the same for all points.
///
/// This is the usual randomization of Halton's points, and undoes the way their large bases line
/// up. In base 2 it is a digital shift.
#[derive(Clone, Copy, Debug, Default)]
pub struct Permute;

impl<P: DigitalSequence> Randomization<P> for Permute {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        let dim = points.dim();
        let map = Permutations {
            seed: seed.named("permute"),
            coordinates: (0..dim).map(|_| OnceLock::new()).collect(),
        };
        let is_affine = (0..dim).all(|j| points.radix(j) == Radix::BINARY);
        Ok(if is_affine { Scrambled::affine(points, map) } else { Scrambled::mapped(points, map) })
    }
}

/// Larger permutations are not written out: those of 10000 dimensions would take gigabytes.
const MAX_TABLE: u32 = 1024;

struct Permutations {
    seed: Seed,
    coordinates: Vec<OnceLock<Vec<Place>>>,
}

/// One digit of a coordinate.
struct Place {
    seed: Seed,
    weight: u64,
    /// Made when a word first has this digit or a later one, and never above `MAX_TABLE`.
    table: OnceLock<Vec<u32>>,
    /// What a word gains from this digit and all later ones, if they are all 0.
    zeros: u64,
}

fn places(seed: Seed, radix: Radix) -> Vec<Place> {
    let (base, mut zeros) = (radix.base(), 0);
    let place = |k: u32| {
        let (seed, weight) = (seed.child(k.into()), u64::from(base).pow(k));
        let zero = if base <= MAX_TABLE {
            shuffle::partner(seed, base, 0)
        } else {
            shuffle::image(seed, base, 0)
        };
        zeros += weight * u64::from(zero);
        Place { seed, weight, table: OnceLock::new(), zeros }
    };
    let mut places: Vec<Place> = (0..radix.digits() as u32).map(place).collect();
    places.reverse();
    places
}

impl WordMap for Permutations {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]) {
        let seed = || self.seed.child(coordinate as u64);
        if radix == Radix::BINARY {
            let shift = seed().word(0) >> 12;
            return words.iter_mut().for_each(|word| *word ^= shift);
        }
        let places = self.coordinates[coordinate].get_or_init(|| places(seed(), radix));
        if radix.base() <= MAX_TABLE {
            words.iter_mut().for_each(|word| *word = by_tables(places, radix.base(), *word));
        } else {
            words.chunks_mut(BATCH).for_each(|batch| by_shuffles(places, radix.base(), batch));
        }
    }

    fn is_digitwise(&self) -> bool {
        true
    }
}

fn by_tables(places: &[Place], base: u32, mut rest: u64) -> u64 {
    let mut word = 0;
    for place in places {
        if rest == 0 {
            return word + place.zeros;
        }
        let table = place.table.get_or_init(|| shuffle::table(place.seed, base));
        word += place.weight * u64::from(table[(rest / place.weight) as usize]);
        rest %= place.weight;
    }
    word
}

const BATCH: usize = 256;

/// A digit at a time for many words, so that the shuffle vectorizes.
fn by_shuffles(places: &[Place], base: u32, words: &mut [u64]) {
    let (mut rests, mut digits) = ([0; BATCH], [0; BATCH]);
    let (rests, digits) = (&mut rests[..words.len()], &mut digits[..words.len()]);
    rests.swap_with_slice(words);
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            for place in places {
                if rests.iter().fold(0, |any, rest| any | rest) == 0 {
                    return words.iter_mut().for_each(|word| *word += place.zeros);
                }
                for (digit, rest) in digits.iter_mut().zip(&mut *rests) {
                    (*digit, *rest) = ((*rest / place.weight) as u32, *rest % place.weight);
                }
                shuffle::swap_or_not(place.seed, base, digits);
                words
                    .iter_mut()
                    .zip(&*digits)
                    .for_each(|(word, &digit)| *word += place.weight * u64::from(digit));
            }
        },
    );
}

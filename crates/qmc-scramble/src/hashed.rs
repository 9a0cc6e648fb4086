use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{Scrambled, nested::KeyedTree, scrambled::WordMap};

/// A fast approximation to the nested uniform scramble, by hashing, in Burley's manner.
///
/// It is not the exact scramble: a few keys settle the whole tree, so its nodes are not all
/// independent. But each coordinate has keys of its own, and any one or two points have just the
/// distribution that [`Nested`](crate::Nested) gives them. So estimates are unbiased and have the
/// same variance, and only their higher moments differ.
///
/// The short cut exists only in base 2. Coordinates in other bases get the exact scramble.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hashed;

impl<P: DigitalSequence> Randomization<P> for Hashed {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        let seed = seed.named("hashed");
        let keys = |j| std::array::from_fn(|k| seed.child(j).word(k as u64));
        let keys = (0..points.dim() as u64).map(keys).collect();
        Ok(Scrambled::mapped(points, Hash { keys, other_bases: KeyedTree(seed) }))
    }
}

struct Hash {
    keys: Vec<[u64; 6]>,
    other_bases: KeyedTree,
}

impl WordMap for Hash {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]) {
        if radix != Radix::BINARY {
            return self.other_bases.apply(coordinate, radix, words);
        }
        let [a, b, c, d, e, f] = self.keys[coordinate];
        qmc_simd::vectorize(
            #[inline(always)]
            move || {
                for word in words {
                    // With the digits reversed, sums and products let each digit sway only later
                    // ones. One random sum and one random odd factor already make pairs exact.
                    let mut word_rev = (*word << 12).reverse_bits();
                    word_rev = word_rev.wrapping_add(a).wrapping_mul(b | 1);
                    word_rev ^= word_rev.wrapping_mul(c << 1);
                    word_rev = word_rev.wrapping_add(d).wrapping_mul(e | 1);
                    word_rev ^= word_rev.wrapping_mul(f << 1);
                    *word = word_rev.reverse_bits() >> 12;
                }
            },
        );
    }
}

use bitvec::{field::BitField, vec::BitVec};
use qmc_core::{DigitalSequence, Error, Radix, Randomization, Seed};

use crate::{Scrambled, nested::KeyedTree, scrambled::WordMap, shuffle};

/// Owen's nested uniform scramble, with the permutations for n points drawn in advance and stored.
///
/// For n = 2^m points in s dimensions, that is s (n - 1) bits. Digits past the stored tree are
/// scrambled as [`Nested`](crate::Nested) does, so they are uniform, and points past the n-th are
/// valid too. The two forms have the same distribution. This is the textbook one; the keyed one is
/// faster, and its points do not depend on n.
#[derive(Clone, Copy, Debug)]
pub struct StoredNested {
    n: u64,
}

impl StoredNested {
    /// A scramble whose trees have as many leaves as fit in `n`.
    pub fn new(n: u64) -> Self {
        Self { n }
    }

    fn draw(&self, points: &impl DigitalSequence, seed: Seed) -> Result<StoredTrees, Error> {
        let shapes: Vec<Shape> =
            (0..points.dim()).map(|j| Shape::new(points.radix(j), self.n)).collect();
        let bits = shapes.iter().fold(0u64, |sum, shape| sum.saturating_add(shape.bits()));
        let (what, remedy) =
            ("number of bits in a stored scramble", "use the keyed form, which stores none");
        Error::check_size(what, bits.max(1), 1 << 31, remedy)?;
        let seed = seed.named("nus-stored");
        let trees =
            (0..).zip(shapes).map(|(j, shape)| (shape, shape.draw(seed.child(j)))).collect();
        Ok(StoredTrees { trees, below: KeyedTree(seed.named("below")) })
    }
}

impl<P: DigitalSequence> Randomization<P> for StoredNested {
    type Output = Scrambled<P>;

    /// # Errors
    ///
    /// [`Error::TooLarge`] if the trees would take over 2^31 bits.
    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        let trees = self.draw(&points, seed)?;
        Ok(Scrambled::mapped(points, trees))
    }
}

/// A complete tree. The children of node k are nodes b k + 1 to b k + b.
#[derive(Clone, Copy)]
struct Shape {
    base: u64,
    depth: u32,
}

impl Shape {
    fn new(radix: Radix, n: u64) -> Self {
        let base = radix.base().into();
        Self { base, depth: n.clamp(1, radix.cells()).ilog(base) }
    }

    fn nodes(self) -> u64 {
        (self.base.pow(self.depth) - 1) / (self.base - 1)
    }

    /// The bits of one digit.
    fn width(self) -> usize {
        (self.base - 1).ilog2() as usize + 1
    }

    /// A node holds its whole permutation, or in base 2 whether to flip.
    fn bits(self) -> u64 {
        self.nodes() * if self.base == 2 { 1 } else { self.base * self.width() as u64 }
    }

    fn draw(self, seed: Seed) -> BitVec<u32> {
        let mut bits = BitVec::repeat(false, self.bits() as usize);
        if self.base == 2 {
            bits.as_raw_mut_slice()
                .iter_mut()
                .zip(0..)
                .for_each(|(word, k)| *word = seed.word(k) as u32);
        } else {
            let images = (0..self.nodes())
                .flat_map(|node| shuffle::table(seed.child(node), self.base as u32));
            bits.chunks_exact_mut(self.width())
                .zip(images)
                .for_each(|(bits, image)| bits.store_le(image));
        }
        bits
    }

    fn image(self, bits: &BitVec<u32>, node: u64, digit: u64) -> u64 {
        if self.base == 2 {
            return digit ^ u64::from(bits[node as usize]);
        }
        bits[(node * self.base + digit) as usize * self.width()..][..self.width()].load_le()
    }
}

struct StoredTrees {
    trees: Vec<(Shape, BitVec<u32>)>,
    below: KeyedTree,
}

impl WordMap for StoredTrees {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]) {
        let (shape, bits) = &self.trees[coordinate];
        let weights: Vec<u64> =
            (1..=shape.depth).map(|k| radix.cells() / shape.base.pow(k)).collect();
        let leaf = weights.last().copied().unwrap_or(radix.cells());
        let originals = words.to_vec();
        self.below.apply(coordinate, radix, words);
        for (word, mut rest) in words.iter_mut().zip(originals) {
            let mut node = 0;
            *word %= leaf;
            for &weight in &weights {
                let digit = if shape.base == 2 { u64::from(rest >= weight) } else { rest / weight };
                *word += weight * shape.image(bits, node, digit);
                (node, rest) = (node * shape.base + 1 + digit, rest - digit * weight);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use qmc_digital::DigitalNet;

    use super::*;

    #[test]
    fn base_2_takes_one_bit_less_than_n_for_each_coordinate() {
        let stored =
            StoredNested::new(1024).draw(&DigitalNet::sobol(7).unwrap(), Seed::new(1)).unwrap();
        assert_eq!(stored.trees.iter().map(|(_, bits)| bits.len()).sum::<usize>(), 7 * 1023);
    }
}

//! How the two halves of a block of points differ.
//!
//! The first 2^k points of a net or a lattice are two smaller ones. Each of those puts the same
//! number of points across a jump, give or take one, so their sums differ by about 0 or by the jump.

use crate::arithmetic::Sum;

/// Only the first so many replicates keep their halves, so that memory does not grow with their number.
pub(super) const REPLICATES: usize = 32;
/// The sizes of block that are kept: the largest so many, down to [`LEAST_BLOCK`] points.
const LEVELS: usize = 9;
const LEAST_BLOCK: usize = 8;

/// For the first 2^k points of a replicate, the sum of each output over the first half less that
/// over the second. The largest block comes last, and each is twice the one before.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Halves(Vec<Vec<f64>>);

impl Halves {
    /// From the first `len` values of each output, one output after another.
    pub(super) fn of(values: &[f64], len: usize) -> Self {
        let mut halves = Self::default();
        for half in (LEAST_BLOCK.ilog2()..=len.ilog2()).map(|level| 1 << (level - 1)) {
            let sums = |column: &[f64]| [&column[..half], &column[half..2 * half]].map(Sum::of);
            halves.push(values.chunks(len).map(sums));
        }
        halves
    }

    /// Adds the next larger block, given the sums of its halves for each output.
    pub(super) fn push(&mut self, sums: impl Iterator<Item = [Sum; 2]>) {
        if self.0.len() == LEVELS {
            self.0.remove(0);
        }
        self.0.push(sums.map(|[first, second]| first.minus(second)).collect());
    }

    /// The differences of each output, for the largest block first.
    pub(crate) fn levels(&self) -> impl Iterator<Item = &[f64]> {
        self.0.iter().rev().map(Vec::as_slice)
    }

    /// Whether deserialized halves match this number of outputs.
    #[cfg(feature = "serde")]
    pub(crate) fn fits(&self, outputs: usize) -> bool {
        self.0.len() <= LEVELS && self.0.iter().all(|level| level.len() == outputs)
    }

    pub(super) fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        self.0.iter_mut().flatten().for_each(|value| *value = scale(*value));
    }
}

use std::sync::Arc;

use crate::{PointSet, Radix};

/// A point set defined digit by digit, which is what a scramble needs.
///
/// Each coordinate has its own base, and its digits are packed into a word as [`Radix`] says.
/// Coordinates count from 0. Like [`PointSet::point`], these methods may panic on an index or a
/// coordinate that is out of range.
///
/// ```
/// use qmc_core::{DigitalSequence, PointSet, Radix, contract};
///
/// struct VanDerCorput;
///
/// impl PointSet for VanDerCorput {
///     fn dim(&self) -> usize { 1 }
///     fn capacity(&self) -> u64 { 1 << 52 }
///     fn point(&self, index: u64, out: &mut [f64]) {
///         out[0] = Radix::BINARY.exact(self.word(index, 0));
///     }
/// }
///
/// impl DigitalSequence for VanDerCorput {
///     fn radix(&self, _coordinate: usize) -> Radix { Radix::BINARY }
///     fn word(&self, index: u64, _coordinate: usize) -> u64 { index.reverse_bits() >> 12 }
/// }
///
/// contract::check_digital_sequence(&VanDerCorput)?;
/// # Ok::<(), contract::Violation>(())
/// ```
pub trait DigitalSequence: PointSet {
    /// The base of a coordinate.
    fn radix(&self, coordinate: usize) -> Radix;

    /// The digits of one coordinate of the point at `index`.
    fn word(&self, index: u64, coordinate: usize) -> u64;

    /// Fills `out` with the words of one coordinate, for the points from `start` on.
    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        for (word, index) in out.iter_mut().zip(start..) {
            *word = self.word(index, coordinate);
        }
    }

    /// The columns of a coordinate's generator matrix, each as a word, if it has one.
    ///
    /// `Some` promises that the word at any index is the word at 0 plus these columns, each times
    /// one digit of the index (the least significant first), in the field of the base. A linear
    /// scramble then works on the columns once, and costs nothing per point.
    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        let _ = coordinate;
        None
    }

    /// Whether points are the [midpoints](Radix::midpoint) of their words' cells, as randomized
    /// ones are, and not the [exact](Radix::exact) values.
    fn is_centered(&self) -> bool {
        false
    }

    /// Whether digit k of a coordinate depends on digit k of the index alone, for each k, as in
    /// Halton's points. Permuting digits is then a matter of table look-ups.
    fn is_digitwise(&self, coordinate: usize) -> bool {
        let _ = coordinate;
        false
    }

    /// The degree of the polynomial that a coordinate is built from, as in the sequences of Sobol'
    /// and Niederreiter. The coarse scramble needs it.
    fn degree(&self, coordinate: usize) -> Option<u32> {
        let _ = coordinate;
        None
    }
}

macro_rules! forward_digital_sequence {
    ($($pointer:ty),*) => {$(
        impl<P: DigitalSequence + ?Sized> DigitalSequence for $pointer {
            fn radix(&self, coordinate: usize) -> Radix {
                (**self).radix(coordinate)
            }
            fn word(&self, index: u64, coordinate: usize) -> u64 {
                (**self).word(index, coordinate)
            }
            fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
                (**self).fill_words(start, coordinate, out);
            }
            fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
                (**self).generator_columns(coordinate)
            }
            fn is_centered(&self) -> bool {
                (**self).is_centered()
            }
            fn is_digitwise(&self, coordinate: usize) -> bool {
                (**self).is_digitwise(coordinate)
            }
            fn degree(&self, coordinate: usize) -> Option<u32> {
                (**self).degree(coordinate)
            }
        }
    )*};
}

forward_digital_sequence!(&P, Box<P>, Arc<P>);

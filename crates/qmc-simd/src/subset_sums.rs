//! Sums of the columns that the bits of a counter pick.
//!
//! Any aligned run of 2^k sums is the first run plus one word. That leaves a few instructions for
//! each value, with no chain of dependencies between them.

mod addition;
mod columns;
mod output;
mod pattern;
mod rows;
#[cfg(target_arch = "x86_64")]
mod streamed;

use std::sync::OnceLock;

use self::{
    addition::{advance, word},
    output::{Double, Output, Single, Word},
    rows::RowTable,
};
use crate::level::dispatch;

/// Evaluates `$body` with the way of adding as a constant.
macro_rules! by_addition {
    ($sums:expr, $wrapping:ident => $body:expr) => {
        if $sums.wrapping {
            const $wrapping: bool = true;
            $body
        } else {
            const $wrapping: bool = false;
            $body
        }
    };
}

/// Several maps from an index to a word of 52 bits. Each adds to its origin one column for each bit
/// of the index that is set.
///
/// A word w is written out as the fraction w / 2^52, or, when `centered`, (w + 1/2) / 2^52. The
/// methods panic on an index that has more bits than a matrix has columns, or on a buffer that
/// does not hold the same number of results for each map.
///
/// ```
/// let reverse = qmc_simd::SubsetSums::xor(vec![1 << 51, 1 << 50], vec![0]);
/// let mut fractions = [0.0; 4];
/// reverse.fill_columns(0, false, &mut fractions);
/// assert_eq!(fractions, [0.0, 0.5, 0.25, 0.75]);
/// ```
#[derive(Clone, Debug)]
pub struct SubsetSums {
    columns: Vec<u64>,
    /// The number of columns in each matrix.
    width: usize,
    origins: Vec<u64>,
    wrapping: bool,
    /// Built on first use, since reading by columns has no need of it.
    row_table: OnceLock<RowTable>,
}

impl SubsetSums {
    /// Sums over GF(2). There is one map for each of `origins`, the words at index 0. `columns`
    /// holds the first matrix, then the second, and so on. Column c is added when bit c of the
    /// index is set.
    ///
    /// # Panics
    ///
    /// Unless there is a map, the matrices have one width below 64, and all words fit in 52 bits.
    pub fn xor(columns: Vec<u64>, origins: Vec<u64>) -> Self {
        let union = columns.iter().chain(&origins).fold(0, |union, word| union | word);
        assert!(union >> 52 == 0, "a word has over 52 bits");
        Self { wrapping: false, ..Self::wrapping(columns, origins) }
    }

    /// Like [`xor`](Self::xor), for sums modulo 2^64. Their words are their top 52 bits.
    ///
    /// # Panics
    ///
    /// Unless there is a map, and the matrices have one width below 64.
    pub fn wrapping(columns: Vec<u64>, origins: Vec<u64>) -> Self {
        assert!(
            !origins.is_empty() && columns.len().is_multiple_of(origins.len()),
            "ragged matrices"
        );
        let width = columns.len() / origins.len();
        assert!(width < 64, "the matrices are too wide");
        Self { columns, width, origins, wrapping: true, row_table: OnceLock::new() }
    }

    /// The columns of one map's matrix.
    #[inline]
    pub fn matrix(&self, map: usize) -> &[u64] {
        &self.columns[map * self.width..][..self.width]
    }

    /// One map's word at `index`.
    #[inline]
    pub fn word(&self, index: u64, map: usize) -> u64 {
        by_addition!(self, WRAPPING => {
            word::<WRAPPING>(self.origins[map], advance::<WRAPPING>(0, self.matrix(map), 0, index))
        })
    }

    /// One map's words, from index `start` on.
    pub fn fill_words(&self, start: u64, map: usize, out: &mut [u64]) {
        self.count(start, out.len(), 1);
        let (matrix, origin) = (self.matrix(map), self.origins[map]);
        by_addition!(self, WRAPPING => dispatch!(simd => {
            columns::fill::<_, _, WRAPPING>(simd, matrix, origin, start, out, Word);
        }));
    }

    /// The fractions of one map, from index `start` on.
    #[doc(hidden)]
    pub fn fill_column(&self, start: u64, map: usize, centered: bool, out: &mut [f64]) {
        self.count(start, out.len(), 1);
        let (matrix, origin, output) = (self.matrix(map), self.origins[map], Double::new(centered));
        by_addition!(self, WRAPPING => dispatch!(simd => {
            columns::fill::<_, _, WRAPPING>(simd, matrix, origin, start, out, output);
        }));
    }

    /// The fractions from index `start` on: all of the first map's, then the second's, and so on.
    pub fn fill_columns(&self, start: u64, centered: bool, out: &mut [f64]) {
        let count = self.count(start, out.len(), self.origins.len());
        let output = Double::new(centered);
        by_addition!(self, WRAPPING => dispatch!(simd => {
            for (map, out) in out.chunks_exact_mut(count.max(1)).enumerate() {
                let (matrix, origin) = (self.matrix(map), self.origins[map]);
                columns::fill::<_, _, WRAPPING>(simd, matrix, origin, start, out, output);
            }
        }));
    }

    /// The fractions from index `start` on: all maps at that index, then at the next, and so on.
    pub fn fill_rows(&self, start: u64, centered: bool, out: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if size_of_val(out) >= crate::streaming::LEAST_BYTES {
            return streamed::fill_rows(self, start, Double::new(centered), out);
        }
        self.fill_rows_with(start, out, Double::new(centered));
    }

    /// [`fill_rows`](Self::fill_rows) cut to 24 bits, the last of them set if anything was cut off.
    pub fn fill_rows_f32(&self, start: u64, centered: bool, out: &mut [f32]) {
        self.fill_rows_with(start, out, Single::new(centered));
    }

    fn fill_rows_with<O: Output>(&self, start: u64, out: &mut [O::Value], output: O) {
        if self.count(start, out.len(), self.origins.len()) > 1 {
            by_addition!(self, WRAPPING => {
                let make = || dispatch!(_simd => RowTable::new::<WRAPPING>(&self.columns, &self.origins));
                let table = self.row_table.get_or_init(make);
                dispatch!(simd => table.fill::<_, _, WRAPPING>(simd, &self.columns, start, out, output));
            });
        } else {
            out.iter_mut().enumerate().for_each(|(map, x)| output.one(self.word(start, map), x));
        }
    }

    fn count(&self, start: u64, len: usize, maps: usize) -> usize {
        assert!(len.is_multiple_of(maps), "the buffer must hold as many results for each map");
        let end = start.checked_add((len / maps) as u64);
        assert!(end.is_some_and(|end| end <= 1 << self.width), "the index is past the matrices");
        len / maps
    }
}

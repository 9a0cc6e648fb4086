//! Recognizing a digitally shifted net in base 2 from its points.

use qmc_core::{Error, PointSet};

/// The digits of a coordinate that every randomization keeps linear.
const DIGITS: u32 = 48;
/// The points are checked this many at a time.
const BLOCK_LEN: usize = 256;

pub(crate) struct Net {
    /// For each coordinate, the digits that each bit of the index flips.
    columns: Vec<Vec<u64>>,
}

/// The first [`DIGITS`] binary digits of a coordinate, as an integer.
pub(super) fn digits(x: f64) -> u64 {
    ((x * (1u64 << DIGITS) as f64) as i64 as u64).min((1 << DIGITS) - 1)
}

/// The kernel for each number of leading digits that two coordinates share. It is the sum of the Walsh
/// functions, each weighted by 4^-k or 8^-k if it reads k + 1 digits. The coefficients of a function with
/// jumps, or of a smooth one, have squares that decay so.
pub(super) fn kernel_table(smoothness: u32) -> Vec<f64> {
    let ratio = if smoothness == 1 { 0.5 } else { 0.25 };
    let mut table = Vec::new();
    let mut sum = 0.0;
    let mut term = 1.0;
    for _ in 0..=DIGITS {
        // Functions that read only shared digits add, those that read one more subtract, and the rest
        // cancel.
        table.push((sum - term) / 8.0);
        sum += term;
        term *= ratio;
    }
    table
}

/// The number of leading digits in which a difference is 0.
pub(super) fn shared(difference: u64) -> usize {
    (difference.leading_zeros() - (64 - DIGITS)) as usize
}

impl Net {
    /// The net that `n` points from `start` form, or `None` if they form none.
    pub(super) fn of(set: &dyn PointSet, start: u64, n: usize) -> Result<Option<Self>, Error> {
        if !n.is_power_of_two() {
            return Ok(None);
        }
        let dim = set.dim();
        let mut point = vec![0.0; dim];
        // The points whose index has one bit give the generator matrices, and the others must agree.
        set.fill_rows(start, &mut point)?;
        let mut expected = Vec::from_iter(point.iter().copied().map(digits));
        let mut columns = vec![Vec::new(); dim];
        for bit in 0..n.ilog2() {
            set.fill_rows(start + (1 << bit), &mut point)?;
            for ((column, &x), first) in columns.iter_mut().zip(&point).zip(&expected) {
                column.push(digits(x) ^ first);
            }
        }
        // From one index to the next, the bits up to the lowest 1 all flip.
        let flips =
            |bit: usize| columns.iter().map(move |own| own[..=bit].iter().fold(0, |a, b| a ^ b));
        let flips = Vec::from_iter((0..n.ilog2() as usize).map(|bit| Vec::from_iter(flips(bit))));
        let len = n.min(BLOCK_LEN);
        let mut rows = vec![0.0; len * dim];
        for first in (0..n).step_by(len) {
            set.fill_rows(start + first as u64, &mut rows)?;
            for (row, index) in rows.chunks(dim).zip(first..).filter(|(_, index)| *index > 0) {
                let flips = &flips[index.trailing_zeros() as usize];
                expected.iter_mut().zip(flips).for_each(|(word, flip)| *word ^= flip);
                if row.iter().zip(&expected).any(|(&x, &word)| digits(x) != word) {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Self { columns }))
    }

    pub(super) fn len(&self) -> usize {
        1 << self.columns[0].len()
    }

    pub(super) fn dim(&self) -> usize {
        self.columns.len()
    }

    /// The sums of the columns of one coordinate that each index picks, from `first` on.
    pub(super) fn words(&self, coordinate: usize, first: u64) -> Vec<u64> {
        let mut words = Vec::with_capacity(self.len());
        words.push(first);
        for column in &self.columns[coordinate] {
            let len = words.len();
            words.extend_from_within(..);
            words[len..].iter_mut().for_each(|word| *word ^= column);
        }
        words
    }

    /// Writes one coordinate's kernel between the first point and each other.
    pub(super) fn kernel_row(&self, coordinate: usize, smoothness: u32, row: &mut [f64]) {
        let table = kernel_table(smoothness);
        row.iter_mut()
            .zip(self.words(coordinate, 0))
            .for_each(|(entry, word)| *entry = table[shared(word)]);
    }
}

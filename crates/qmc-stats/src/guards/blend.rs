//! The columns that the error of one figure comes from.

use super::tails::Tail;
use crate::collect::FirstValues;

/// The tails of a blend are fitted only to a sample of at least this size, since a smaller one would be
/// followed too far. Each takes as many values as the extremes of a column have.
const LEAST_BLENDED_VALUES: usize = 512;
const BLENDED_TAIL: usize = 256;

/// The error of an estimate, as a sum of multiples of the errors of columns. Those are its own
/// column, and any controls or weights that it is divided by.
pub(crate) struct Blend(pub(crate) Vec<BlendTerm>);

/// A multiple of one column.
#[derive(Clone, Copy)]
pub(crate) struct BlendTerm {
    pub(crate) column: usize,
    pub(crate) multiple: f64,
}

impl Blend {
    /// The same combination of any figure that each column has.
    pub(super) fn of(&self, figure: impl Fn(usize) -> f64) -> f64 {
        self.0.iter().map(|term| term.multiple * figure(term.column)).sum()
    }

    /// The same combination at each of some points, from the `values` of each column there.
    pub(super) fn of_each(&self, values: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
        let mut sums = Vec::new();
        for term in &self.0 {
            let values = values(term.column);
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += term.multiple * value);
        }
        sums
    }

    /// The two tails of a blend of several columns, among this many points. They are fitted to the first
    /// values, and followed outwards from there.
    pub(super) fn tails(&self, sample: &FirstValues, points: f64) -> Option<[Tail; 2]> {
        if self.0.len() < 2 {
            return None;
        }
        let mut values = self.of_each(|column| sample.whole_column(column));
        if values.len() < LEAST_BLENDED_VALUES {
            return None;
        }
        values.sort_unstable_by(|a, b| b.total_cmp(a));
        let upper = Vec::from_iter(values.iter().take(BLENDED_TAIL).copied());
        let lower = Vec::from_iter(values.iter().rev().take(BLENDED_TAIL).map(|value| -value));
        let count = values.len() as u64;
        let extended = |end: Vec<f64>| Tail::of(&end, count).extended(points / count as f64);
        Some([upper, lower].map(|end| extended(end).unwrap_or_default()))
    }
}

//! Values that wait for the rest of their leaf.

use std::collections::BTreeMap;

use super::{LeafShape, Place};

/// The values of leaves that are not yet whole: runs of rows, by their first place.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Waiting(pub(crate) BTreeMap<Place, Vec<f64>>);

impl Waiting {
    /// Adds rows of one leaf. If that makes the leaf whole, it is taken out and returned.
    pub(crate) fn add(
        &mut self,
        mut first: Place,
        mut rows: Vec<f64>,
        shape: LeafShape,
    ) -> Option<(Place, Vec<f64>)> {
        let end = |first: Place, rows: &[f64]| Place {
            index: first.index + (rows.len() / shape.outputs) as u64,
            ..first
        };
        let is_within_leaf = |place: Place| !place.index.is_multiple_of(shape.len);
        // The new rows join any run of the same leaf that follows them, and then any that precedes them.
        let next = end(first, &rows);
        if is_within_leaf(next) {
            rows.extend(self.0.remove(&next).unwrap_or_default());
        }
        if is_within_leaf(first)
            && let Some((&earlier_first, earlier)) = self.0.range_mut(..first).next_back()
            && end(earlier_first, earlier) == first
        {
            earlier.append(&mut rows);
            first = earlier_first;
            rows = self.0.remove(&first).unwrap_or_default();
        }
        if (rows.len() / shape.outputs) as u64 == shape.len {
            return Some((first, rows));
        }
        self.0.insert(first, rows);
        None
    }
}

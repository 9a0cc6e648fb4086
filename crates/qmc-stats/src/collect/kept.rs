use std::collections::BTreeMap;

use super::{Collector, Leaf, Place};

/// Every value of a run. Unlike the other collectors, it grows with n.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Kept(BTreeMap<Place, Vec<f64>>);

impl Kept {
    /// The values of one of the `outputs`, in order of replicate and index.
    pub(crate) fn column(&self, output: usize, outputs: usize) -> Vec<f64> {
        let columns =
            self.0.values().filter_map(|leaf| leaf.chunks(leaf.len() / outputs).nth(output));
        columns.flatten().copied().collect()
    }
}

impl Collector for Kept {
    fn add(&mut self, leaf: &Leaf<'_>) {
        self.0.insert(leaf.first, leaf.values.into());
    }

    fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        self.0.values_mut().flatten().for_each(|value| *value = scale(*value));
    }
}

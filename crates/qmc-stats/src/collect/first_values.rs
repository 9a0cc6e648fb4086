//! A small sample of each output's values, in which a jump shows as a gap. Unlike the extremes, it keeps
//! the outputs of one point together, so it also shows the tails of any sum of their multiples.

use std::collections::BTreeMap;

use super::{Collector, Leaf};

// Together these give 256 values, as many as are kept at each extreme. Saved tallies hold them.
const REPLICATES: usize = 8;
const POINTS: usize = 32;
/// With several outputs, a replicate gives more points, up to about this many values in all. The tail of
/// a sum needs a few thousand points, and saved tallies should stay small.
const MOST_POINTS: usize = 512;
const VALUES_OF_A_REPLICATE: usize = 2048;

/// The values at the first few points of the first few replicates: for each replicate, those of one
/// output after another.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename = "Sample"))]
pub(crate) struct FirstValues(BTreeMap<usize, Vec<Vec<f64>>>);

impl FirstValues {
    /// The values of one output at the few points that are searched for a gap, in order of replicate and
    /// index.
    pub(crate) fn column(&self, output: usize) -> Vec<f64> {
        self.0.values().flat_map(|columns| columns[output].iter().take(POINTS)).copied().collect()
    }

    /// Like [`column`](Self::column), at all of its points.
    pub(crate) fn whole_column(&self, output: usize) -> Vec<f64> {
        self.0.values().flat_map(|columns| &columns[output]).copied().collect()
    }

    /// Whether deserialized values match this number of outputs.
    #[cfg(feature = "serde")]
    pub(crate) fn fits(&self, outputs: usize) -> bool {
        self.0.values().all(|columns| {
            columns.len() == outputs && columns.iter().all(|each| each.len() == columns[0].len())
        })
    }
}

impl Collector for FirstValues {
    fn add(&mut self, leaf: &Leaf<'_>) {
        if leaf.first.index == 0 && leaf.first.replicate < REPLICATES {
            let columns = leaf.values.chunks(leaf.len());
            let points = match columns.len() {
                1 => POINTS,
                // A power of 2 keeps the sample balanced.
                outputs => {
                    1 << (VALUES_OF_A_REPLICATE / outputs).clamp(POINTS, MOST_POINTS).ilog2()
                }
            };
            let starts = columns.map(|column| column[..points.min(column.len())].to_vec());
            self.0.insert(leaf.first.replicate, starts.collect());
        }
    }

    fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        self.0.values_mut().flatten().flatten().for_each(|value| *value = scale(*value));
    }
}

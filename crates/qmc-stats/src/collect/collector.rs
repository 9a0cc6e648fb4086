//! The trait for whatever collects values, and the list of those that do.

use std::ops::Range;

use super::{Extremes, FirstValues, Sums};
use crate::arithmetic::Moments;

/// A point of a run. Places are ordered by replicate, and then by index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) replicate: usize,
    /// Counted from the plan's start.
    pub(crate) index: u64,
}

impl Place {
    /// Every place of one replicate.
    pub(crate) fn all_of(replicate: usize) -> Range<Self> {
        Self { replicate, index: 0 }..Self { replicate, index: u64::MAX }
    }
}

// Saved tallies rely on the length of a leaf, so these sizes must not change.

/// The usual number of coordinates in a leaf: 64 kB of them, which stay in the cache.
const USUAL_NUMBERS: usize = 8192;
/// The most coordinates in a leaf of more than one point: 8 MB of them.
const MOST_NUMBERS: usize = 1 << 20;
/// A leaf of this many points still fills the vectors, however wide its rows are.
const SHORT_LEAF: usize = 64;
/// A longer leaf than this would save little overhead.
const LONG_LEAF: usize = 1024;

/// The number of points in a leaf, and of values at each.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LeafShape {
    pub(crate) len: u64,
    pub(crate) outputs: usize,
}

impl LeafShape {
    /// The length is a power of 2, so that blocks line up with the runs of a net.
    pub(crate) fn new(dim: usize, outputs: usize) -> Self {
        let width = dim.max(outputs).max(1);
        let most =
            (USUAL_NUMBERS / width).clamp(SHORT_LEAF, LONG_LEAF).min(MOST_NUMBERS / width).max(1);
        Self { len: 1 << most.ilog2(), outputs }
    }

    /// The range, cut where leaves end.
    pub(crate) fn split(self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        cut(range, self.len)
    }
}

/// The range, cut at each multiple of `len`.
pub(crate) fn cut(range: Range<u64>, len: u64) -> impl Iterator<Item = Range<u64>> {
    let parts = range.start / len..range.end.div_ceil(len);
    parts.map(move |k| range.start.max(k * len)..range.end.min(len.saturating_mul(k + 1)))
}

/// The values of one leaf, all finite, and weighted if there are weights. Only the last leaf of a
/// replicate can be short.
pub(crate) struct Leaf<'a> {
    pub(crate) first: Place,
    /// The values of one output after another.
    pub(crate) values: &'a [f64],
    /// The moments of each output.
    pub(crate) moments: &'a [Moments],
}

impl Leaf<'_> {
    pub(crate) fn len(&self) -> usize {
        self.values.len() / self.moments.len()
    }
}

/// Gathers something from the leaves of a run, of all its replicates.
///
/// Each thread or process fills a collector of its own with some of the leaves, in any order, and
/// those are then merged. What comes out must not depend on how the leaves were shared out.
pub(crate) trait Collector {
    /// Takes in a leaf that it has not seen.
    fn add(&mut self, leaf: &Leaf<'_>);

    /// Takes in the leaves of another collector, none of which it has seen.
    fn merge(&mut self, other: Self);

    /// Makes it as if each value so far had gone through `scale`, which multiplies by a positive
    /// constant. That is how importance weights keep to a running scale.
    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64);
}

/// A collector that a run may do without.
impl<C: Collector> Collector for Option<C> {
    fn add(&mut self, leaf: &Leaf<'_>) {
        if let Some(collector) = self {
            collector.add(leaf);
        }
    }

    fn merge(&mut self, other: Self) {
        if let (Some(collector), Some(other)) = (self, other) {
            collector.merge(other);
        }
    }

    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        if let Some(collector) = self {
            collector.rescale(scale);
        }
    }
}

/// Every collector of a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Collectors {
    pub(crate) sums: Sums,
    pub(crate) extremes: Option<Extremes>,
    pub(crate) first_values: Option<FirstValues>,
}

impl Collector for Collectors {
    fn add(&mut self, leaf: &Leaf<'_>) {
        self.sums.add(leaf);
        self.extremes.add(leaf);
        self.first_values.add(leaf);
    }

    fn merge(&mut self, other: Self) {
        self.sums.merge(other.sums);
        self.extremes.merge(other.extremes);
        self.first_values.merge(other.first_values);
    }

    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        self.sums.rescale(scale);
        self.extremes.rescale(scale);
        self.first_values.rescale(scale);
    }
}

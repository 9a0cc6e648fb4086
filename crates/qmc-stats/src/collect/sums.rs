//! The moments of each replicate, kept so that their total does not depend on who added what.
//!
//! The leaves of a replicate are those of a binary tree, and two subtrees are merged once both are
//! there. So any way of splitting the indices gives the same bits, and only a few subtrees are kept.

use std::collections::{BTreeMap, btree_map::Entry};

use qmc_core::Error;

use super::{
    Collector, Leaf, Place,
    halves::{self, Halves},
};
use crate::arithmetic::Moments;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sums {
    /// The subtrees, by their first place.
    pub(crate) subtrees: BTreeMap<Place, Subtree>,
    /// The halves of each replicate, if they are kept. They are noted here because the tree fixes their rounding.
    pub(crate) halves: Option<BTreeMap<usize, Halves>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subtree {
    /// The number of points in the block.
    pub(crate) len: u64,
    /// The moments of each output.
    pub(crate) moments: Box<[Moments]>,
}

/// One output, over all replicates.
#[derive(Clone)]
pub(crate) struct Column {
    /// The moments of all its values.
    pub(crate) pooled: Moments,
    /// The mean of each replicate.
    pub(crate) means: Vec<f64>,
}

impl Sums {
    /// Adds a subtree, and merges it with its siblings as far up as they are there.
    pub(crate) fn insert(&mut self, mut first: Place, mut subtree: Subtree) {
        // A short last leaf has no sibling, and leaves start at multiples of a power of 2.
        while subtree.len.is_power_of_two() {
            let sibling_first = Place { index: first.index ^ subtree.len, ..first };
            let sibling = match self.subtrees.entry(sibling_first) {
                Entry::Occupied(entry) if entry.get().len == subtree.len => entry.remove(),
                _ => break,
            };
            let (mut left, right) =
                if sibling_first < first { (sibling, subtree) } else { (subtree, sibling) };
            if let Some(halves) = self.halves_from(first.min(sibling_first)) {
                let pairs = left.moments.iter().zip(&right.moments);
                halves.push(pairs.map(|(left, right)| [left.sum(), right.sum()]));
            }
            for (left, right) in left.moments.iter_mut().zip(&right.moments) {
                *left = left.merge(*right);
            }
            left.len += right.len;
            first = first.min(sibling_first);
            subtree = left;
        }
        self.subtrees.insert(first, subtree);
    }

    /// Where to note the halves of a block that begins here, if anywhere.
    fn halves_from(&mut self, first: Place) -> Option<&mut Halves> {
        if first.index != 0 || first.replicate >= halves::REPLICATES {
            return None;
        }
        Some(self.halves.as_mut()?.entry(first.replicate).or_default())
    }

    /// For each size of block from the largest down, what `pick` makes of each replicate's
    /// [`Halves`], when no replicate has a gap.
    pub(crate) fn halves(&self, pick: &dyn Fn(&[f64]) -> f64) -> Vec<Vec<f64>> {
        let mut levels: Vec<Vec<f64>> = Vec::new();
        for halves in self.halves.iter().flat_map(BTreeMap::values) {
            for (level, differences) in halves.levels().enumerate() {
                if level == levels.len() {
                    levels.push(Vec::new());
                }
                levels[level].push(pick(differences));
            }
        }
        levels
    }

    /// The moments and the replicate means of one output. No replicate may have a gap.
    pub(crate) fn column(&self, output: usize) -> Result<Column, Error> {
        // Within a replicate, the smallest subtrees are merged first, and those come last.
        let mut totals: Vec<Moments> = Vec::new();
        let mut replicate = None;
        for (first, subtree) in self.subtrees.iter().rev() {
            let moments = subtree.moments[output];
            match totals.last_mut() {
                Some(total) if replicate == Some(first.replicate) => *total = moments.merge(*total),
                _ => totals.push(moments),
            }
            replicate = Some(first.replicate);
        }
        totals.reverse();
        let pooled = totals.iter().copied().reduce(Moments::merge).filter(Moments::is_finite);
        let means = totals.iter().map(Moments::mean).collect();
        Ok(Column { pooled: pooled.ok_or(Error::Overflow { output })?, means })
    }
}

impl Collector for Sums {
    fn add(&mut self, leaf: &Leaf<'_>) {
        if let Some(halves) = self.halves_from(leaf.first) {
            *halves = Halves::of(leaf.values, leaf.len());
        }
        self.insert(leaf.first, Subtree { len: leaf.len() as u64, moments: leaf.moments.into() });
    }

    fn merge(&mut self, other: Self) {
        if let (Some(ours), Some(theirs)) = (&mut self.halves, other.halves) {
            ours.extend(theirs);
        }
        for (first, subtree) in other.subtrees {
            self.insert(first, subtree);
        }
    }

    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        for moments in self.subtrees.values_mut().flat_map(|subtree| &mut subtree.moments) {
            *moments = moments.scaled(scale);
        }
        for halves in self.halves.iter_mut().flat_map(BTreeMap::values_mut) {
            halves.rescale(scale);
        }
    }
}

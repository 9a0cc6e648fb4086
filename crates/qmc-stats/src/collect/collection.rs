//! From values in any pieces to whole leaves for the collectors.

use std::{borrow::Cow, collections::BTreeSet, ops::Range, sync::Arc};

use qmc_core::{Block, Error, Layout};

use super::{
    Collector, Collectors, Cost, Importance, Leaf, LeafShape, Place, WeightScale, waiting::Waiting,
};
use crate::{arithmetic::Moments, results::Kept};

/// What a collection must know of its run.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub(crate) leaf: LeafShape,
    pub(crate) importance: Option<Importance>,
    /// What the values must lie between, if anything.
    pub(crate) bounds: Option<(f64, f64)>,
    /// The plan's first index, which errors add to an index.
    pub(crate) start: u64,
    /// The n of a run that will never be extended. Its short last leaves need not wait.
    pub(crate) final_n: Option<u64>,
}

/// All that is kept of the values at some of the points of a run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Collection {
    pub(crate) collectors: Collectors,
    pub(crate) waiting: Waiting,
    pub(crate) cost: Cost,
    /// Only if the values are to be kept.
    pub(crate) kept: Option<Kept>,
    /// The unit of all values in it. Without weights, it has no meaning.
    pub(crate) scale: WeightScale,
}

impl Collection {
    pub(crate) fn new(collectors: Collectors, keeps_values: bool) -> Self {
        Self {
            collectors,
            waiting: Waiting::default(),
            cost: Cost::default(),
            kept: keeps_values.then(Kept::default),
            scale: WeightScale::LEAST,
        }
    }

    /// Checks and adds a block of values from one leaf. It may overwrite them.
    pub(crate) fn add(
        &mut self,
        first: Place,
        values: &mut Block,
        recipe: &Recipe,
    ) -> Result<(), Error> {
        let unweighted = self.kept.is_some().then(|| Arc::from(&*values.values(Layout::Columns)));
        if let Some(importance) = recipe.importance {
            self.raise_scale(WeightScale::of(values, importance));
            self.scale.weigh(values);
        }
        let moments = Vec::from_iter(values.columns().map(|column| Moments::of(column)));
        let first_index = recipe.start + first.index;
        // A value that is not finite spoils the moments, so the values are searched only then.
        if let Some(output) = moments.iter().position(|moments| !moments.is_finite()) {
            check_finite(values, first.replicate, first_index)?;
            return Err(Error::Overflow { output });
        }
        if let Some(bounds) = recipe.bounds {
            check_bounds(values, bounds, first.replicate, first_index)?;
        }
        self.cost.add(values);
        if let (Some(kept), Some(unweighted)) = (&mut self.kept, unweighted) {
            kept.0.insert((first.replicate, first.index), unweighted);
        }
        let len = values.len() as u64;
        let is_last = first.index.is_multiple_of(recipe.leaf.len)
            && recipe.final_n == Some(first.index + len);
        if len == recipe.leaf.len || is_last {
            let values = values.values(Layout::Columns);
            self.collectors.add(&Leaf { first, values, moments: &moments });
        } else {
            self.add_rows(first, values.values(Layout::Rows).into(), recipe.leaf);
        }
        Ok(())
    }

    fn add_rows(&mut self, first: Place, rows: Vec<f64>, shape: LeafShape) {
        if let Some((first, rows)) = self.waiting.add(first, rows, shape) {
            collect_rows(&mut self.collectors, first, &rows, shape.outputs);
        }
    }

    /// Takes out all values of these replicates.
    pub(crate) fn forget(&mut self, replicates: &BTreeSet<usize>, outputs: usize) {
        let stays = |replicate: &usize| !replicates.contains(replicate);
        if self.all_runs(outputs).iter().all(|(first, _)| stays(&first.replicate)) {
            return;
        }
        self.collectors.sums.subtrees.retain(|first, _| stays(&first.replicate));
        self.waiting.0.retain(|first, _| stays(&first.replicate));
        if let Some(halves) = &mut self.collectors.sums.halves {
            halves.retain(|replicate, _| stays(replicate));
        }
        if let Some(kept) = &mut self.kept {
            kept.0.retain(|(replicate, _), _| stays(replicate));
        }
        // These two cannot tell their replicates apart, so they start again.
        self.collectors.extremes = self.collectors.extremes.take().map(|_| Default::default());
        self.collectors.first_values =
            self.collectors.first_values.take().map(|_| Default::default());
    }

    /// Adds the values of another collection, which has none of the same points.
    pub(crate) fn merge(&mut self, mut other: Self, shape: LeafShape) {
        self.raise_scale(other.scale);
        other.raise_scale(self.scale);
        self.collectors.merge(other.collectors);
        self.cost.merge(other.cost);
        if let (Some(ours), Some(theirs)) = (&mut self.kept, other.kept) {
            ours.0.extend(theirs.0);
        }
        for (first, rows) in other.waiting.0 {
            self.add_rows(first, rows, shape);
        }
    }

    fn raise_scale(&mut self, scale: WeightScale) {
        let old = self.scale;
        if scale > old {
            self.rescale(&|value| old.convert(value, scale));
            self.scale = scale;
        }
    }

    pub(crate) fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        self.collectors.rescale(scale);
        self.waiting.0.values_mut().flatten().for_each(|value| *value = scale(*value));
    }

    /// The collectors as they are with the short last leaves added, when no replicate has a gap.
    pub(crate) fn completed(&self, outputs: usize) -> Cow<'_, Collectors> {
        let mut collectors = Cow::Borrowed(&self.collectors);
        for (&first, rows) in &self.waiting.0 {
            collect_rows(collectors.to_mut(), first, rows, outputs);
        }
        collectors
    }

    /// The runs of points that have values and begin at one of these places, in order.
    fn runs(&self, places: Range<Place>, outputs: usize) -> Vec<(Place, u64)> {
        let summed = self.collectors.sums.subtrees.range(places.clone());
        let summed = summed.map(|(&first, subtree)| (first, subtree.len));
        let waiting = self.waiting.0.range(places);
        let waiting = waiting.map(|(&first, rows)| (first, (rows.len() / outputs) as u64));
        let mut runs = Vec::from_iter(summed.chain(waiting));
        runs.sort();
        runs
    }

    /// All runs of points that have values, each with its length.
    pub(crate) fn all_runs(&self, outputs: usize) -> Vec<(Place, u64)> {
        self.runs(Place::all_of(0).start..Place::all_of(usize::MAX).end, outputs)
    }

    /// The first of `len` indices from `first` that have values already.
    pub(crate) fn overlap(&self, first: Place, len: u64, outputs: usize) -> Option<Range<u64>> {
        let end = first.index + len;
        // Of the runs that begin earlier, only the last can reach this far.
        let earlier = Place::all_of(first.replicate).start..first;
        let summed =
            self.collectors.sums.subtrees.range(earlier.clone()).next_back().map(|(at, _)| *at);
        let waiting = self.waiting.0.range(earlier).next_back().map(|(at, _)| *at);
        let places = summed.max(waiting).unwrap_or(first)..Place { index: end, ..first };
        let shared = |(other, other_len): (Place, u64)| {
            other.index.max(first.index)..end.min(other.index + other_len)
        };
        self.runs(places, outputs).into_iter().map(shared).find(|both| !both.is_empty())
    }

    /// The runs of indices below `n` that have no values in a replicate.
    pub(crate) fn gaps(&self, replicate: usize, n: u64, outputs: usize) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        let mut next = 0;
        for (first, len) in self.runs(Place::all_of(replicate), outputs) {
            if next < first.index {
                gaps.push(next..first.index);
            }
            next = first.index + len;
        }
        if next < n {
            gaps.push(next..n);
        }
        gaps
    }
}

fn collect_rows(collectors: &mut Collectors, first: Place, rows: &[f64], outputs: usize) {
    let mut block = Block::new();
    block.reshape(rows.len() / outputs, outputs, Layout::Rows).copy_from_slice(rows);
    let moments = Vec::from_iter(block.columns().map(|column| Moments::of(column)));
    collectors.add(&Leaf { first, values: block.values(Layout::Columns), moments: &moments });
}

/// The error has no point, which only the caller can know.
fn check_finite(values: &mut Block, replicate: usize, first_index: u64) -> Result<(), Error> {
    for (row, index) in values.rows().zip(first_index..) {
        if let Some(output) = row.iter().position(|value| !value.is_finite()) {
            let value = row[output];
            return Err(Error::NonFinite { value, output, replicate, index, point: Vec::new() });
        }
    }
    Ok(())
}

fn check_bounds(
    values: &mut Block,
    bounds: (f64, f64),
    replicate: usize,
    first_index: u64,
) -> Result<(), Error> {
    for (row, index) in values.rows().zip(first_index..) {
        if let Some(&value) = row.iter().find(|value| !(bounds.0..=bounds.1).contains(*value)) {
            return Err(Error::OutOfBounds { value, bounds, replicate, index });
        }
    }
    Ok(())
}

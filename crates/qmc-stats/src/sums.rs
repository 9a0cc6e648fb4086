//! The values of one replicate so far, kept so that their total does not depend on who added what.
//!
//! Runs of one block's length are the leaves of a binary tree. A leaf is summed once all its values
//! are there, and two subtrees are merged once both are. So any way of splitting the indices gives
//! the same bits, and what is kept is a few subtrees and the values of the unfinished leaves.

use std::ops::Range;

use crate::moments::Moments;

/// The shape of a leaf.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leaf {
    pub(crate) len: u64,
    pub(crate) outputs: usize,
}

impl Leaf {
    /// 64 kB of points if that fills the vectors, and never over 8 MB. The length is a power of 2,
    /// so that blocks line up with the runs of a net. Saved tallies rely on this rule.
    pub(crate) fn new(dim: usize, outputs: usize) -> Self {
        let width = dim.max(outputs).max(1);
        Self {
            len: 1 << (8192 / width).clamp(64, 1024).min((1 << 20) / width).max(1).ilog2(),
            outputs,
        }
    }

    /// The range, cut where leaves end.
    pub(crate) fn split(self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let leaves = range.start / self.len..range.end.div_ceil(self.len);
        leaves.map(move |k| range.start.max(k * self.len)..range.end.min((k + 1) * self.len))
    }

    fn sum(self, rows: &[f64]) -> Vec<Moments> {
        let column = |k: usize| Vec::from_iter(rows[k..].iter().step_by(self.outputs).copied());
        (0..self.outputs).map(|k| Moments::of(&column(k))).collect()
    }
}

/// Indices count from the plan's start.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Piece {
    pub(crate) indices: Range<u64>,
    pub(crate) content: Content,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
pub(crate) enum Content {
    /// Of each output, over a whole subtree.
    Sums(Vec<Moments>),
    /// Part of one leaf, row by row.
    Values(Vec<f64>),
}

/// Pieces in order of index, none of which overlap.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Sums(pub(crate) Vec<Piece>);

impl Sums {
    /// Adds a piece that follows all the others.
    pub(crate) fn push(&mut self, mut piece: Piece, leaf: Leaf) {
        loop {
            let len = piece.indices.end - piece.indices.start;
            if let (Content::Values(rows), true) = (&piece.content, len == leaf.len) {
                piece.content = Content::Sums(leaf.sum(rows));
            }
            let joins = |left: &mut Piece| {
                left.indices.end == piece.indices.start
                    && match (&left.content, &piece.content) {
                        (Content::Values(_), Content::Values(_)) => {
                            !left.indices.end.is_multiple_of(leaf.len)
                        }
                        (Content::Sums(_), Content::Sums(_)) => {
                            left.indices.end - left.indices.start == len
                                && left.indices.start.is_multiple_of(2 * len)
                        }
                        _ => false,
                    }
            };
            let Some(mut left) = self.0.pop_if(joins) else {
                return self.0.push(piece);
            };
            match (&mut left.content, &piece.content) {
                (Content::Sums(left), Content::Sums(right)) => merge(left, right),
                (Content::Values(left), Content::Values(right)) => left.extend(right),
                _ => unreachable!("only pieces of one kind join"),
            }
            left.indices.end = piece.indices.end;
            piece = left;
        }
    }

    /// Adds pieces that overlap none of these.
    pub(crate) fn absorb(&mut self, other: Self, leaf: Leaf) {
        let mut pieces = std::mem::take(&mut self.0);
        pieces.extend(other.0);
        pieces.sort_by_key(|piece| piece.indices.start);
        pieces.into_iter().for_each(|piece| self.push(piece, leaf));
    }

    /// The first indices that both hold.
    pub(crate) fn overlap(&self, other: &Self) -> Option<Range<u64>> {
        let mut all = Vec::from_iter(self.0.iter().chain(&other.0).map(|piece| &piece.indices));
        all.sort_by_key(|indices| indices.start);
        all.windows(2)
            .map(|pair| pair[1].start..pair[0].end.min(pair[1].end))
            .find(|both| !both.is_empty())
    }

    /// The runs of indices below `n` that have no values.
    pub(crate) fn gaps(&self, n: u64) -> impl Iterator<Item = Range<u64>> {
        let starts = std::iter::once(0).chain(self.0.iter().map(|piece| piece.indices.end));
        let ends = self.0.iter().map(|piece| piece.indices.start).chain([n]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty())
    }

    /// The moments of each output, when there are no gaps.
    pub(crate) fn total(&self, leaf: Leaf) -> Vec<Moments> {
        let pieces = self.0.iter().rev().map(|piece| match &piece.content {
            Content::Sums(sums) => sums.clone(),
            Content::Values(rows) => leaf.sum(rows),
        });
        let join = |right: Vec<Moments>, mut left: Vec<Moments>| {
            merge(&mut left, &right);
            left
        };
        pieces.reduce(join).unwrap_or_default()
    }
}

fn merge(left: &mut [Moments], right: &[Moments]) {
    left.iter_mut().zip(right).for_each(|(left, right)| *left = left.merge(*right));
}

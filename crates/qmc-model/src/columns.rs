//! Joining blocks, for formulas that read both a model's inputs and its outputs.

use qmc_core::{Block, Layout};

/// The columns of one block, and then those of another with the same rows.
pub(crate) fn side_by_side(left: &mut Block, right: &mut Block) -> Block {
    let mut both = Block::new();
    let columns = both.reshape(left.len(), left.width() + right.width(), Layout::Columns);
    let (first, second) = columns.split_at_mut(left.len() * left.width());
    first.copy_from_slice(left.values(Layout::Columns));
    second.copy_from_slice(right.values(Layout::Columns));
    both
}

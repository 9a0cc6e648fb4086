//! What is kept of an integrand's values.
//!
//! The indices of each replicate are cut into *leaves* of a fixed length. A [`Collection`] takes
//! values in any pieces and any order, and hands each leaf, once it is whole, to every
//! [`Collector`]. To gather something new, implement that trait and add a field to
//! [`Collectors`].

mod collection;
mod collector;
mod cost;
mod kept;
mod sums;
mod waiting;
mod weights;

#[cfg(feature = "serde")]
pub(crate) use self::sums::Subtree;
pub use self::weights::Importance;
pub(crate) use self::{
    collection::{Collection, Recipe},
    collector::{Collector, Collectors, Leaf, LeafShape, Place, cut},
    cost::Cost,
    kept::Kept,
    sums::Column,
    weights::{WeightScale, has_log_weight},
};

//! What is kept of an integrand's values.
//!
//! The indices of each replicate are cut into *leaves* of a fixed length. A [`Collection`] takes
//! values in any pieces and any order, and hands each leaf, once it is whole, to every
//! [`Collector`]. To gather something new, implement that trait and add a field to
//! [`Collectors`].

mod collection;
mod collector;
mod cost;
mod extremes;
mod first_values;
mod halves;
mod sums;
mod waiting;
mod weights;

pub use self::weights::Importance;
pub(crate) use self::{
    collection::{Collection, Recipe},
    collector::{Collector, Collectors, Leaf, LeafShape, Place, cut},
    cost::Cost,
    extremes::Extremes,
    first_values::FirstValues,
    sums::{Column, Sums},
    weights::{WeightScale, has_log_weight},
};
#[cfg(feature = "serde")]
pub(crate) use self::{halves::Halves, sums::Subtree};

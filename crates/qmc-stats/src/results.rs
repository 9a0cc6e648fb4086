//! What a run gives back.

mod estimate;
mod summary;

pub use self::{estimate::Estimate, summary::Summary};

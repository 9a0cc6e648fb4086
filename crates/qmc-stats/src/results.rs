//! What a run gives back.

mod estimate;
mod summary;

pub(crate) use self::summary::Standing;
pub use self::{estimate::Estimate, summary::Summary};

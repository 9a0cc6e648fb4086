//! What a run gives back.

mod estimate;
mod kept;
mod summary;

pub use self::{estimate::Estimate, summary::Summary};
pub(crate) use self::{
    kept::{Kept, KeptRun},
    summary::Standing,
};

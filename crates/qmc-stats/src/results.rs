//! What a run gives back.

mod choice;
mod estimate;
mod kept;
mod summary;

pub use self::{
    choice::{Change, Choice},
    estimate::Estimate,
    summary::Summary,
};
pub(crate) use self::{
    estimate::Adapting,
    kept::{Kept, KeptRun},
    summary::Standing,
};

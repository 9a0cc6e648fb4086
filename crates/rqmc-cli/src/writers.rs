//! What the program writes: reports, plots and progress bars.

pub(crate) mod destination;
pub(crate) mod distribution;
pub(crate) mod estimates;
pub(crate) mod indices;
pub(crate) mod plot;
pub(crate) mod progress;
pub(crate) mod report;
mod skipped;
pub(crate) mod warnings;

//! What the program writes: reports, tables of points, plots and progress bars.

pub(crate) mod destination;
pub(crate) mod distribution;
pub(crate) mod estimates;
pub(crate) mod header;
pub(crate) mod indices;
pub(crate) mod plot;
pub(crate) mod point_format;
pub(crate) mod progress;
pub(crate) mod report;
pub(crate) mod skipped;
pub(crate) mod warnings;

//! Runs that the library cannot do in one call: those with a simulator or a checkpoint.

pub(crate) mod batches;
mod checkpoint;

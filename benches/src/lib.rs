//! The work that benchmarks time. `cargo bench` and `cargo xtask bench-peers` share it, so a
//! profile of the one explains the figures of the other.

pub mod table1;
mod workloads;

pub use workloads::{Run, Workload, workloads};

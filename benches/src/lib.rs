//! The work that benchmarks time. `cargo bench` and `cargo xtask bench-peers` share it, so a
//! profile of the one explains the figures of the other.

/// Runs the examples in the manual as tests. They cannot live in a crate that is packaged alone.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/chains.md")]
#[doc = include_str!("../../docs/switching-from-monte-carlo.md")]
#[doc = include_str!("../../docs/distributions.md")]
#[doc = include_str!("../../docs/estimates.md")]
#[doc = include_str!("../../docs/extending.md")]
#[doc = include_str!("../../docs/far-tails.md")]
#[doc = include_str!("../../docs/hard-integrals.md")]
#[doc = include_str!("../../docs/model-files.md")]
#[doc = include_str!("../../docs/options.md")]
#[doc = include_str!("../../docs/outcomes.md")]
#[doc = include_str!("../../docs/path-models.md")]
#[doc = include_str!("../../docs/tutorial.md")]
#[doc = include_str!("../../docs/variance-reduction.md")]
mod manual {}

mod answers;
mod program;
mod rotation;
pub mod shapes;
mod simulation;
pub mod table1;
mod workloads;

pub use workloads::{Run, Workload, workloads};

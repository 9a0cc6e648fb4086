//! The vocabulary of randomized quasi-Monte Carlo, with none of its algorithms.
//!
//! A [`PointSet`] maps an index to a point of the unit cube. A [`Randomization`] turns one into
//! another, given a [`Seed`]. A [`Sampler`] pairs the two, and so stands for any number of
//! independent replicates. An [`Integrand`] evaluates a [`Block`] of points at a time.
//!
//! A new point set needs three methods, and [`contract`] checks it:
//!
//! ```
//! use qmc_core::{PointSet, contract};
//!
//! struct Grid;
//!
//! impl PointSet for Grid {
//!     fn dim(&self) -> usize { 2 }
//!     fn capacity(&self) -> u64 { 16 }
//!     fn point(&self, index: u64, out: &mut [f64]) {
//!         out[0] = (index % 4) as f64 / 4.0;
//!         out[1] = (index / 4) as f64 / 4.0;
//!     }
//! }
//!
//! contract::check_point_set(&Grid)?;
//! let mut rows = [0.0; 4];
//! Grid.fill_rows(5, &mut rows)?;
//! assert_eq!(rows, [0.25, 0.25, 0.5, 0.25]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balance;
mod block;
pub mod contract;
mod count;
mod digital_sequence;
mod error;
mod integrand;
#[doc(hidden)]
pub mod interrupt;
mod memory;
mod names;
mod number_lines;
mod output_names;
mod point_set;
mod progress;
mod radix;
mod rare_outcome;
mod sampler;
mod seed;
mod threads;
mod warning;

pub use balance::Balance;
pub use block::{Block, Layout};
pub use count::parse_count;
pub use digital_sequence::DigitalSequence;
pub use error::Error;
pub use integrand::{Integrand, IntegrandError, Role};
#[doc(hidden)]
pub use memory::check_memory;
pub use names::find_by_name;
pub use number_lines::NumberLine;
#[doc(hidden)]
pub use output_names::OutputNames;
pub use point_set::{PointSet, assert_point, check_range, count_points, narrow_rows};
pub use progress::Progress;
pub use radix::Radix;
pub use rare_outcome::RareOutcome;
pub use sampler::{Randomization, Sampler};
pub use seed::Seed;
pub use threads::thread_count;
pub use warning::Warning;

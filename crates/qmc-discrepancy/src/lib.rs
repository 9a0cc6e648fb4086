//! Discrepancies: how far a set of points is from uniform. Smaller is better, and none is squared.
//!
//! | Method of [`Sample`] | Measures | Work |
//! |---|---|---|
//! | [`l2`](Sample::l2), [`sobolev`](Sample::sobolev) | a root mean square over boxes | O(s n²), or less in few dimensions |
//! | [`star`](Sample::star) | the worst box with a corner at the origin | O(n^(1 + s/2)), or bounds |
//! | [`extreme`](Sample::extreme) | the worst box of all | O(n^(2s - 1)), or bounds |
//! | [`local`](Sample::local) | one box | O(s n) |
//!
//! [`improve`](Sample::improve) moves a small set of points to lower its discrepancy.
//!
//! ```
//! use qmc_discrepancy::{Budget, L2, Sample};
//!
//! let midpoints = Sample::from_rows(&[0.25, 0.75], 1)?;
//! assert_eq!(midpoints.star(Budget::default()).exact(), Some(0.25));
//! assert!((midpoints.l2(L2::Star)? - 48f64.sqrt().recip()).abs() < 1e-15);
//! # Ok::<(), qmc_core::Error>(())
//! ```

mod bounds;
mod extreme;
mod improve;
mod l2;
mod sample;
mod sobolev;
mod star;

pub use bounds::{Bounds, Budget};
pub use l2::L2;
pub use sample::Sample;

//! Rank-1 lattice rules, the searches that find good ones, and Kronecker points.
//!
//! [`Lattice::embedded`] needs no tuning. For a rule that suits your own [`Weights`], run a
//! [`Search`]. Randomize either with a shift modulo 1, and fold it with [`Baker`] unless the
//! integrand is periodic. [`NetSearch`] finds polynomial lattice rules and Sobol' points for the same weights.
//!
//! ```
//! use qmc_lattice::{Search, Weights};
//!
//! let weights: Weights = "product:1/j^2".parse()?;
//! let lattice = Search::new(6, 1021, weights.clone()).run()?;
//! assert_eq!(lattice.vector(), [1, 374, 421, 220, 287, 462]);
//! assert!(lattice.worst_case_error(&weights)? < 1e-3);
//! # Ok::<(), qmc_core::Error>(())
//! ```

mod baker;
mod criterion;
mod file;
mod kronecker;
mod lattice;
mod merit;
mod modular;
mod named;
mod net_criterion;
mod net_search;
mod search;
mod subset_sum;
mod weights;

pub use baker::Baker;
pub use criterion::Criterion;
pub use kronecker::Kronecker;
pub use lattice::Lattice;
pub use net_criterion::NetCriterion;
pub use net_search::NetSearch;
pub use qmc_core::{Error, PointSet};
pub use search::Search;
pub use weights::Weights;

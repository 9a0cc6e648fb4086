//! Quasi-Monte Carlo for Markov chains and particles.
//!
//! A model is written once, in terms of [`Draws`](qmc_transform::Draws). The [`Source`] given to
//! `run` chooses between independent and quasi-random inputs, and a [`Plan`](qmc_stats::Plan) gives
//! n, the replicates and the seed. Error bars come from independent replicates of the whole run.
//!
//! | To | Use |
//! |---|---|
//! | average over one long chain | [`Chain`], with [`gibbs`], [`metropolis`], [`langevin`] or your own update |
//! | remove the bias of a Gibbs sampler's start | [`CoupledGibbs`] |
//! | advance many chains side by side | [`Array`] |
//! | filter a state-space model | [`Filter`] |
//! | solve Laplace's or Poisson's equation at a point | [`WalkOnSpheres`] |
//!
//! ```
//! use qmc_chains::{Array, Source, Step};
//! use qmc_stats::Plan;
//!
//! // The mean square of an autoregression after 20 steps.
//! let array = Array::new(&[0.0], |time, z, draws| {
//!     z[0] = 0.9 * z[0] + draws.normal();
//!     if time < 19 { Step::Continue(0.0) } else { Step::Stop(z[0] * z[0]) }
//! });
//! let plan = Plan::new().n(1024).seed(7);
//! let (quasi, plain) = (array.run(&plan, Source::QUASI)?, array.run(&plan, Source::INDEPENDENT)?);
//! assert!(quasi.std_error() < plain.std_error() / 5.0);
//! # Ok::<(), qmc_core::Error>(())
//! ```

mod array;
#[doc(hidden)]
pub mod batched;
mod chain;
mod conditional;
mod coupled;
mod cud;
mod drive;
mod endings;
mod filter;
mod hilbert;
mod mixing;
mod order;
mod replicate;
mod resample;
mod scout;
mod settings;
mod sorted_net;
mod source;
mod start;
mod swarm;
mod updates;
mod walk_on_spheres;

pub use array::{Array, Step};
pub use chain::Chain;
pub use conditional::{Conditional, Law};
pub use coupled::CoupledGibbs;
pub use cud::{Cud, CudFamily};
pub use filter::{Filter, Filtered};
pub use order::hilbert_order;
pub use source::Source;
pub use updates::{gibbs, langevin, metropolis, random_walk};
pub use walk_on_spheres::WalkOnSpheres;

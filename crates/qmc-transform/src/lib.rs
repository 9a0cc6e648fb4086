//! From points of the unit cube to what a model needs.
//!
//! A [`Distribution`] turns one coordinate into one number, by inversion. A [`Transform`] turns a
//! block of points into a block of vectors: [`Marginals`], a [`Gaussian`], a [`GaussianCopula`], a
//! [`Brownian`] path, a [`GaussianField`], or a point of the [`Sphere`] or the [`Simplex`]. [`Transformed`] puts one in
//! front of an integrand. [`Draws`] hands all of these to a model one at a time.
//!
//! ```
//! use qmc_core::{Block, Layout};
//! use qmc_transform::{Brownian, Construction, Transform};
//!
//! let path = Brownian::new(&[0.25, 0.5, 0.75, 1.0], Construction::Bridge)?;
//! let mut block = Block::new();
//! block.reshape(1, 4, Layout::Rows).copy_from_slice(&[0.975, 0.5, 0.5, 0.5]);
//! path.apply(&mut block)?;
//! // The first coordinate sets the end, and the others here leave the path straight.
//! assert!((block.values(Layout::Rows)[1] - 0.98).abs() < 1e-4);
//! # Ok::<(), qmc_core::Error>(())
//! ```

mod active_subspace;
mod basket_call;
mod box_probability;
mod brownian;
mod copula;
mod covariance;
mod dealer;
mod distribution;
mod draws;
mod field;
mod gaussian;
mod marginals;
mod simplex;
mod sphere;
mod transform;

pub use basket_call::BasketCall;
pub use box_probability::BoxProbability;
pub use brownian::{Brownian, Construction};
pub use copula::GaussianCopula;
pub use covariance::Factorization;
pub use dealer::{Dealer, Usage};
pub use distribution::{Distribution, Quantile, distribution, invert_each, parameter_names};
pub use draws::Draws;
pub use field::{GaussianField, matern};
pub use gaussian::Gaussian;
pub use marginals::Marginals;
pub use simplex::Simplex;
pub use sphere::Sphere;
pub use transform::{Transform, Transformed};

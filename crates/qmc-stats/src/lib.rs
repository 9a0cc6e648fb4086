//! From an integrand and a sampler to an estimate with an error bar.
//!
//! A [`Plan`] averages the integrand over several independent replicates of the points. The spread
//! of those averages gives the standard error and an [interval](IntervalKind), which
//! [guards](Plan::guards) widen where jumps or tails would make it mislead. The result is the same,
//! to the bit, on any number of threads, and memory does not grow with the number of points.
//!
//! | To | Use |
//! |---|---|
//! | split, save or extend the work | [`Tally`] |
//! | get quantiles, shortfalls or a density | [`Plan::keep`], [`Outcomes`], [`Density`] |
//! | estimate a ratio, or any function of means | [`Plan::combine`] |
//! | lower the variance | [`Plan::controls`], [`Plan::importance`], [`Antithetic`], [`Preintegrated`], [`Multilevel`] |
//! | integrate over any box, a sharp peak or a rare event | [`Adaptation`] |
//! | get an error bar from one lattice or net | [`IntervalKind::Decay`], [`BayesianCubature`] |
//! | predict a costly function from its values | [`Surrogate`] |
//! | find the inputs that matter | [`Sensitivity`] |
//!
//! ```
//! use qmc_core::{Block, Integrand, IntegrandError, PointSet, Sampler, Seed};
//! use qmc_stats::Plan;
//!
//! /// One uniform point in each of 256 equal parts of the unit interval.
//! struct Stratified(Seed);
//!
//! impl PointSet for Stratified {
//!     fn dim(&self) -> usize { 1 }
//!     fn capacity(&self) -> u64 { 256 }
//!     fn point(&self, index: u64, out: &mut [f64]) {
//!         let within = ((self.0.word(index) >> 32) as f64 + 0.5) / 2f64.powi(32);
//!         out[0] = (index as f64 + within) / 256.0;
//!     }
//! }
//!
//! struct Square;
//!
//! impl Integrand for Square {
//!     fn dim(&self) -> usize { 1 }
//!     fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
//!         points.rows().zip(values.rows()).for_each(|(x, y)| y[0] = x[0] * x[0]);
//!         Ok(())
//!     }
//! }
//!
//! let sampler = Sampler::from_fn(|seed| Ok(Stratified(seed)))?;
//! let estimate = Plan::new().n(256).seed(7).run(&Square, &sampler)?;
//! assert!((estimate.mean() - 1.0 / 3.0).abs() < 5.0 * estimate.std_error());
//! # Ok::<(), qmc_core::Error>(())
//! ```

// The modules are listed from the bottom up: each uses only those that come before it.
mod arithmetic;
mod lines;

mod interval;

mod results;

mod collect;

mod guards;

mod plan;
mod spectrum;

mod engine;

mod adaptation;
mod bayes;
mod outcomes;
mod sensitivity;
mod tails;
mod variance_reduction;

pub use adaptation::{Adaptation, Summits};
#[doc(hidden)]
pub use adaptation::{Allowed, Rotation, ScriptPass, ScriptPilots};
pub use bayes::{BayesianCubature, Periodization, Surrogate};
pub use collect::Importance;
#[doc(hidden)]
pub use engine::{Pass, Repetition, Variation};
pub use engine::{Tally, Unit};
pub use guards::Guards;
pub use interval::{Interval, IntervalKind};
pub use outcomes::{Coverage, Histogram, Outcomes};
pub use plan::Plan;
pub use results::{Change, Choice, Estimate, Summary};
pub use sensitivity::{Analysis, EffectiveDimension, Indices, Sensitivity, SensitivityDesign};
#[doc(hidden)]
pub use tails::TailSampling;
pub use variance_reduction::{Antithetic, Density, Multilevel, MultilevelEstimate, Preintegrated};

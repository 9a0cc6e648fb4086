//! Randomized quasi-Monte Carlo (RQMC) integration: far smaller errors than plain Monte Carlo for
//! the same number of points, with an honest error bar.
//!
//! ```
//! let estimate = rqmc::integrate(2, |x| x[0] * x[1].exp()).n(1 << 16).seed(7).run()?;
//! println!("{estimate}");
//! let exact = (1f64.exp() - 1.0) / 2.0;
//! assert!((estimate.mean() - exact).abs() < 1e-6);
//! # Ok::<(), rqmc::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | integrate a closure | [`integrate`], or [`integrate_outputs`] for several values at once |
//! | integrate vector code, or code that can fail | [`Integrand`] and [`Integration::new`] |
//! | choose a method by name | [`Method`], [`Randomize`], [`Sampling`] |
//! | get the points themselves | [`Sampling::sampler`] |
//! | bring your own points or randomization | [`PointSet`], [`Randomization`], [`contract`] |
//!
//! The features `threads`, `testfns` and `discrepancy` are on by default. None changes a result.

mod closure;
mod integration;
mod method;
mod names;
mod permutations;
mod sampling;

pub use integration::{Integration, integrate, integrate_outputs};
pub use method::{Method, Order, Randomize};
#[cfg(feature = "testfns")]
pub use names::test_function;
pub use permutations::Permutations;
pub use qmc_core::{
    Balance, Block, DigitalSequence, Error, Integrand, IntegrandError, Layout, PointSet, Radix,
    Randomization, Sampler, Seed, Warning, assert_point, check_range, contract, count_points,
};
pub use qmc_digital as digital;
#[cfg(feature = "discrepancy")]
pub use qmc_discrepancy as discrepancy;
pub use qmc_lattice as lattice;
pub use qmc_scramble as scramble;
pub use qmc_simd as simd;
pub use qmc_stats::{self as stats, Estimate, Interval, IntervalKind, Progress, Summary};
#[cfg(feature = "testfns")]
pub use qmc_testfns as testfns;
pub use sampling::Sampling;

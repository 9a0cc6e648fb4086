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
//! | switch simulation code from Monte Carlo | [`simulate`] and [`Draws`] |
//! | get quantiles, shortfalls or a ratio of means | [`Integration::keep`], [`Outcomes`], [`Integration::combine`] |
//! | get a far quantile and its shortfall | [`Integration::run_tail`] |
//! | integrate a formula or a model file | the module `model` |
//! | run Markov chains or particles | the module `chains` |
//! | average over distributions, Gaussians or paths | [`expectation`] and [`transform`] |
//! | lower the variance, find the inputs that matter, or split the work | [`stats`] |
//! | integrate vector code, or code that can fail | [`Integrand`] and [`Integration::new`] |
//! | set options by name, or drive a run with no callback | [`Study`] |
//! | choose a method by name | [`Method`], [`Randomize`], [`Sampling`] |
//! | find the best method for an integrand | [`Comparison`] |
//! | get the points themselves | [`Sampling::sampler`] |
//! | bring your own points or randomization | [`PointSet`], [`Randomization`], [`contract`] |
//!
//! The features `threads`, `chains`, `model`, `testfns` and `discrepancy` are on by default, and
//! `serde` is off. None changes a result.

#[cfg(feature = "chains")]
mod chain_sources;
mod closure;
mod comparison;
mod integration;
mod method;

mod permutations;
mod sampling;
mod settings;
mod simulation;
pub mod study;
#[cfg(feature = "testfns")]
mod test_functions;

pub use closure::{integrand, integrand_outputs};
pub use comparison::{Comparison, Contender, Measurement, Ranking};
pub use integration::{
    Integration, expectation, expectation_outputs, integrate, integrate_outputs,
};
pub use method::{Method, Order, Randomize};

pub use permutations::Permutations;
#[cfg(feature = "chains")]
pub use qmc_chains as chains;
pub use qmc_core::{
    Balance, Block, DigitalSequence, Error, Integrand, IntegrandError, Layout, PointSet, Progress,
    Radix, Randomization, RareOutcome, Role, Sampler, Seed, Warning, assert_point, check_range,
    contract, count_points, parse_count,
};
#[doc(hidden)]
pub use qmc_core::{OutputNames, check_memory, interrupt};
pub use qmc_digital as digital;
#[cfg(feature = "discrepancy")]
pub use qmc_discrepancy as discrepancy;
pub use qmc_lattice as lattice;
#[cfg(feature = "model")]
pub use qmc_model as model;
pub use qmc_scramble as scramble;

pub use qmc_stats::{self as stats, Estimate, Guards, Interval, IntervalKind, Outcomes, Summary};
#[cfg(feature = "testfns")]
pub use qmc_testfns as testfns;
pub use qmc_transform::{self as transform, Distribution, Draws, distribution};
pub use rand_core;
pub use sampling::Sampling;
pub use simulation::{
    Simulation, SimulationEstimate, simulate, simulate_accepted, simulate_outputs,
};
pub use study::{Estimator, Findings, Study, Tail};
#[cfg(feature = "testfns")]
pub use test_functions::test_function;

/// Vector mathematics for writing an [`Integrand`], with the same bits on every CPU.
pub mod simd {
    pub use qmc_simd::{
        Level, UnknownLevel, atan, cos, exp, level, ln, normal_cdf, normal_quantile, sin, sin_cos,
        vectorize,
    };
}

//! Vector kernels that pick their instruction set at run time, and give the same bits on each.
//!
//! A result depends on its own argument alone: not on its neighbours, its place in the slice or
//! the [`Level`]. The polynomials are Chebyshev fits made with mpmath.
//!
//! The elementary functions fuse their multiply-adds, which an x86 CPU from before 2013 emulates at
//! tens of times the cost, and their last bits may move between releases. The inputs that a seed gives
//! must never move, so they come from [`normal_quantile`] and the `fixed_` functions alone.
//!
//! ```
//! let mut x = [0.025, 0.5, 0.975];
//! qmc_simd::normal_quantile(&mut x);
//! assert!((x[2] - 1.959963984540054).abs() < 1e-14);
//!
//! // Plain loops can use the wide instructions too.
//! qmc_simd::vectorize(
//!     #[inline(always)]
//!     || x.iter_mut().for_each(|z| *z = 0.2 * *z + 1.0),
//! );
//! qmc_simd::exp(&mut x);
//! assert!((x[1] - std::f64::consts::E).abs() < 1e-15);
//! ```

mod arctangent;
mod cache;
mod combine;
mod exponential;
mod lanes;
mod level;
mod low_rank;
mod normal_cdf;
mod normal_quantile;
mod pcg;
mod quarter_turns;
#[cfg(target_arch = "x86_64")]
mod streaming;
mod subset_sums;
mod transpose;
mod trigonometric;

pub use arctangent::atan;
pub use combine::combine;
pub use exponential::{exp, fixed_exp, fixed_ln, ln};
pub use level::{Level, UnknownLevel, level, vectorize};
#[doc(hidden)]
pub use low_rank::subtract_low_rank;
pub use normal_cdf::{fixed_normal_cdf, normal_cdf, normal_tail};
pub use normal_quantile::{normal_quantile, one_normal_quantile};
pub use pcg::{PCG_RUN, PCG_STREAM, pcg_fractions};
pub use quarter_turns::fixed_sin_cos;
pub use subset_sums::SubsetSums;
pub use transpose::fill_by_columns;
pub use trigonometric::{cos, sin, sin_cos};

//! Randomizations, which make each point uniform and keep the set evenly spread, and independent
//! points to compare them with.
//!
//! | Randomization | Applies to | Variance for a smooth integrand |
//! |---|---|---|
//! | [`LinearMatrix`] | digital sequences | near n^-3 |
//! | [`DigitalShift`] | digital sequences | near n^-2 |
//! | [`Shift`] | any point set | near n^-2 |
//!
//! Every coordinate of a result lies strictly inside (0, 1), and depends on the seed and its own
//! number alone: adding dimensions leaves the earlier ones as they were.
//!
//! ```
//! use qmc_core::{PointSet, Randomization, Seed};
//! use qmc_digital::DigitalNet;
//! use qmc_scramble::LinearMatrix;
//!
//! let points = LinearMatrix.randomize(DigitalNet::sobol(2)?, Seed::new(7))?;
//! let mut rows = vec![0.0; 2 * 1024];
//! points.fill_rows(0, &mut rows)?;
//! let mean = rows.chunks(2).map(|x| x[0] * x[1]).sum::<f64>() / 1024.0;
//! assert!((mean - 0.25).abs() < 1e-3);
//! # Ok::<(), qmc_core::Error>(())
//! ```

mod digital_shift;
mod independent;
mod linear_matrix;
mod scrambled;
mod shift;

pub use digital_shift::DigitalShift;
pub use independent::Independent;
pub use linear_matrix::LinearMatrix;
pub use scrambled::Scrambled;
pub use shift::{Shift, Shifted};

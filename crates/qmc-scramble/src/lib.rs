//! Randomizations, which make each point uniform and keep the set evenly spread, and points that
//! are random from the start.
//!
//! | Randomization | Applies to | Variance for a smooth integrand on a net |
//! |---|---|---|
//! | [`LinearMatrix`] | digital sequences | near n^-3, with heavy tails |
//! | [`Nested`], [`StoredNested`] | digital sequences | the same, with light tails |
//! | [`Hashed`] | digital sequences | the same, and approximately nested |
//! | [`Coarse`] | sequences built from polynomials | near n^-3, with a small worst case |
//! | [`Permute`] | digital sequences | near n^-2 |
//! | [`DigitalShift`] | digital sequences | near n^-2 |
//! | [`Shift`] | any point set | near n^-2 |
//!
//! Scrambles work in every base, and each coordinate may have its own. [`Independent`] and
//! [`LatinHypercube`] points need no randomization, and [`Padded`] adds independent coordinates to
//! any set.
//!
//! Every coordinate of a result lies strictly inside (0, 1), and depends on the seed and its own
//! number alone: adding dimensions leaves the earlier ones as they were.
//!
//! ```
//! use qmc_digital::DigitalNet;
//! use qmc_scramble::{LinearMatrix, PointSet, Randomization, Seed};
//!
//! let points = LinearMatrix.randomize(DigitalNet::sobol(2)?, Seed::new(7))?;
//! let mut rows = vec![0.0; 2 * 1024];
//! points.fill_rows(0, &mut rows)?;
//! let mean = rows.chunks(2).map(|x| x[0] * x[1]).sum::<f64>() / 1024.0;
//! assert!((mean - 0.25).abs() < 1e-3);
//! # Ok::<(), qmc_scramble::Error>(())
//! ```

mod block_triangular;
mod digit_ring;
mod digital_shift;
mod hashed;
mod independent;
mod latin_hypercube;
mod linear_matrix;
mod nested;
mod padded;
mod permute;
mod scrambled;
mod shift;
mod shuffle;
mod stored_nested;

pub use digital_shift::DigitalShift;
pub use hashed::Hashed;
pub use independent::Independent;
pub use latin_hypercube::LatinHypercube;
pub use linear_matrix::{Coarse, LinearMatrix};
pub use nested::Nested;
pub use padded::Padded;
pub use permute::Permute;
pub use qmc_core::{Error, PointSet, Randomization, Sampler, Seed};
pub use scrambled::{Scrambled, WordMap};
pub use shift::{Shift, Shifted};
pub use stored_nested::StoredNested;

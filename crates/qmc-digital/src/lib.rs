//! Digital nets and sequences, and exact measures of their quality.
//!
//! | Points | From |
//! |---|---|
//! | Sobol', Faure, Niederreiter, polynomial lattice rules, your own matrices | [`DigitalNet`] |
//! | Halton, van der Corput | [`Halton`] |
//! | Hammersley | [`Hammersley`] |
//! | higher-order nets | [`Interlaced`] |
//! | files in the LDData formats | [`NetParams`] |
//!
//! [`t_value`] and [`Gains`] measure them. The points here are not randomized: they are exact and
//! start at the origin. `qmc-scramble` makes them fit for integration.
//!
//! ```
//! use qmc_digital::{DigitalNet, PointSet};
//!
//! let mut points = [0.0; 8];
//! DigitalNet::sobol(2)?.fill_rows(0, &mut points)?;
//! assert_eq!(points, [0.0, 0.0, 0.5, 0.5, 0.25, 0.75, 0.75, 0.25]);
//! # Ok::<(), qmc_digital::Error>(())
//! ```

mod direction_numbers;
mod field;
mod halton;
mod hammersley;
mod interlaced;
mod net;
mod niederreiter;
mod parameters;
mod polynomial;
mod polynomial_lattice;
mod primes;
mod quality;
mod sobol;
pub mod words;

pub use field::Field;
pub use halton::Halton;
pub use hammersley::Hammersley;
pub use interlaced::Interlaced;
pub use net::DigitalNet;
pub use parameters::{NetFormat, NetParams};
pub use qmc_core::{DigitalSequence, Error, PointSet};
pub use quality::{Gain, Gains, t_value};

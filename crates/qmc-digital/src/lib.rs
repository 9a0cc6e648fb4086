//! Digital nets and sequences: Sobol' points, and nets from your own generator matrices.
//!
//! The points here are not randomized. They are exact and start at the origin; `qmc-scramble`
//! makes them fit for integration.
//!
//! ```
//! use qmc_core::PointSet;
//! use qmc_digital::DigitalNet;
//!
//! let mut points = [0.0; 8];
//! DigitalNet::sobol(2)?.fill_rows(0, &mut points)?;
//! assert_eq!(points, [0.0, 0.0, 0.5, 0.5, 0.25, 0.75, 0.75, 0.25]);
//! # Ok::<(), qmc_core::Error>(())
//! ```

mod direction_numbers;
mod net;
mod sobol;

pub use net::DigitalNet;

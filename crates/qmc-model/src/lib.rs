//! From the text of a formula or a model file to an [`Integrand`](qmc_core::Integrand).
//!
//! A [`Model`] has named random inputs, and formulas for its outputs. Both may be vectors, such as
//! a Brownian path and the prices along it. The formulas are compiled to operations on whole
//! columns, and give the same bits as they do in the program `rqmc`. The project's
//! `docs/model-files.md` defines both languages.
//!
//! ```
//! use qmc_core::{Block, Integrand, Layout};
//! use qmc_model::Model;
//!
//! let model = Model::from_toml(
//!     r#"
//!     [inputs]
//!     width = "uniform(2, 4)"
//!     height = "normal(10, 1)"
//!
//!     [outputs]
//!     area = "width * height"
//!     "#,
//! )?;
//! let mut points = Block::new();
//! let mut values = Block::new();
//! points.reshape(1, 2, Layout::Rows).copy_from_slice(&[0.25, 0.5]);
//! model.evaluate(&mut points, &mut values)?;
//! assert_eq!(values.values(Layout::Rows), [25.0]);
//! # Ok::<(), qmc_core::IntegrandError>(())
//! ```
//!
//! This crate opens no file and starts no process. So only the program `rqmc` can run a model
//! that has a `[simulator]`.

// The modules are listed from the bottom up: each uses only those that come before it.
mod columns;
mod commas;
mod error;
mod notice;

mod names;
mod paths;
mod simulator;

mod formula;

mod definition;

mod event;
mod file;
mod outputs;
mod salib;
mod statistics;

mod model;
#[doc(hidden)]
pub mod text;

#[doc(hidden)]
pub use self::{
    outputs::Outputs,
    simulator::{Reading, SimulatorSettings},
};
pub use error::TextError;
pub use event::Event;
pub use model::{Model, parse_distribution};
pub use notice::Notice;
pub use statistics::Statistics;

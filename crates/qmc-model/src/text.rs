//! Names as people type them.
//!
//! Model files are read by these rules. A program can hold its options, and the headers of a
//! simulator's tables, to the same ones.

pub use crate::names::{check_names, find_name, fold, shorten};
use crate::{error::TextError, formula::Formulas};

/// The value of a formula with no variables, such as `2 * pi` or `-inf`.
///
/// # Errors
///
/// The first mistake in it.
pub fn constant(formula: &str) -> Result<f64, TextError> {
    Formulas::new(&[]).constant(formula).map_err(TextError::new)
}

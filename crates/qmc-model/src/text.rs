//! Names and counts as people type them.
//!
//! Model files are read by these rules. A program can hold its options, and the headers of a
//! simulator's tables, to the same ones.

mod count;
mod names;

pub use self::{
    count::parse_count,
    names::{check_names, find_name, fold, shorten},
};

/// The value of a formula with no variables, such as `2 * pi` or `-inf`.
///
/// # Errors
///
/// The first mistake in it.
pub fn constant(formula: &str) -> Result<f64, crate::TextError> {
    crate::formula::Formulas::new(&[]).constant(formula).map_err(crate::TextError::new)
}

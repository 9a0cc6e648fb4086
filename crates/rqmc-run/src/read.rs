//! What this crate reads: text in any usual encoding, and tables of points or results.

pub(crate) mod matrix;
pub(crate) mod points;
pub(crate) mod results;
pub(crate) mod rows;
pub(crate) mod source;

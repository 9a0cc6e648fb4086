//! What the program reads: text in any usual encoding, and tables of points or results.

pub(crate) mod matrix;
pub(crate) mod point_file;
pub(crate) mod results;
pub(crate) mod rows;
pub(crate) mod source;

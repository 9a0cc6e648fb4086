//! Pictures, as SVG.

mod bars;
mod canvas;
mod convergence;
mod distributions;
mod indices;
mod pairs;
mod projections;

use std::path::Path;

pub(crate) use self::{
    convergence::convergence, distributions::distributions, indices::indices,
    projections::projections,
};

/// Reads `--plot`, so that a wrong name is refused before any work.
pub(crate) fn svg_path(text: &str) -> Result<std::path::PathBuf, String> {
    let is_other =
        Path::new(text).extension().is_some_and(|ending| !ending.eq_ignore_ascii_case("svg"));
    if is_other {
        Err("a plot is SVG, so its name should end in .svg".into())
    } else {
        Ok(text.into())
    }
}

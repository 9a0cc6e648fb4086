//! The laws from which a change of variables can draw its points.

use qmc_core::Block;

use super::{
    axes::Axes,
    mixture::{Densities, Mixture, log_standard, to_cube},
};

/// How points of the cube are moved within it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Proposal {
    #[default]
    Uniform,
    Axes(Axes),
    /// Each of its components takes every point, so none of the coordinates is spent on choosing one.
    Mixture(Mixture),
}

impl Proposal {
    /// The number of places to which each point is moved: one for each component of a mixture.
    pub(super) fn parts(&self) -> usize {
        match self {
            Self::Uniform | Self::Axes(_) => 1,
            Self::Mixture(mixture) => mixture.components.len(),
        }
    }

    /// Moves the points for one part, and writes the weight of each.
    pub(super) fn apply(&self, part: usize, points: &mut Block, weights: &mut [f64]) {
        match self {
            Self::Uniform => weights.fill(1.0),
            Self::Axes(axes) => axes.apply(points, weights),
            Self::Mixture(mixture) => mixture.apply(part, points, weights),
        }
    }

    /// The logarithm of its density at each of some points in standard normal coordinates.
    pub(super) fn log_densities(&self, points: &[f64], dim: usize) -> Vec<f64> {
        let rows = points.chunks(dim);
        match self {
            Self::Uniform => rows.map(log_standard).collect(),
            Self::Axes(axes) => {
                let mut in_cube = points.to_vec();
                to_cube(&mut in_cube);
                let pairs = rows.zip(in_cube.chunks(dim));
                pairs
                    .map(|(point, in_cube)| log_standard(point) + axes.exact_log_density(in_cube))
                    .collect()
            }
            Self::Mixture(mixture) => {
                let mut densities = mixture.densities();
                rows.map(|point| densities.log_total(point)).collect()
            }
        }
    }

    /// Like [`log_densities`](Self::log_densities), for all the places to which one point is moved. Every
    /// part counts in full, whatever its weight in a mixture.
    pub(super) fn log_visits(&self, points: &[f64], dim: usize) -> Vec<f64> {
        let Self::Mixture(mixture) = self else { return self.log_densities(points, dim) };
        let mut densities = Densities::unweighted(&mixture.components);
        points.chunks(dim).map(|point| densities.log_total(point)).collect()
    }
}

//! The principal components of random walks, which cost no evaluations.
//!
//! A path model adds its draws up step by step, so it follows their slow waves and hardly sees the quick ones.
//! Those waves are what an expert would put first.

use std::f64::consts::PI;

use super::directions::share_along;

/// The most factors of a walk that are tried, such as the assets of a basket.
const MOST_FACTORS: usize = 12;
/// Walks are compared by the share of the gradients in this many of their components.
const COMPARED_COMPONENTS: usize = 12;
/// More factors must hold this many times the share of fewer, so that noise does not choose them.
const CLEARLY_MORE: f64 = 1.05;

/// How the coordinates make up one or more walks.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    factors: usize,
    /// Whether each step draws for all factors in turn. If not, each factor draws all its steps at once.
    is_interleaved: bool,
}

impl Walk {
    pub(super) const SINGLE: Self = Self { factors: 1, is_interleaved: true };
    pub(super) const PAIR: Self = Self { factors: 2, is_interleaved: true };

    /// The walk whose first components hold the most of these gradients, which must not be empty.
    pub(super) fn fitted_to(gradients: &[Vec<f64>]) -> Self {
        let dim = gradients[0].len();
        let share = |walk: Self| share_along(&walk.components(dim, COMPARED_COMPONENTS), gradients);
        let mut best = Self::SINGLE;
        let mut best_share = share(best);
        for factors in 2..=MOST_FACTORS.min(dim / 2) {
            for is_interleaved in [true, false] {
                if !is_interleaved && !dim.is_multiple_of(factors) {
                    continue;
                }
                let walk = Self { factors, is_interleaved };
                let own_share = share(walk);
                if own_share > CLEARLY_MORE * best_share {
                    best = walk;
                    best_share = own_share;
                }
            }
        }
        best
    }

    /// Up to `count` orthonormal components in `dim` coordinates: the slowest wave of each factor, then the
    /// next of each, and so on.
    pub(super) fn components(self, dim: usize, count: usize) -> Vec<Vec<f64>> {
        let component = |number: usize| {
            let factor = number % self.factors;
            let wave = number / self.factors;
            let coordinates = self.coordinates_of(factor, dim);
            // These are the eigenvectors of a walk's covariance, written in its steps.
            let period = (2 * coordinates.len() + 1) as f64;
            let mut component = vec![0.0; dim];
            for (step, &coordinate) in coordinates.iter().enumerate() {
                let angle = PI * (2 * wave + 1) as f64 * (step as f64 + 0.5) / period;
                component[coordinate] = 2.0 * libm::cos(angle) / period.sqrt();
            }
            component
        };
        (0..count.min(dim)).map(component).collect()
    }

    fn coordinates_of(self, factor: usize, dim: usize) -> Vec<usize> {
        if self.is_interleaved {
            return (factor..dim).step_by(self.factors).collect();
        }
        let steps = dim / self.factors;
        (factor * steps..(factor + 1) * steps).collect()
    }
}

#[test]
fn the_components_are_the_eigenvectors_of_a_walk() {
    let dim = 7;
    for (wave, component) in Walk::SINGLE.components(dim, dim).iter().enumerate() {
        // Steps i and j both enter all the places from the later of them on.
        let image =
            |i: usize| (0..dim).map(|j| (dim - i.max(j)) as f64 * component[j]).sum::<f64>();
        let eigenvalue = 0.25 / (PI * (wave as f64 + 0.5) / (2 * dim + 1) as f64).sin().powi(2);
        assert!((0..dim).all(|i| (image(i) - eigenvalue * component[i]).abs() < 1e-12));
    }
}

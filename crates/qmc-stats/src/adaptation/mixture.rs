//! Mixtures of Gaussian or t-like components, in standard normal coordinates. Densities leave out the
//! factor (2π)^(-d/2), which all share.

use libm::{exp, expm1, log, log1p};
use qmc_core::{Block, Layout};

use super::frame::Frame;

/// Where a component has less than about this share of the mixture's density, it leaves the point to the
/// others. A larger value makes large weights rarer, and the integrand of each component less smooth.
/// `cargo xtask study peaks` checks the outcome on its integrands with several peaks.
const SMALL_SHARE: f64 = 0.02;
/// The exponent that stretches a tail is cut off here, well short of the 709 at which `exp` overflows.
const MOST_GROWTH: f64 = 600.0;
/// A term whose logarithm is this far below that of a sum changes none of its bits.
const LOST_IN_ROUNDING: f64 = -38.0;

/// A square root of a covariance matrix: the linear map from a standard normal to a component.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename = "Shape"))]
pub(super) enum Factor {
    /// The Cholesky factor of a covariance, by rows.
    Triangle(Vec<f64>),
    /// One scale along a unit vector, which the first coordinate moves along, and another across it.
    Axial { axis: Vec<f64>, along: f64, across: f64 },
    /// Scales along a few directions, which the first coordinates move along, and another across them.
    Framed(Frame),
}

/// One Gaussian or t-like component, with its weight in the mixture.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Component {
    pub(super) weight: f64,
    pub(super) center: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(rename = "shape"))]
    pub(super) factor: Factor,
    /// With τ above 0, a standard normal of length r is stretched to the length √((exp(τ r²) - 1) / τ).
    /// That gives tails like those of a t with 1/τ degrees of freedom, with no further coordinate.
    pub(super) tail: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Mixture {
    pub(super) components: Vec<Component>,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The logarithm of the standard normal density.
pub(super) fn log_standard(point: &[f64]) -> f64 {
    -dot(point, point) / 2.0
}

/// The logarithm of the sum of the exponentials.
pub(super) fn log_sum(logs: impl Iterator<Item = f64>) -> f64 {
    // The sum is kept in units of the largest term so far, so that nothing overflows.
    let mut largest = f64::NEG_INFINITY;
    let mut sum = 0.0;
    for log in logs.filter(|&log| log > f64::NEG_INFINITY) {
        if log > largest {
            sum = sum * exp(largest - log) + 1.0;
            largest = log;
        } else if log - largest > LOST_IN_ROUNDING {
            sum += exp(log - largest);
        }
    }
    largest + log(sum)
}

/// Turns normals into coordinates strictly inside the cube.
pub(super) fn to_cube(values: &mut [f64]) {
    qmc_simd::normal_cdf(values);
    values.iter_mut().for_each(|p| *p = p.clamp(f64::MIN_POSITIVE, 1f64.next_down()));
}

impl Factor {
    /// The same standard deviation in every direction.
    pub(super) fn isotropic(dim: usize, scale: f64) -> Self {
        Self::Axial {
            axis: (0..dim).map(|j| f64::from(j == 0)).collect(),
            along: scale,
            across: scale,
        }
    }

    pub(super) fn scaled(&self, scale: f64) -> Self {
        match self.clone() {
            Self::Triangle(entries) => Self::Triangle(entries.iter().map(|x| x * scale).collect()),
            Self::Axial { axis, along, across } => {
                Self::Axial { axis, along: along * scale, across: across * scale }
            }
            Self::Framed(frame) => Self::Framed(frame.scaled(scale)),
        }
    }

    fn apply(&self, point: &mut [f64]) {
        let dim = point.len();
        match self {
            Self::Triangle(entries) => {
                // Row i reads only the coordinates up to i, so going backwards works in place.
                for i in (0..dim).rev() {
                    point[i] = dot(&entries[i * dim..][..=i], point);
                }
            }
            Self::Axial { axis, along, across } => {
                point[0] *= along;
                point[1..].iter_mut().for_each(|x| *x *= across);
                // Householder's reflection, which takes the first coordinate axis to ∓ this axis.
                let sign = 1f64.copysign(axis[0]);
                let share = (dot(axis, point) + sign * point[0]) / (1.0 + axis[0].abs());
                point.iter_mut().zip(axis).for_each(|(x, entry)| *x -= share * entry);
                point[0] -= share * sign;
            }
            Self::Framed(frame) => frame.apply(point),
        }
    }

    /// The logarithm of its determinant.
    fn log_volume(&self, dim: usize) -> f64 {
        match self {
            Self::Triangle(entries) => log(entries.iter().step_by(dim + 1).product()),
            Self::Axial { along, across, .. } => log(*along) + (dim - 1) as f64 * log(*across),
            Self::Framed(frame) => frame.log_volume(dim),
        }
    }

    /// The squared Mahalanobis length of an offset from the center, which is overwritten.
    fn distance(&self, offset: &mut [f64]) -> f64 {
        let dim = offset.len();
        match self {
            Self::Triangle(entries) => {
                // Forward substitution recovers the standard normal that gives this offset.
                for (i, row) in entries.chunks(dim).enumerate() {
                    offset[i] = (offset[i] - dot(&row[..i], offset)) / row[i];
                }
                dot(offset, offset)
            }
            Self::Axial { axis, along, across } => {
                // By Pythagoras, what is not along the axis is across it.
                let square_along = dot(axis, offset).powi(2);
                let square_across = (dot(offset, offset) - square_along).max(0.0);
                square_along / (along * along) + square_across / (across * across)
            }
            Self::Framed(frame) => frame.distance(offset),
        }
    }
}

impl Component {
    pub(super) fn standard(dim: usize, scale: f64) -> Self {
        Self {
            weight: 1.0,
            center: vec![0.0; dim],
            factor: Factor::isotropic(dim, scale),
            tail: 0.0,
        }
    }

    /// Turns a standard normal into a point of this component.
    pub(super) fn place(&self, point: &mut [f64]) {
        let growth = self.tail * dot(point, point);
        if growth > 0.0 {
            let stretch = (expm1(growth.min(MOST_GROWTH)) / growth).sqrt();
            point.iter_mut().for_each(|x| *x *= stretch);
        }
        self.factor.apply(point);
        point.iter_mut().zip(&self.center).for_each(|(x, center)| *x += center);
    }

    /// The squared Mahalanobis distance of a point from its center. `spare` is a buffer, which saves an
    /// allocation for each point.
    pub(super) fn distance(&self, point: &[f64], spare: &mut Vec<f64>) -> f64 {
        spare.clear();
        spare.extend(point.iter().zip(&self.center).map(|(x, center)| x - center));
        self.factor.distance(spare)
    }

    /// The logarithm of its weight times its density at its center.
    pub(super) fn log_height(&self) -> f64 {
        log(self.weight) - self.factor.log_volume(self.center.len())
    }
}

/// The densities of some components, each times its weight, ready to be evaluated at many points.
pub(super) struct Densities<'a> {
    components: &'a [Component],
    log_heights: Vec<f64>,
    logs: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> Densities<'a> {
    pub(super) fn of(components: &'a [Component]) -> Self {
        let log_heights = components.iter().map(Component::log_height).collect();
        Self { components, log_heights, logs: Vec::new(), spare: Vec::new() }
    }

    /// The same, with every weight taken as 1.
    pub(super) fn unweighted(components: &'a [Component]) -> Self {
        let log_heights = components.iter().map(|each| -each.factor.log_volume(each.center.len()));
        Self { log_heights: log_heights.collect(), ..Self::of(components) }
    }

    /// The logarithm of each of them at a point.
    pub(super) fn logs(&mut self, point: &[f64]) -> &[f64] {
        self.logs.clear();
        for (component, log_height) in self.components.iter().zip(&self.log_heights) {
            let distance = component.distance(point, &mut self.spare);
            self.logs.push(log_height + log_radial_density(distance, component.tail, point.len()));
        }
        &self.logs
    }

    /// The logarithm of their sum at a point.
    pub(super) fn log_total(&mut self, point: &[f64]) -> f64 {
        log_sum(self.logs(point).iter().copied())
    }
}

/// The logarithm of the density of a standard component, at this squared distance.
pub(super) fn log_radial_density(distance: f64, tail: f64, dim: usize) -> f64 {
    if tail * distance == 0.0 {
        return -distance / 2.0;
    }
    // This undoes the stretch in `place`. The three terms are the normal density before it, and its
    // Jacobians across the radius and along it.
    let growth = log1p(tail * distance);
    -growth / (2.0 * tail) - (dim as f64 / 2.0 - 1.0) * log(tail * distance / growth) - growth
}

impl Mixture {
    pub(super) fn standard(dim: usize, scale: f64) -> Self {
        Self { components: vec![Component::standard(dim, scale)] }
    }

    pub(super) fn densities(&self) -> Densities<'_> {
        Densities::of(&self.components)
    }

    /// Moves points of the cube to one component. The weights of all components add up to an estimate.
    pub(super) fn apply(&self, part: usize, points: &mut Block, weights: &mut [f64]) {
        let component = &self.components[part];
        let mut densities = self.densities();
        qmc_simd::normal_quantile(points.values(Layout::Rows));
        for (point, weight) in points.rows().zip(weights) {
            component.place(point);
            let logs = densities.logs(point);
            // Each component answers for about its share of the density. A small share is cut further,
            // or a stray point in another component's peak would be a rare and large value.
            let total = log_sum(logs.iter().copied());
            let claim = |log: &f64| {
                let share = exp(log - total);
                share * share / (share + SMALL_SHARE)
            };
            let counted = logs.iter().filter(|&log| log - total > LOST_IN_ROUNDING);
            let own = claim(&logs[part]) / counted.map(claim).sum::<f64>();
            let ratio = own * exp(log_standard(point) - logs[part]);
            *weight = if ratio.is_finite() { component.weight * ratio } else { 0.0 };
        }
        to_cube(points.values(Layout::Rows));
    }
}

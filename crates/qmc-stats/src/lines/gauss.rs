//! Gaussian quadrature for the part of a line that lies beyond a given normal score.
//!
//! The rules come from the recurrence of their orthogonal polynomials, by the method of Golub and Welsch.

use std::sync::LazyLock;

use nalgebra::{DMatrix, SymmetricEigen};
use qmc_simd::{normal_tail, one_normal_quantile};

/// The nodes of a rule. Their polynomial follows exp(z), a volatility of 100%, to about 1e-5.
pub(super) const NODES: usize = 10;
/// A line ends at this score on each side. Further up, a coordinate cannot be told from 1.
pub(super) const END: f64 = 8.0;
/// The nodes of the Gauss-Legendre rule that stands in for the normal density. They integrate it, times
/// the polynomials, to about 14 digits over the whole line.
const FINE_NODES: usize = 64;

static FINE: LazyLock<Nodes> = LazyLock::new(|| Nodes::legendre(FINE_NODES));
static COARSE: LazyLock<Nodes> = LazyLock::new(|| Nodes::legendre(NODES));

/// The variable in which a function is taken to be a polynomial.
#[derive(Clone, Copy)]
pub(super) enum Variable {
    Score,
    /// The share of the part's probability that lies beyond a place, which is linear in the coordinate.
    Coordinate,
}

#[derive(Clone)]
struct Nodes {
    places: Vec<f64>,
    /// They add up to 1.
    weights: Vec<f64>,
    /// The weights, times the last orthonormal polynomial.
    last: Vec<f64>,
}

impl Nodes {
    /// From the diagonal of the recurrence's Jacobi matrix, and the entries beside it.
    fn of_recurrence(diagonal: &[f64], beside: &[f64]) -> Self {
        let count = diagonal.len();
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => diagonal[i],
            1 => beside[i.min(j)],
            _ => 0.0,
        };
        let eigen = SymmetricEigen::new(DMatrix::from_fn(count, count, entry));
        let vectors = || eigen.eigenvectors.column_iter();
        Self {
            places: eigen.eigenvalues.as_slice().into(),
            weights: vectors().map(|vector| vector[0] * vector[0]).collect(),
            last: vectors().map(|vector| vector[0] * vector[count - 1]).collect(),
        }
    }

    /// The Gauss-Legendre rule on the unit interval.
    fn legendre(count: usize) -> Self {
        let beside = (1..count).map(|k| k as f64 / (2.0 * ((4 * k * k - 1) as f64).sqrt()));
        Self::of_recurrence(&vec![0.5; count], &Vec::from_iter(beside))
    }

    /// The rule for the normal density beyond `start`, by the procedure of Stieltjes.
    fn truncated_normal(start: f64) -> Self {
        let scores = Vec::from_iter(FINE.places.iter().map(|x| start + x * (END - start)));
        // Each polynomial is held by its values at those scores, times the roots of their weights.
        let root_weight = |(z, weight): (&f64, &f64)| weight.sqrt() * libm::exp(-z * z / 4.0);
        let mut next = Vec::from_iter(scores.iter().zip(&FINE.weights).map(root_weight));
        let mut current = vec![0.0; FINE_NODES];
        let mut diagonal = Vec::new();
        let mut lengths = Vec::new();
        for _ in 0..NODES {
            let length = next.iter().map(|x| x * x).sum::<f64>().sqrt();
            next.iter_mut().for_each(|x| *x /= length);
            let previous = std::mem::replace(&mut current, next);
            let center: f64 = current.iter().zip(&scores).map(|(x, z)| x * x * z).sum();
            let step = |k: usize| (scores[k] - center) * current[k] - length * previous[k];
            next = (0..FINE_NODES).map(step).collect();
            diagonal.push(center);
            lengths.push(length);
        }
        Self::of_recurrence(&diagonal, &lengths[1..])
    }
}

/// A rule for the mean of a function, given that the score is beyond some start.
pub(super) struct Rule {
    variable: Variable,
    /// The probability of that part of the line.
    mass: f64,
    nodes: Nodes,
}

impl Rule {
    pub(super) fn beyond(start: f64, variable: Variable) -> Self {
        let nodes = match variable {
            Variable::Score => Nodes::truncated_normal(start),
            Variable::Coordinate => COARSE.clone(),
        };
        Self { variable, mass: normal_tail(start), nodes }
    }

    /// The scores of its nodes.
    pub(super) fn scores(&self) -> Vec<f64> {
        let score = |&place: &f64| match self.variable {
            Variable::Score => place,
            Variable::Coordinate => -one_normal_quantile(place * self.mass),
        };
        self.nodes.places.iter().map(score).collect()
    }

    /// The mean of the polynomial through `values` at the nodes.
    pub(super) fn mean(&self, values: &[f64]) -> f64 {
        values.iter().zip(&self.nodes.weights).map(|(value, weight)| value * weight).sum()
    }

    /// The size of that polynomial's highest orthonormal term, which shows whether it has converged.
    pub(super) fn last_coefficient(&self, values: &[f64]) -> f64 {
        values.iter().zip(&self.nodes.last).map(|(value, weight)| value * weight).sum()
    }

    /// The polynomial's value at a score, by Lagrange's formula.
    pub(super) fn interpolate(&self, values: &[f64], score: f64) -> f64 {
        let at = match self.variable {
            Variable::Score => score,
            Variable::Coordinate => normal_tail(score) / self.mass,
        };
        let places = &self.nodes.places;
        let basis = |i: usize| {
            let others = (0..places.len()).filter(|&j| j != i);
            others.map(|j| (at - places[j]) / (places[i] - places[j])).product::<f64>()
        };
        values.iter().enumerate().map(|(i, value)| value * basis(i)).sum()
    }
}

#[test]
fn the_rules_give_the_means_of_a_lognormal_and_of_a_power() {
    for start in [-8.0, -1.3, 0.0, 2.5] {
        let rule = Rule::beyond(start, Variable::Score);
        let values = Vec::from_iter(rule.scores().iter().map(|z| (0.5 * z).exp()));
        let exact = 0.125f64.exp() * normal_tail(start - 0.5) / normal_tail(start);
        assert!((rule.mean(&values) / exact - 1.0).abs() < 1e-11, "{start}");
        assert!((rule.interpolate(&values, 2.6) / 1.3f64.exp() - 1.0).abs() < 1e-5, "{start}");

        let rule = Rule::beyond(start, Variable::Coordinate);
        let values = Vec::from_iter(rule.scores().iter().map(|&z| normal_tail(z).powi(3)));
        assert!((rule.mean(&values) / (normal_tail(start).powi(3) / 4.0) - 1.0).abs() < 1e-12);
    }
}

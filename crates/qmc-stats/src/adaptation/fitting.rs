//! Fitting a mixture to weighted points, by expectation and maximization (EM).

use super::mixture::{Component, Factor, Mixture, dot, log_sum};

const ROUNDS: usize = 12;
/// The points of least weight are left out, up to this share of all weight.
const NEGLIGIBLE: f64 = 1e-4;
const MOST_POINTS: usize = 1024;

#[derive(Clone, Copy)]
pub(super) enum Family {
    /// Any covariance. Where the points are few, it is drawn towards this variance.
    Peaks { usual_variance: f64 },
    /// The tail of a standard normal beyond a surface. A component that was much narrower than that
    /// normal would give weights of infinite variance.
    Tails,
}

pub(super) struct Cloud<'a> {
    points: Vec<&'a [f64]>,
    /// They add up to 1.
    weights: Vec<f64>,
    family: Family,
}

/// The Cholesky factor of a positive definite matrix, in place.
fn factor(matrix: &mut [f64], dim: usize) {
    for i in 0..dim {
        let least = 1e-12 * matrix[i * dim + i] + 1e-18;
        for j in 0..=i {
            let rest = matrix[i * dim + j] - dot(&matrix[i * dim..][..j], &matrix[j * dim..][..j]);
            matrix[i * dim + j] =
                if j < i { rest / matrix[j * dim + j] } else { rest.max(least).sqrt() };
        }
    }
}

fn effective_number(weights: &[f64]) -> f64 {
    weights.iter().sum::<f64>().powi(2) / dot(weights, weights)
}

impl<'a> Cloud<'a> {
    /// `weights` add up to 1.
    pub(super) fn new(points: &'a [f64], weights: &[f64], family: Family) -> Self {
        let mut pairs = Vec::from_iter(
            points.chunks(points.len() / weights.len()).zip(weights.iter().copied()),
        );
        // Points below a floor are thinned out evenly, and those that stay get the floor's weight.
        let floor =
            (1.0 / MOST_POINTS as f64).min(effective_number(weights).recip() / 4.0).max(NEGLIGIBLE);
        let mut owed = 0.0;
        pairs.retain_mut(|(_, weight)| {
            if *weight >= floor {
                return true;
            }
            owed += std::mem::replace(weight, floor);
            let is_kept = owed >= floor;
            owed -= if is_kept { floor } else { 0.0 };
            is_kept
        });
        let total: f64 = pairs.iter().map(|pair| pair.1).sum();
        let (points, weights) =
            pairs.into_iter().map(|(point, weight)| (point, weight / total)).unzip();
        Self { points, weights, family }
    }

    fn dim(&self) -> usize {
        self.points[0].len()
    }

    /// The component that suits the points with these shares of their weights.
    fn component(&self, shares: &[f64]) -> Component {
        let (dim, weight, count) =
            (self.dim(), shares.iter().sum::<f64>(), effective_number(shares));
        let own = || {
            self.points
                .iter()
                .zip(shares)
                .map(|(point, share)| (*point, share / weight))
                .filter(|pair| pair.1 > 1e-9)
        };
        let mut center = vec![0.0; dim];
        for (point, share) in own() {
            center.iter_mut().zip(point).for_each(|(sum, x)| *sum += share * x);
        }
        let factor = match self.family {
            Family::Peaks { usual_variance } => {
                let mut matrix = vec![0.0; dim * dim];
                for (point, share) in own() {
                    for (i, row) in matrix.chunks_mut(dim).enumerate() {
                        let scaled = share * (point[i] - center[i]);
                        (0..=i).for_each(|j| row[j] += scaled * (point[j] - center[j]));
                    }
                }
                // Correlations and variances that rest on few points are trusted only in part.
                let (trust, doubt) = (
                    count * count / (count * count + dim as f64),
                    (count / dim as f64).max(1.0).powi(-3),
                );
                for (i, row) in matrix.chunks_mut(dim).enumerate() {
                    row[..i].iter_mut().for_each(|x| *x *= trust);
                    row[i] += 0.25 * doubt * usual_variance;
                }
                factor(&mut matrix, dim);
                Factor::Triangle(matrix)
            }
            Family::Tails => {
                // In many dimensions, most entries of the center are only noise.
                let noise = 2.0 / count.sqrt();
                center.iter_mut().filter(|x| dim > 8 && x.abs() < noise).for_each(|x| *x = 0.0);
                let length = dot(&center, &center).sqrt();
                if length < 1e-6 {
                    return Component { weight, ..Component::standard(dim, 1.0) };
                }
                let axis = Vec::from_iter(center.iter().map(|x| x / length));
                let (mut along, mut across) = (0.0, 0.0);
                for (point, share) in own() {
                    let first = dot(&axis, point);
                    along += share * (first - length).powi(2);
                    across += share * (dot(point, point) - first * first) / (dim - 1).max(1) as f64;
                }
                Factor::Axial { axis, along: along.max(0.7).sqrt(), across: across.max(0.7).sqrt() }
            }
        };
        Component { weight, center, factor, tail: 0.0 }
    }

    /// Some rounds of EM. Returns the mixture, and its mean log-likelihood.
    fn refine(&self, mut mixture: Mixture) -> (Mixture, f64) {
        let (mut spare, mut likelihood) = (Vec::new(), f64::NEG_INFINITY);
        for round in 0..=ROUNDS {
            let mut shares = vec![Vec::with_capacity(self.points.len()); mixture.components.len()];
            let before = std::mem::replace(&mut likelihood, 0.0);
            for (point, weight) in self.points.iter().zip(&self.weights) {
                let logs = Vec::from_iter(
                    mixture.components.iter().map(|each| each.log_density(point, &mut spare)),
                );
                let total = log_sum(logs.iter().copied());
                likelihood += weight * total;
                shares
                    .iter_mut()
                    .zip(logs)
                    .for_each(|(own, log)| own.push(weight * libm::exp(log - total)));
            }
            shares.retain(|own| own.iter().sum::<f64>() > NEGLIGIBLE);
            if round == ROUNDS || (likelihood - before).abs() < 1e-3 || shares.is_empty() {
                break;
            }
            mixture.components = shares.iter().map(|own| self.component(own)).collect();
        }
        (mixture, likelihood)
    }

    /// The mixture with one more component, begun at the points that lie nearer to the one that it
    /// explains worst than to any center.
    fn grown(&self, mixture: &Mixture) -> Mixture {
        let distance =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let mut centers = Vec::from_iter(mixture.components.iter().map(|each| each.center.clone()));
        let nearest = |centers: &[Vec<f64>], point: &[f64]| {
            let distances = centers.iter().map(|center| distance(center, point)).enumerate();
            distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
        };
        let misfit =
            |&k: &usize| self.weights[k].sqrt().sqrt() * nearest(&centers, self.points[k]).1;
        let worst =
            (0..self.points.len()).max_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0);
        centers.push(self.points[worst].into());
        // A few rounds of k-means part the points, whatever the covariances have come to cover.
        let mut components = Vec::new();
        for _ in 0..4 {
            let owners = Vec::from_iter(self.points.iter().map(|point| nearest(&centers, point).0));
            let shares = |k| {
                Vec::from_iter(
                    owners
                        .iter()
                        .zip(&self.weights)
                        .map(|(&owner, &weight)| if owner == k { weight } else { 0.0 }),
                )
            };
            components = (0..centers.len())
                .filter(|k| owners.contains(k))
                .map(|k| self.component(&shares(k)))
                .collect();
            centers = components.iter().map(|each: &Component| each.center.clone()).collect();
        }
        Mixture { components }
    }

    /// The mixture of up to `most` components that is best by a penalized likelihood.
    pub(super) fn fit(&self, most: usize) -> Mixture {
        let dim = self.dim() as f64;
        let parameters = if matches!(self.family, Family::Tails) {
            dim + 2.0
        } else {
            dim * (dim + 3.0) / 2.0 + 1.0
        };
        // Chance alone gains about half of this. Each component also costs an evaluation a point.
        let penalty = 0.05 + parameters / effective_number(&self.weights);
        let mut latest = self.refine(Mixture { components: vec![self.component(&self.weights)] });
        let (mut best, mut misses) = (latest.clone(), 0);
        let score = |(mixture, likelihood): &(Mixture, f64)| {
            likelihood - penalty * mixture.components.len() as f64
        };
        while latest.0.components.len() < most && misses < 3 {
            latest = self.refine(self.grown(&latest.0));
            misses += 1;
            if score(&latest) > score(&best) + 1e-3
                && latest.0.components.len() > best.0.components.len()
            {
                (best, misses) = (latest.clone(), 0);
            }
        }
        let total: f64 = best.0.components.iter().map(|each| each.weight).sum();
        best.0.components.iter_mut().for_each(|each| each.weight /= total);
        best.0
    }
}

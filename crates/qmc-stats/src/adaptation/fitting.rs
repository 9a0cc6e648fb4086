//! Fitting a mixture to weighted points, by expectation and maximization (EM).
//!
//! The constants here are judgements that trade the time of a fit, and its noise, against its
//! closeness. A poor fit costs variance and never adds bias. `cargo xtask study peaks` and
//! `cargo xtask study events` check the errors that they give.

use super::mixture::{Component, Factor, Mixture, dot, log_sum, squared_distance};

/// The most rounds of EM. A proposal need not be the very best fit, so it seldom pays to go on.
const ROUNDS: usize = 12;
/// A change in the mean log-likelihood below this is no progress.
const LEAST_GAIN: f64 = 1e-3;
/// A share of all weight that does not matter. A component with less is dropped, and points with less
/// are always thinned out.
const NEGLIGIBLE: f64 = 1e-4;
/// Points are thinned out to about this many, which bounds the time of a fit.
const THINNED_POINTS: usize = 1024;
/// But thinning leaves room for this many times their effective number, so that it adds little noise.
const THINNED_PER_EFFECTIVE: f64 = 4.0;
/// A point with less than this share of a component's weight is skipped, to save time.
const LEAST_POINT_SHARE: f64 = 1e-9;

/// A squared pivot of the Cholesky factor is at least this share of its variance, plus the floor below.
/// So points that lie in a plane, or all in one place, still give a density.
const LEAST_RELATIVE_PIVOT: f64 = 1e-12;
const LEAST_PIVOT: f64 = 1e-18;
/// With no more points than dimensions, this share of the usual variance is added to a peak's own. It
/// keeps a component from collapsing on those points.
const RIDGE: f64 = 0.25;
/// With more points, the addition falls with this power of the points for each dimension. The fall is
/// fast, so that a narrow peak with enough points keeps its width.
const RIDGE_POWER: i32 = -3;

/// In more dimensions than this, the entries of an event's center that may be noise are set to 0.
const MOST_DENSE_DIM: usize = 8;
/// Those are the entries within this many standard errors of 0.
const NOISE_STD_ERRORS: f64 = 2.0;
/// A center nearer than this to the origin gives no direction.
const LEAST_LENGTH: f64 = 1e-6;
/// The least variance of a component for an event. At 1/2 or less the weights have an infinite variance,
/// and this keeps a margin above that.
const LEAST_TAIL_VARIANCE: f64 = 0.7;

/// The rounds of k-means that start a new component. EM refines what they leave.
const K_MEANS_ROUNDS: usize = 4;
/// The mean log-likelihood that a component must gain to pay for its evaluation at each point of a run.
const COMPONENT_COST: f64 = 0.05;
/// Growing stops after this many fits in a row that are no better. One miss is too few, since several
/// peaks may be told apart only by two or three more components.
const MOST_MISSES: usize = 3;

/// The kind of components to fit.
#[derive(Clone, Copy)]
pub(super) enum Family {
    /// Any covariance. Where the points are few, it is drawn towards this variance.
    Peaks { usual_variance: f64 },
    /// The tail of a standard normal beyond a surface. A component that was much narrower than that
    /// normal would give weights of infinite variance.
    Tails,
}

/// Weighted points, to which a mixture is fitted.
pub(super) struct Cloud<'a> {
    points: Vec<&'a [f64]>,
    /// The weights of the points, which add up to 1.
    weights: Vec<f64>,
    family: Family,
}

/// A mixture, and how well it fits a cloud.
#[derive(Clone)]
struct ScoredMixture {
    mixture: Mixture,
    /// The weighted mean of the logarithm of its density at the points.
    log_likelihood: f64,
}

impl ScoredMixture {
    fn components(&self) -> usize {
        self.mixture.components.len()
    }
}

/// The Cholesky factor of a positive definite matrix, in place. Only the lower triangle is read.
fn cholesky(matrix: &mut [f64], dim: usize) {
    for i in 0..dim {
        let least = LEAST_RELATIVE_PIVOT * matrix[i * dim + i] + LEAST_PIVOT;
        for j in 0..=i {
            let rest = matrix[i * dim + j] - dot(&matrix[i * dim..][..j], &matrix[j * dim..][..j]);
            matrix[i * dim + j] =
                if j < i { rest / matrix[j * dim + j] } else { rest.max(least).sqrt() };
        }
    }
}

/// Kish's effective sample size.
fn effective_number(weights: &[f64]) -> f64 {
    weights.iter().sum::<f64>().powi(2) / dot(weights, weights)
}

impl<'a> Cloud<'a> {
    /// Takes points by rows, with `weights` that add up to 1.
    pub(super) fn new(points: &'a [f64], weights: &[f64], family: Family) -> Self {
        let mut pairs = Vec::from_iter(
            points.chunks(points.len() / weights.len()).zip(weights.iter().copied()),
        );
        // Points below a floor are thinned out evenly, and those that stay get the floor's weight.
        let floor = (1.0 / THINNED_POINTS as f64)
            .min(effective_number(weights).recip() / THINNED_PER_EFFECTIVE)
            .max(NEGLIGIBLE);
        let mut owed = 0.0;
        pairs.retain_mut(|(_, weight)| {
            if *weight >= floor {
                return true;
            }
            owed += *weight;
            *weight = floor;
            let is_kept = owed >= floor;
            if is_kept {
                owed -= floor;
            }
            is_kept
        });
        let total: f64 = pairs.iter().map(|(_, weight)| weight).sum();
        let (points, weights) =
            pairs.into_iter().map(|(point, weight)| (point, weight / total)).unzip();
        Self { points, weights, family }
    }

    fn dim(&self) -> usize {
        self.points[0].len()
    }

    /// The component that suits the points with these shares of their weights.
    fn component(&self, shares: &[f64]) -> Component {
        let dim = self.dim();
        let weight: f64 = shares.iter().sum();
        let count = effective_number(shares);
        let own = || {
            self.points
                .iter()
                .zip(shares)
                .map(|(point, share)| (*point, share / weight))
                .filter(|&(_, share)| share > LEAST_POINT_SHARE)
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
                let trust = count * count / (count * count + dim as f64);
                let doubt = (count / dim as f64).max(1.0).powi(RIDGE_POWER);
                for (i, row) in matrix.chunks_mut(dim).enumerate() {
                    row[..i].iter_mut().for_each(|x| *x *= trust);
                    row[i] += RIDGE * doubt * usual_variance;
                }
                cholesky(&mut matrix, dim);
                Factor::Triangle(matrix)
            }
            Family::Tails => {
                // In many dimensions, most entries of the center are only noise.
                if dim > MOST_DENSE_DIM {
                    let noise = NOISE_STD_ERRORS / count.sqrt();
                    center.iter_mut().filter(|x| x.abs() < noise).for_each(|x| *x = 0.0);
                }
                let length = dot(&center, &center).sqrt();
                if length < LEAST_LENGTH {
                    return Component { weight, ..Component::standard(dim, 1.0) };
                }
                let axis = Vec::from_iter(center.iter().map(|x| x / length));
                // These are the variance along the axis, and the mean variance across it.
                let mut along = 0.0;
                let mut across = 0.0;
                for (point, share) in own() {
                    let first = dot(&axis, point);
                    along += share * (first - length).powi(2);
                    across += share * (dot(point, point) - first * first) / (dim - 1).max(1) as f64;
                }
                Factor::Axial {
                    axis,
                    along: along.max(LEAST_TAIL_VARIANCE).sqrt(),
                    across: across.max(LEAST_TAIL_VARIANCE).sqrt(),
                }
            }
        };
        Component { weight, center, factor, tail: 0.0 }
    }

    /// Improves a mixture by some rounds of EM.
    fn refine(&self, mut mixture: Mixture) -> ScoredMixture {
        let mut log_likelihood = f64::NEG_INFINITY;
        for round in 0..=ROUNDS {
            // The expectation step shares each point's weight among the components, by their densities.
            let mut shares = vec![Vec::with_capacity(self.points.len()); mixture.components.len()];
            let before = log_likelihood;
            log_likelihood = 0.0;
            let mut densities = mixture.densities();
            for (point, weight) in self.points.iter().zip(&self.weights) {
                let logs = densities.logs(point);
                let total = log_sum(logs.iter().copied());
                log_likelihood += weight * total;
                for (own, log) in shares.iter_mut().zip(logs) {
                    own.push(weight * libm::exp(log - total));
                }
            }
            shares.retain(|own| own.iter().sum::<f64>() > NEGLIGIBLE);
            // Stopping here keeps the likelihood that of the mixture which is returned.
            if round == ROUNDS || (log_likelihood - before).abs() < LEAST_GAIN || shares.is_empty()
            {
                break;
            }
            // The maximization step fits each component to its shares.
            mixture.components = shares.iter().map(|own| self.component(own)).collect();
        }
        ScoredMixture { mixture, log_likelihood }
    }

    /// The mixture with one more component, begun at the points that lie nearer to the one that it
    /// explains worst than to any center.
    fn grown(&self, mixture: &Mixture) -> Mixture {
        let mut centers = Vec::from_iter(mixture.components.iter().map(|each| each.center.clone()));
        let nearest = |centers: &[Vec<f64>], point: &[f64]| {
            let distances =
                centers.iter().map(|center| squared_distance(center, point)).enumerate();
            distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
        };
        // The fourth root of the weight lets a far point win even if it is light, as the first few
        // points of a new peak are.
        let misfit = |&k: &usize| {
            let (_, distance) = nearest(&centers, self.points[k]);
            self.weights[k].sqrt().sqrt() * distance
        };
        let worst =
            (0..self.points.len()).max_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0);
        centers.push(self.points[worst].into());
        // A few rounds of k-means part the points, whatever the covariances have come to cover.
        let mut components = Vec::new();
        for _ in 0..K_MEANS_ROUNDS {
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
        // A component has a center, and then two scales, or else a covariance and a weight.
        let parameters = match self.family {
            Family::Tails => dim + 2.0,
            Family::Peaks { .. } => dim * (dim + 3.0) / 2.0 + 1.0,
        };
        // The second term is Akaike's penalty. Fitting noise alone gains about half of it.
        let penalty = COMPONENT_COST + parameters / effective_number(&self.weights);
        let score = |fit: &ScoredMixture| fit.log_likelihood - penalty * fit.components() as f64;
        let mut latest = self.refine(Mixture { components: vec![self.component(&self.weights)] });
        let mut best = latest.clone();
        let mut misses = 0;
        while latest.components() < most && misses < MOST_MISSES {
            latest = self.refine(self.grown(&latest.mixture));
            if score(&latest) > score(&best) + LEAST_GAIN && latest.components() > best.components()
            {
                best = latest.clone();
                misses = 0;
            } else {
                misses += 1;
            }
        }
        // Dropped components leave the weights just short of 1.
        let mut mixture = best.mixture;
        let total: f64 = mixture.components.iter().map(|each| each.weight).sum();
        mixture.components.iter_mut().for_each(|each| each.weight /= total);
        mixture
    }
}

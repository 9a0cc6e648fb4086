//! The covariance Π (1 + η κ(x_j, y_j)) on a lattice or a net, where its eigenvalues are a fast transform.

use crate::spectrum::Group;

// Each trial of a weight costs a transform, so these searches are short. They trade time against how
// near they come to the most likely weights.

/// The logarithms of η that are tried first, from a nearly constant kernel to a very rough one.
const LOG_WEIGHT_GRID: [f64; 7] = [-12.0, -9.0, -6.0, -3.0, 0.0, 3.0, 6.0];
/// The steps that are then tried to either side of the best. Each halves the spacing.
const LOG_WEIGHT_STEPS: [f64; 5] = [1.5, 0.75, 0.375, 0.1875, 0.09375];
/// Only the first so many coordinates get a weight of their own.
const MOST_OWN_WEIGHTS: usize = 32;
/// The factors by which each of those weights is tried lower and higher, one in each sweep.
const WEIGHT_FACTORS: [f64; 4] = [30.0, 10.0, 3.0, 2.0];

/// A kernel of some smoothness on a set of points, whose weights are yet to be chosen.
pub(super) struct Kernel<'a> {
    pub(super) group: &'a Group,
    pub(super) smoothness: u32,
}

/// A kernel with given weights, against the transform ŷ of some values.
pub(super) struct Fit {
    /// The sum of |ŷ_k|² / λ_k over k ≥ 1.
    pub(super) residual: f64,
    /// λ_0 - n.
    pub(super) excess: f64,
    /// The eigenvalues λ_k, with the excess in place of λ_0.
    pub(super) eigenvalues: Vec<f64>,
    /// The negative log-likelihood, up to a constant and a positive factor.
    loss: f64,
}

impl Kernel<'_> {
    /// The power |ŷ_k|² of the values at each frequency.
    pub(super) fn powers(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        self.group.transform(values.collect()).iter().map(|each| each.norm_sqr()).collect()
    }

    pub(super) fn fit(&self, powers: &[f64], weights: &[f64]) -> Fit {
        let n = self.group.len();
        let values = self.group.eigenvalues(weights, self.smoothness);
        // Frequency 0 is left out, since the fitted mean explains it.
        let residual = powers.iter().zip(&values).skip(1).map(|(power, value)| power / value).sum();
        let logs = libm::log(n as f64 + values[0])
            + values[1..].iter().map(|&value| libm::log(value)).sum::<f64>();
        let loss = libm::log(residual) + logs / n as f64;
        Fit {
            residual,
            excess: values[0],
            eigenvalues: values,
            loss: if loss.is_finite() { loss } else { f64::INFINITY },
        }
    }

    /// The η of greatest likelihood, to about 5%: the best of a grid, whose spacing is then halved.
    pub(super) fn likeliest(&self, powers: &[f64]) -> f64 {
        let loss_at = |log: f64| self.fit(powers, &vec![libm::exp(log); self.group.dim()]).loss;
        let mut best = LOG_WEIGHT_GRID[0];
        let mut least_loss = f64::INFINITY;
        let mut improve = |trials: &[f64], best: &mut f64| {
            for &log in trials {
                let loss = loss_at(log);
                if loss < least_loss {
                    least_loss = loss;
                    *best = log;
                }
            }
        };
        improve(&LOG_WEIGHT_GRID, &mut best);
        for step in LOG_WEIGHT_STEPS {
            improve(&[best - step, best + step], &mut best);
        }
        libm::exp(best)
    }

    /// A likely η for each coordinate. They start from the common one, and take ever smaller steps in turn.
    pub(super) fn likeliest_each(&self, powers: &[f64]) -> Vec<f64> {
        let mut weights = vec![self.likeliest(powers); self.group.dim()];
        let mut loss = self.fit(powers, &weights).loss;
        for factor in WEIGHT_FACTORS {
            for j in 0..weights.len().min(MOST_OWN_WEIGHTS) {
                for factor in [1.0 / factor, factor] {
                    let mut trial = weights.clone();
                    trial[j] *= factor;
                    let found = self.fit(powers, &trial).loss;
                    if found < loss {
                        weights = trial;
                        loss = found;
                        break;
                    }
                }
            }
        }
        weights
    }
}

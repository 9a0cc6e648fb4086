//! The covariance Π (1 + η κ(x_j, y_j)) on a lattice or a net, where its eigenvalues are a fast transform.

use crate::spectrum::Group;

pub(super) struct Kernel<'a> {
    pub(super) group: &'a Group,
    pub(super) smoothness: u32,
}

pub(super) struct Fit {
    /// The sum of |ŷ_k|² / λ_k over k ≥ 1.
    pub(super) residual: f64,
    /// λ_0 - n.
    pub(super) excess: f64,
    /// The eigenvalues λ_k, with the excess in place of λ_0.
    pub(super) eigenvalues: Vec<f64>,
    /// Falls as the likelihood rises.
    loss: f64,
}

impl Kernel<'_> {
    pub(super) fn powers(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        self.group.transform(values.collect()).iter().map(|each| each.norm_sqr()).collect()
    }

    pub(super) fn fit(&self, powers: &[f64], weights: &[f64]) -> Fit {
        let (n, values) = (self.group.len(), self.group.eigenvalues(weights, self.smoothness));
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
        let trial =
            |log: f64| (self.fit(powers, &vec![libm::exp(log); self.group.dim()]).loss, log);
        let better = |a: (f64, f64), b: (f64, f64)| if b.0 < a.0 { b } else { a };
        let mut best =
            [-9.0, -6.0, -3.0, 0.0, 3.0, 6.0].map(trial).into_iter().fold(trial(-12.0), better);
        for step in [1.5, 0.75, 0.375, 0.1875, 0.09375] {
            best = [best.1 - step, best.1 + step].map(trial).into_iter().fold(best, better);
        }
        libm::exp(best.1)
    }

    /// A likely η for each coordinate: from the common one, each of the first 32 takes ever smaller steps.
    pub(super) fn likeliest_each(&self, powers: &[f64]) -> Vec<f64> {
        let mut weights = vec![self.likeliest(powers); self.group.dim()];
        let mut loss = self.fit(powers, &weights).loss;
        for factor in [30.0, 10.0, 3.0, 2.0] {
            for j in 0..weights.len().min(32) {
                for factor in [1.0 / factor, factor] {
                    let mut trial = weights.clone();
                    trial[j] *= factor;
                    let found = self.fit(powers, &trial).loss;
                    if found < loss {
                        (weights, loss) = (trial, found);
                        break;
                    }
                }
            }
        }
        weights
    }
}

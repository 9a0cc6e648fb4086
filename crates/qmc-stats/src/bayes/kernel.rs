//! The covariance Π (1 + η κ(x_j - y_j)) on a lattice, where its eigenvalues are a Fourier
//! transform.

use std::sync::Arc;

use rustfft::{Fft, FftPlannerScalar, num_complex::Complex};

pub(super) struct Kernel {
    vector: Vec<usize>,
    /// κ(k / n), a Bernoulli polynomial.
    table: Vec<f64>,
    fft: Arc<dyn Fft<f64>>,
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

impl Kernel {
    pub(super) fn new(vector: &[usize], n: usize, smoothness: u32) -> Self {
        let table = (0..n).map(|k| {
            let hump = (k as f64 / n as f64) * ((n - k) as f64 / n as f64);
            if smoothness == 1 { 1.0 / 6.0 - hump } else { 1.0 / 30.0 - hump * hump }
        });
        // The planner with vector instructions would round differently from one CPU to another.
        Self {
            vector: vector.into(),
            table: table.collect(),
            fft: FftPlannerScalar::new().plan_fft_forward(n),
        }
    }

    fn transform(&self, values: impl Iterator<Item = f64>) -> Vec<Complex<f64>> {
        let mut values = Vec::from_iter(values.map(Complex::from));
        self.fft.process(&mut values);
        values
    }

    pub(super) fn powers(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        self.transform(values).iter().map(Complex::norm_sqr).collect()
    }

    pub(super) fn fit(&self, powers: &[f64], weight: f64) -> Fit {
        let n = self.table.len();
        // The covariance less 1, built up so that the 1 never swamps it.
        let mut row = vec![0.0; n];
        for &step in &self.vector {
            let mut place = 0;
            for entry in &mut row {
                *entry += weight * self.table[place] * (1.0 + *entry);
                place = if place + step >= n { place + step - n } else { place + step };
            }
        }
        // Eigenvalues below this are rounding error, of either sign.
        let floor = f64::EPSILON * row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        let values =
            Vec::from_iter(self.transform(row.into_iter()).iter().map(|value| value.re.max(floor)));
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
        let trial = |log: f64| (self.fit(powers, libm::exp(log)).loss, log);
        let better = |a: (f64, f64), b: (f64, f64)| if b.0 < a.0 { b } else { a };
        let mut best =
            [-9.0, -6.0, -3.0, 0.0, 3.0, 6.0].map(trial).into_iter().fold(trial(-12.0), better);
        for step in [1.5, 0.75, 0.375, 0.1875, 0.09375] {
            best = [best.1 - step, best.1 + step].map(trial).into_iter().fold(best, better);
        }
        libm::exp(best.1)
    }
}

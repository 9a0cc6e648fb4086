//! Antithetic pairs of points.

use qmc_core::{Block, Integrand, IntegrandError, Layout, RareOutcome};

use crate::collect::has_log_weight;

/// The average of an integrand at x and at 1 - x, which has the same integral at twice the cost.
///
/// The part that is odd about the center of the cube cancels exactly. That helps Monte Carlo on a
/// monotone integrand, but RQMC points are nearly antithetic already, so they gain less.
///
/// With [weights](crate::Plan::importance), the pair gets its mean weight and its weighted mean.
#[derive(Clone, Debug)]
pub struct Antithetic<F> {
    integrand: F,
}

impl<F: Integrand> Antithetic<F> {
    /// Pairs each point of `integrand` with its mirror image.
    pub fn new(integrand: F) -> Self {
        Self { integrand }
    }
}

impl<F: Integrand> Integrand for Antithetic<F> {
    fn dim(&self) -> usize {
        self.integrand.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let layout = self.layout();
        let mut mirrored = Block::new();
        let mut others = Block::new();
        // The images are made first, since the integrand may overwrite its points.
        let images = mirrored.reshape(points.len(), points.width(), layout);
        images.iter_mut().zip(points.values(layout)).for_each(|(image, x)| *image = 1.0 - *x);
        values.evaluate(&self.integrand, points)?;
        others.set_roles(values.roles());
        others.evaluate(&self.integrand, &mut mirrored)?;
        let mut variances = Vec::new();
        if has_log_weight(values) {
            values.rows().zip(others.rows()).for_each(|(row, other)| average_weighted(row, other));
        } else {
            variances = average(values, &mut others);
        }
        values.set_averaged(values.evaluations() + others.evaluations(), variances);
        Ok(())
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        self.integrand.rare_outcomes()
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }

    fn layout(&self) -> Layout {
        self.integrand.layout()
    }
}

/// Replaces each value with the mean of its pair, and returns the variance within each pair.
fn average(values: &mut Block, others: &mut Block) -> Vec<f64> {
    let pairs = values.values(Layout::Columns).iter_mut().zip(others.values(Layout::Columns));
    let mut variances = Vec::from_iter(pairs.map(|(value, other)| {
        let half_difference = (*value - *other) / 2.0;
        *value = value.midpoint(*other);
        half_difference * half_difference
    }));
    // The two may be averages themselves.
    for inner in [values.variances(), others.variances()] {
        variances.iter_mut().zip(inner).for_each(|(variance, inner)| *variance += inner / 2.0);
    }
    variances
}

/// Averages two rows that end with the logarithms of their weights, into the first.
fn average_weighted(row: &mut [f64], other: &[f64]) {
    let last = row.len() - 1;
    let logs = [row[last], other[last]];
    if logs.iter().any(|log| log.is_nan() || *log == f64::INFINITY) {
        // The sum is not finite either, so the engine reports the fault.
        row[last] = logs[0] + logs[1];
        return;
    }
    let largest = logs[0].max(logs[1]);
    if largest == f64::NEG_INFINITY {
        return;
    }
    // The weights are taken relative to the larger, so that neither overflows.
    let weights = logs.map(|log| libm::exp(log - largest));
    let total = weights[0] + weights[1];
    // A value is ignored where its point is impossible.
    let term = |k: usize, value: f64| {
        if logs[k] == f64::NEG_INFINITY { 0.0 } else { weights[k] / total * value }
    };
    for (value, &other) in row[..last].iter_mut().zip(other) {
        *value = term(0, *value) + term(1, other);
    }
    row[last] = largest + libm::log(total / 2.0);
}

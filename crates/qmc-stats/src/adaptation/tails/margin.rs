//! A loss as the margin of the event that it exceeds a threshold.
//!
//! A descent to a design point takes linear steps, and a heavy-tailed loss is far from linear. So the
//! margin is measured in normal scores: the z whose normal tail is as likely as a larger loss. That is
//! exactly linear for any loss that rises along one direction.

use qmc_core::{Block, Integrand, IntegrandError, Layout};

use super::target::exceedances;
use crate::adaptation::explorer::Sample;

/// The scores are interpolated between losses whose scores are at least this far apart. Nearer ones would
/// give noisy slopes.
const KNOT_SPACING: f64 = 0.5;
/// The largest losses of a sample say too little of their probability, so this many are passed over.
const UNRELIABLE: usize = 8;

#[derive(Clone, Copy)]
struct Knot {
    loss: f64,
    score: f64,
}

/// It is below 0 where the loss exceeds the threshold.
pub(super) struct Margin<'a> {
    loss: &'a dyn Integrand,
    /// Two or more, in rising order.
    knots: Vec<Knot>,
    threshold: f64,
}

impl<'a> Margin<'a> {
    pub(super) fn new(loss: &'a dyn Integrand, sample: &Sample, threshold: f64) -> Self {
        let mut knots: Vec<Knot> = Vec::new();
        for (loss, probability) in exceedances(sample).into_iter().skip(UNRELIABLE) {
            let score = -qmc_simd::one_normal_quantile(probability.min(1.0));
            let is_apart = |last: &Knot| loss < last.loss && score <= last.score - KNOT_SPACING;
            if score.is_finite() && knots.last().is_none_or(is_apart) {
                knots.push(Knot { loss, score });
            }
        }
        knots.reverse();
        if knots.len() < 2 {
            // The loss is nearly constant, and any unit will do.
            let next = threshold + threshold.abs().max(1.0);
            knots = vec![Knot { loss: threshold, score: 0.0 }, Knot { loss: next, score: 1.0 }];
        }
        Self { loss, knots, threshold }
    }

    fn score(&self, loss: f64) -> f64 {
        let above = self.knots.partition_point(|knot| knot.loss <= loss);
        let above = above.clamp(1, self.knots.len() - 1);
        let low = self.knots[above - 1];
        let high = self.knots[above];
        let place = (loss - low.loss) / (high.loss - low.loss);
        // Beyond the knots, the score grows only as the logarithm of the loss.
        let within = place.clamp(0.0, 1.0);
        low.score + (high.score - low.score) * (within + libm::asinh(place - within))
    }

    pub(super) fn of(&self, loss: f64) -> f64 {
        self.score(self.threshold) - self.score(loss)
    }
}

impl Integrand for Margin<'_> {
    fn dim(&self) -> usize {
        self.loss.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        self.loss.evaluate(points, values)?;
        values.values(Layout::Columns).iter_mut().for_each(|value| *value = self.of(*value));
        Ok(())
    }
}

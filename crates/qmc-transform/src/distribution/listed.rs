//! The rare outcomes of a distribution whose outcomes are listed.

use qmc_core::RareOutcome;

use super::Distribution;

/// A distribution with more outcomes than this is taken for a coarse continuous one.
const MOST_OUTCOMES: usize = 64;
/// An outcome is rare if it is at most this share as likely as the likeliest. So no face of a die is, and a
/// failure is from a probability of 1/6 down.
const RARE: f64 = 0.2;

impl Distribution {
    /// The rare outcomes of a Bernoulli or categorical distribution, as the input with this coordinate.
    /// Other distributions have none.
    pub fn rare_outcomes(&self, coordinate: usize) -> Vec<RareOutcome> {
        let mut outcomes = Vec::new();
        // The ends themselves could give an outcome that has no probability.
        let mut start = f64::EPSILON;
        let last = 1.0 - f64::EPSILON;
        while self.is_listed && start < last {
            if outcomes.len() == MOST_OUTCOMES {
                return Vec::new();
            }
            // Bisection finds where the quantile leaves its value.
            let value = self.quantile(start);
            let mut inside = start;
            let mut end = 1.0;
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = inside.midpoint(end).min(last);
                if self.quantile(middle) == value {
                    inside = middle;
                } else {
                    end = middle;
                }
            }
            outcomes.push(RareOutcome::new(coordinate, start..end, value));
            start = end;
        }
        let probability = |outcome: &RareOutcome| outcome.range.end - outcome.range.start;
        let likeliest = outcomes.iter().map(probability).fold(0.0, f64::max);
        outcomes.retain(|outcome| probability(outcome) <= RARE * likeliest);
        outcomes
    }
}

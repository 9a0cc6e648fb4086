//! The density that a proposal for a tail should come near to.

use crate::adaptation::explorer::{Sample, normalized};

/// The weight of the mean excess in the target. Each of the quantile's two probabilities has the weight 1,
/// so a shortfall counts as much as its quantile.
const EXCESS_WEIGHT: f64 = 2.0;
/// The shape of a tail is measured at three probabilities with this ratio. A fit to the tail still has
/// some hundreds of points beyond the last.
const SHAPE_RATIO: f64 = 10.0;

/// One place in a tail at which figures are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Level {
    /// The probability beyond the quantile.
    pub(crate) share: f64,
    pub(crate) has_shortfall: bool,
}

/// The losses of a sample in falling order, each with the probability of a loss that is at least as large.
pub(super) fn exceedances(sample: &Sample) -> Vec<(f64, f64)> {
    let weights = sample.log_weights.iter().map(|&log| libm::exp(log));
    let mut pairs = Vec::from_iter(sample.values.iter().copied().zip(weights));
    pairs.retain(|(loss, _)| !loss.is_nan());
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut total = 0.0;
    for (_, weight) in &mut pairs {
        total += *weight;
        *weight = total;
    }
    pairs
}

/// The least loss of a sample that is exceeded with at most this probability.
pub(super) fn quantile(sample: &Sample, share: f64) -> f64 {
    let exceedances = exceedances(sample);
    let found = exceedances.iter().find(|(_, probability)| *probability > share);
    found.or(exceedances.last()).map_or(f64::NAN, |&(loss, _)| loss)
}

/// The shape of the tail beyond this probability, by Pickands' estimator. It is 0 for an exponential law,
/// and 1 / α for a power law with the exponent α. Atoms may make it NaN or infinite.
pub(super) fn shape(sample: &Sample, share: f64) -> f64 {
    let [near, middle, far] =
        [1.0, SHAPE_RATIO, SHAPE_RATIO * SHAPE_RATIO].map(|ratio| quantile(sample, share / ratio));
    libm::log((far - middle) / (middle - near)) / libm::log(SHAPE_RATIO)
}

/// A function of the loss whose mean the run must estimate. The first two differ only at an atom.
#[derive(Clone, Copy)]
enum Term {
    AtOrBeyond(f64),
    Beyond(f64),
    Excess(f64),
}

impl Term {
    fn at(self, loss: f64) -> f64 {
        match self {
            Self::AtOrBeyond(quantile) => f64::from(loss >= quantile),
            Self::Beyond(quantile) => f64::from(loss > quantile),
            Self::Excess(quantile) => (loss - quantile).max(0.0),
        }
    }
}

/// The target's density over the standard normal one, as a function of the loss. The best proposal for one
/// term is proportional to that term, and this is a mixture of those for the terms of all levels.
pub(super) struct Target {
    /// Each term with its factor, which gives the sum the mean 1.
    terms: Vec<(Term, f64)>,
    /// The effective number of points behind the term that the sample knows least well. It is 0 if no
    /// point lies beyond some quantile.
    pub(super) least_effective_size: f64,
    /// The least of the levels' quantiles, at which the target begins.
    pub(super) nearest_quantile: f64,
}

impl Target {
    pub(super) fn new(sample: &Sample, levels: &[Level]) -> Self {
        let mut weighted = Vec::new();
        let mut nearest_quantile = f64::INFINITY;
        for level in levels {
            let quantile = quantile(sample, level.share);
            nearest_quantile = nearest_quantile.min(quantile);
            weighted.extend([(Term::AtOrBeyond(quantile), 1.0), (Term::Beyond(quantile), 1.0)]);
            weighted.extend(level.has_shortfall.then_some((Term::Excess(quantile), EXCESS_WEIGHT)));
        }
        let mut target =
            Self { terms: Vec::new(), least_effective_size: f64::INFINITY, nearest_quantile };
        let mut total_weight = 0.0;
        for (term, weight) in weighted {
            let log_sizes = Vec::from_iter(sample.values.iter().map(|&x| libm::log(term.at(x))));
            let log_masses = sample.log_masses(&log_sizes);
            let effective_size = normalized(&log_masses).effective_size;
            target.least_effective_size = target.least_effective_size.min(effective_size);
            let mean: f64 = log_masses.into_iter().map(libm::exp).sum();
            if mean.is_normal() {
                target.terms.push((term, weight / mean));
                total_weight += weight;
            }
        }
        target.terms.iter_mut().for_each(|(_, factor)| *factor /= total_weight);
        target
    }

    /// Its size at a loss, which is 0 at NaN.
    pub(super) fn size(&self, loss: f64) -> f64 {
        self.terms.iter().map(|(term, factor)| factor * term.at(loss)).sum()
    }

    pub(super) fn log_sizes(&self, losses: &[f64]) -> Vec<f64> {
        losses.iter().map(|&loss| libm::log(self.size(loss))).collect()
    }

    /// The share of the target that each point of a sample stands for.
    pub(super) fn shares(&self, sample: &Sample) -> Vec<f64> {
        normalized(&sample.log_masses(&self.log_sizes(&sample.values))).weights
    }
}

//! Fitting a mixture anew, once more ways to fail are known.

use qmc_core::Error;

use crate::adaptation::{
    explorer::{Explorer, Normalized, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Component, Densities, Factor, Mixture, log_standard, log_sum},
};

/// Each component draws at least this many points in a stage, which fix its probability to about a third.
const POINTS_FOR_A_COMPONENT: usize = 32;
/// The first stage shows where a flat boundary was a poor guess, and the second weighs the corrections.
const STAGES: usize = 2;
/// The rounds of EM for the weights, which start from a good guess.
const ROUNDS: usize = 3;
/// A component with less than this share of the probability is not worth its evaluations.
const NEGLIGIBLE: f64 = 3e-5;
/// A candidate is worth a stage of its own if its variance seems under this many times that of the others.
const PROMISING: f64 = 3.0;

/// The points of a sample that lie in the event, with their shares of its probability.
struct Hits {
    points: Vec<f64>,
    shares: Vec<f64>,
    dim: usize,
}

/// The best of three mixtures, or `None` if none of their points is in the event.
///
/// The components of the `ways` alone suit a union of half-spaces. With those of the first `fit`, they also
/// cover what the search could not follow. One wide component suits an event that surrounds the origin, where
/// every direction has a design point.
pub(super) fn amend(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    fit: &Mixture,
    ways: Vec<Component>,
) -> Result<Option<Mixture>, Error> {
    let dim = explorer.dim();
    let mut alone = Mixture { components: ways };
    let mut together = alone.clone();
    together.components.extend_from_slice(&fit.components);
    for _ in 0..STAGES {
        let points = POINTS_FOR_A_COMPONENT * alone.components.len().next_power_of_two();
        explorer.add_stage_of(points.max(explorer.size), &alone, sample)?;
        let Some(hits) = Hits::of(sample, dim) else { return Ok(None) };
        alone = hits.adjusted(alone);
    }
    let Some(mut hits) = Hits::of(sample, dim) else { return Ok(None) };
    let mut candidates = vec![alone, hits.adjusted(together)];
    // The hits so far favour the components that drew them, so the wide one gets a stage if it comes near.
    let wide = hits.widened();
    if candidates.iter().all(|each| hits.variance(&wide) < PROMISING * hits.variance(each)) {
        explorer.add_stage(&wide, sample)?;
        hits = Hits::of(sample, dim).unwrap_or(hits);
        candidates.push(hits.widened());
    }
    let scored = candidates.into_iter().map(|mixture| (hits.variance(&mixture), mixture));
    Ok(scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, mixture)| mixture))
}

impl Hits {
    fn of(sample: &Sample, dim: usize) -> Option<Self> {
        let mut points = Vec::new();
        let mut logs = Vec::new();
        for (row, point) in sample.rows().enumerate().filter(|&(row, _)| sample.values[row] < 0.0) {
            points.extend_from_slice(point);
            logs.push(sample.log_weights[row]);
        }
        let Normalized { weights, effective_size } = normalized(&logs);
        (effective_size > 0.0).then_some(Self { points, shares: weights, dim })
    }

    /// One component at the origin, with the mean square of each coordinate as its variance.
    fn widened(&self) -> Mixture {
        let mut entries = vec![0.0; self.dim * self.dim];
        for (j, entry) in entries.iter_mut().step_by(self.dim + 1).enumerate() {
            let column = self.points[j..].iter().step_by(self.dim);
            let variance: f64 = column.zip(&self.shares).map(|(z, share)| share * z * z).sum();
            *entry = variance.max(1.0).sqrt();
        }
        let factor = Factor::Triangle(entries);
        Mixture { components: vec![Component { factor, ..Component::standard(self.dim, 1.0) }] }
    }

    /// For each component, the part of each point's share that it answers for.
    fn divided_among(&self, mixture: &Mixture) -> Vec<Vec<f64>> {
        let mut densities = mixture.densities();
        let mut parts = vec![Vec::new(); mixture.components.len()];
        for (point, share) in self.points.chunks(self.dim).zip(&self.shares) {
            let logs = densities.logs(point);
            let total = log_sum(logs.iter().copied());
            for (own, log) in parts.iter_mut().zip(logs) {
                own.push(share * libm::exp(log - total));
            }
        }
        parts
    }

    /// Fits the weights of a mixture, and then each component that the points clearly disagree with.
    fn adjusted(&self, mut mixture: Mixture) -> Mixture {
        for round in 1..=ROUNDS {
            let parts = self.divided_among(&mixture);
            for (component, own) in mixture.components.iter_mut().zip(parts) {
                component.weight = own.iter().sum();
                if round == ROUNDS && component.weight > NEGLIGIBLE {
                    self.refit(component, &own);
                }
            }
            mixture.components.retain(|component| component.weight > NEGLIGIBLE);
        }
        let total: f64 = mixture.components.iter().map(|each| each.weight).sum();
        mixture.components.iter_mut().for_each(|each| each.weight /= total);
        mixture
    }

    /// Replaces a component with one that is fitted to its parts of the points, if that gains more than
    /// fitting their noise would.
    fn refit(&self, component: &mut Component, parts: &[f64]) {
        let weights = Vec::from_iter(parts.iter().map(|part| part / component.weight));
        let cloud = Cloud::new(&self.points, &weights, Family::Tails);
        let fitted = Component { weight: component.weight, ..cloud.fit(1).components.remove(0) };
        let rivals = [component.clone(), fitted.clone()];
        let mut densities = Densities::of(&rivals);
        let mut gain = 0.0;
        for (point, weight) in self.points.chunks(self.dim).zip(&weights) {
            let logs = densities.logs(point);
            gain += weight * (logs[1] - logs[0]);
        }
        // This is Akaike's penalty for a center and two scales, over the effective sample size.
        let squares: f64 = weights.iter().map(|weight| weight * weight).sum();
        if gain > (self.dim + 2) as f64 * squares {
            *component = fitted;
        }
    }

    /// A multiple of the second moment of the weighted values, at an equal number of evaluations.
    fn variance(&self, mixture: &Mixture) -> f64 {
        let mut visits = Densities::unweighted(&mixture.components);
        let term = |(point, share): (&[f64], &f64)| {
            share * libm::exp(log_standard(point) - visits.log_total(point))
        };
        let moment: f64 = self.points.chunks(self.dim).zip(&self.shares).map(term).sum();
        moment * mixture.components.len() as f64
    }
}

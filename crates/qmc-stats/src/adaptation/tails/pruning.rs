//! Dropping the components of a proposal that are not worth their evaluations.

use super::{cloud::LEAST_POINT_SHARE, target::Target};
use crate::adaptation::{
    explorer::Sample,
    mixture::{Component, Densities, Mixture, log_standard},
};

/// A component is dropped even if that raises the cost by this factor. The others then get more points
/// each, and RQMC gains more from that than the second moment shows.
const TOLERATED_RISE: f64 = 1.1;
/// A point is neglected if its weighted value is this many times the mean. Under a good fit, the
/// largest values are 10 to 30 times the mean.
pub(super) const NEGLECTED_VALUE: f64 = 300.0;
/// A component stays if dropping it would neglect this much more of the target. The error of a smooth
/// model is not much larger.
const MOST_NEWLY_NEGLECTED: f64 = 2e-5;

/// What a set of components would give, by the evidence of the pilots.
#[derive(Clone, Copy)]
struct Score {
    /// The second moment of the weighted values, times the evaluations for each point.
    cost: f64,
    /// The share of the target that is neglected.
    neglected: f64,
}

/// The pilot points in the target, and how often each component visits them.
struct Visits {
    shares: Vec<f64>,
    /// For each component and point, the component's density over the target's.
    ratios: Vec<Vec<f64>>,
}

impl Visits {
    fn new(mixture: &Mixture, sample: &Sample, target: &Target) -> Self {
        let mut densities = Densities::unweighted(&mixture.components);
        let mut visits =
            Self { shares: Vec::new(), ratios: vec![Vec::new(); mixture.components.len()] };
        for (row, share) in target.shares(sample).into_iter().enumerate() {
            if share > LEAST_POINT_SHARE {
                let point = sample.row(row);
                let log_target = log_standard(point) + libm::log(target.size(sample.values[row]));
                for (own, log) in visits.ratios.iter_mut().zip(densities.logs(point)) {
                    own.push(libm::exp(log - log_target));
                }
                visits.shares.push(share);
            }
        }
        visits
    }

    fn totals(&self, components: &[usize]) -> Vec<f64> {
        let mut totals = vec![0.0; self.shares.len()];
        for &component in components {
            totals.iter_mut().zip(&self.ratios[component]).for_each(|(sum, ratio)| *sum += ratio);
        }
        totals
    }

    /// The score of `count` components whose ratios add up to `totals`.
    fn score(&self, count: usize, totals: impl Iterator<Item = f64>) -> Score {
        let mut score = Score { cost: 0.0, neglected: 0.0 };
        for (share, total) in self.shares.iter().zip(totals) {
            let value = total.max(f64::MIN_POSITIVE).recip();
            score.cost += share * value * count as f64;
            if value > NEGLECTED_VALUE {
                score.neglected += share;
            }
        }
        score
    }

    fn score_without(&self, component: usize, count: usize, totals: &[f64]) -> Score {
        let others = totals.iter().zip(&self.ratios[component]).map(|(total, own)| total - own);
        self.score(count - 1, others)
    }
}

fn cost(mixture: &Mixture, sample: &Sample, target: &Target) -> f64 {
    let visits = Visits::new(mixture, sample, target);
    let all = Vec::from_iter(0..mixture.components.len());
    visits.score(all.len(), visits.totals(&all).into_iter()).cost
}

/// A pruned mixture with a thin component too, if that lowers its cost. The others stay, since a thin
/// component alone would give unbounded weights.
pub(super) fn with_thin(
    mixture: Mixture,
    thin: Component,
    sample: &Sample,
    target: &Target,
) -> Mixture {
    let mut larger = mixture.clone();
    larger.components.push(thin);
    if cost(&larger, sample, target) < cost(&mixture, sample, target) {
        return with_equal_weights(larger.components);
    }
    mixture
}

fn with_equal_weights(mut components: Vec<Component>) -> Mixture {
    let weight = 1.0 / components.len() as f64;
    components.iter_mut().for_each(|component| component.weight = weight);
    Mixture { components }
}

/// The components that are worth their cost, with equal weights. Each takes every point of the run, so
/// equal weights give the balance heuristic of multiple importance sampling.
pub(super) fn pruned(mixture: Mixture, sample: &Sample, target: &Target) -> Mixture {
    let visits = Visits::new(&mixture, sample, target);
    let mut kept = Vec::from_iter(0..mixture.components.len());
    let mut totals = visits.totals(&kept);
    let whole = visits.score(kept.len(), totals.iter().copied());
    let is_worthy = |score: Score, least_cost: f64| {
        score.cost < TOLERATED_RISE * least_cost
            && score.neglected < whole.neglected + MOST_NEWLY_NEGLECTED
    };
    // Those that are missed least are tried first.
    let costs_without =
        Vec::from_iter(kept.iter().map(|&k| visits.score_without(k, kept.len(), &totals).cost));
    let mut order = kept.clone();
    order.sort_by(|&a, &b| costs_without[a].total_cmp(&costs_without[b]));
    let mut least_cost = whole.cost;
    for component in order {
        let score = visits.score_without(component, kept.len(), &totals);
        if kept.len() > 1 && is_worthy(score, least_cost) {
            kept.retain(|&other| other != component);
            totals = visits.totals(&kept);
            least_cost = least_cost.min(score.cost);
        }
    }
    // If no component has any gain to offer, plain points keep the balance of each input.
    let plain = Mixture::standard(sample.row(0).len(), 1.0);
    if cost(&plain, sample, target) < TOLERATED_RISE * least_cost {
        return plain;
    }
    with_equal_weights(kept.iter().map(|&k| mixture.components[k].clone()).collect())
}

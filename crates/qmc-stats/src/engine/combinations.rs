//! Rare outcomes of discrete inputs that happen together.
//!
//! Two failures of probability 0.02 coincide once in 2500 runs. A smaller run may see each many times, and
//! never the disaster that takes both. A [probe](super::probe) tries such combinations. Without one, the
//! estimate warns of those that none of its points has.

use std::sync::Arc;

use qmc_core::{Error, Integrand, RareOutcome, Sampler, Seed, Warning};

use super::{Job, job::Setup};
use crate::{Estimate, Plan};

/// A combination that this many points should hit is missed with a probability of 2e-9.
const SURELY_HIT: f64 = 20.0;
/// Combinations of up to this many outcomes are considered, and this many of the likeliest in each size.
const LARGEST_COMBINATION: usize = 3;
const MOST_OF_A_SIZE: usize = 32;
/// They are made from this many of the likeliest rare outcomes.
const MOST_OUTCOMES: usize = 32;
/// A usual coordinate is the middle of one of this many cells, and is found in so many draws at most.
const CELLS: u64 = 1 << 20;
const MOST_DRAWS: u64 = 256;
/// The points that are made at once, in the search for hits.
const BLOCK_LEN: u64 = 256;

/// Outcomes of different inputs.
pub(super) struct Combination(pub(super) Vec<RareOutcome>);

fn probability(outcome: &RareOutcome) -> f64 {
    outcome.range.end - outcome.range.start
}

impl Combination {
    pub(super) fn probability(&self) -> f64 {
        self.0.iter().map(probability).product()
    }

    fn is_hit_by(&self, point: &[f64]) -> bool {
        self.0.iter().all(|outcome| outcome.range.contains(&point[outcome.coordinate]))
    }

    fn in_words(&self) -> String {
        let words = self.0.iter().map(|outcome| format!("{} = {}", outcome.input, outcome.value));
        Vec::from_iter(words).join(" and ")
    }
}

/// The single outcomes and the combinations that so many `points` may miss, with the likeliest first.
pub(super) fn in_doubt(integrand: &dyn Integrand, points: u64) -> Vec<Combination> {
    let mut outcomes = integrand.rare_outcomes();
    outcomes.retain(|outcome| outcome.coordinate < integrand.dim());
    outcomes.sort_by(|a, b| probability(b).total_cmp(&probability(a)));
    outcomes.truncate(MOST_OUTCOMES);
    let in_order = |a: &Combination, b: &Combination| b.probability().total_cmp(&a.probability());
    let mut doubtful = Vec::new();
    let mut smaller = vec![Vec::new()];
    for _ in 0..LARGEST_COMBINATION {
        let mut larger = Vec::new();
        for members in &smaller {
            // Rising coordinates give each combination once, and no input twice.
            let last = members.last().map(|last: &RareOutcome| last.coordinate);
            let next = outcomes.iter().filter(|outcome| Some(outcome.coordinate) > last);
            larger
                .extend(next.map(|outcome| [&members[..], std::slice::from_ref(outcome)].concat()));
        }
        let mut found = Vec::from_iter(larger.iter().cloned().map(Combination));
        found.retain(|combination| combination.probability() * (points as f64) < SURELY_HIT);
        found.sort_by(in_order);
        doubtful.extend(found.into_iter().take(MOST_OF_A_SIZE));
        smaller = larger;
    }
    doubtful.sort_by(in_order);
    doubtful
}

/// A random point of the cube, at which no input has a rare outcome.
pub(super) fn usual_point(integrand: &dyn Integrand, seed: Seed) -> Vec<f64> {
    let outcomes = integrand.rare_outcomes();
    let usual = |j: usize| {
        let is_rare =
            |x: &f64| outcomes.iter().any(|each| each.coordinate == j && each.range.contains(x));
        let mut draws = (0..MOST_DRAWS)
            .map(|k| (seed.child(j as u64).below(k, CELLS) as f64 + 0.5) / CELLS as f64);
        draws.find(|x| !is_rare(x)).unwrap_or(0.5)
    };
    (0..integrand.dim()).map(usual).collect()
}

impl Plan {
    /// Adds a warning to an `estimate` of this plan, if none of its points has some combination of the
    /// integrand's [rare outcomes](Integrand::rare_outcomes). It evaluates nothing. A run with a probe gets no
    /// such warning, since the probe has tried them.
    ///
    /// # Errors
    ///
    /// If the points do not fit the integrand.
    pub fn check_outcomes(
        &self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        mut estimate: Estimate,
    ) -> Result<Estimate, Error> {
        let mut untried = in_doubt(integrand, estimate.n * estimate.replicates() as u64);
        if untried.is_empty() {
            return Ok(estimate);
        }
        let job = Job::unchecked(self, Setup::of(integrand, sampler)?)?;
        if !job.is_guarded() || job.lacks_probe() {
            return Ok(estimate);
        }
        let dim = sampler.dim();
        let mut rows = Vec::new();
        for replicate in 0..estimate.replicates() {
            let points = sampler.replicate(estimate.seed, replicate)?;
            for first in (0..estimate.n).step_by(BLOCK_LEN as usize) {
                rows.resize(BLOCK_LEN.min(estimate.n - first) as usize * dim, 0.0);
                points.fill_rows(self.start + first, &mut rows)?;
                untried.retain(|each| !rows.chunks(dim).any(|point| each.is_hit_by(point)));
            }
        }
        let warning =
            untried.first().map(|each| Warning::UntriedOutcomes { example: each.in_words() });
        // The figures of kept values rest on the same points.
        if let (Some(kept), Some(warning)) = (&mut estimate.kept, &warning) {
            Arc::make_mut(kept).means.warnings.push(warning.clone());
        }
        Ok(estimate.with_warnings(warning))
    }
}

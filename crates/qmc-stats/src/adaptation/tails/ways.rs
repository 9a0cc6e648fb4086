//! Looking for ways to a large loss that the first fit has lost, and fitting those too.
//!
//! The search of a rare event finds most of them. But a way that is too unlikely to move a quantile may
//! still carry much of a shortfall. So this search also looks further out, and for
//! [jumps](super::entries).

use qmc_core::{Error, Sampler, Seed};

use super::{
    cloud::TailCloud,
    entries::Boundary,
    margin::Margin,
    pruning::NEGLECTED_VALUE,
    target::{self, Level, Target},
};
use crate::{
    Plan,
    adaptation::{
        events::{self, NeglectTest},
        explorer::{Explorer, Sample},
        mixture::{Component, Densities, Mixture, dot, log_standard},
    },
};

/// The scouts are as wide as those for an event that is this many standard deviations beyond the quantile.
/// At the level 99.9%, such an event is 5000 times rarer than the tail.
const SCOUTED_BEYOND: f64 = 2.0;
const SCOUTS: usize = 1024;
/// A way with less than this share of the target is left out.
const NEGLIGIBLE: f64 = 1e-5;
/// Each way costs an evaluation for each point of the run, so their number is limited.
const MOST_WAYS: usize = 256;
/// The walks from neglected points end once this many in a row have found nothing that matters.
const MOST_IDLE_WALKS: usize = 3;
/// The first stage on new ways shows where they were a poor guess, and the others weigh the corrections.
const STAGES: usize = 3;
/// Each component draws at least this many points in such a stage.
const POINTS_FOR_A_COMPONENT: usize = 32;
/// The search is repeated, up to this many times in all, while what it finds moves a quantile.
const MOST_ROUNDS: usize = 3;
/// A quantile has moved if the probability beyond its old place has grown by this factor.
const MOVED: f64 = 2.0;

pub(super) struct Search<'a> {
    sampler: &'a Sampler,
    seed: Seed,
    levels: &'a [Level],
    /// The evaluations that the caller's explorer has not counted.
    pub(super) evaluations: u64,
    /// Whether it was still finding more when it had to stop.
    pub(super) is_cut_short: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(sampler: &'a Sampler, seed: Seed, levels: &'a [Level]) -> Self {
        Self { sampler, seed, levels, evaluations: 0, is_cut_short: false }
    }

    /// The shares of the farthest level and the nearest. The ways of those between are among theirs.
    fn searched_shares(&self) -> Vec<f64> {
        let shares = || self.levels.iter().map(|level| level.share);
        let mut ends = vec![shares().fold(1.0, f64::min), shares().fold(0.0, f64::max)];
        ends.dedup();
        ends
    }

    /// The mixture with a component for each way to a large loss, if it has lost any of them.
    pub(super) fn amend(
        &mut self,
        explorer: &mut Explorer<'_>,
        sample: &mut Sample,
        mut mixture: Mixture,
    ) -> Result<Mixture, Error> {
        let shares = self.searched_shares();
        let index = -qmc_simd::one_normal_quantile(shares[0]);
        let scouts = events::scouts(explorer.dim(), index + SCOUTED_BEYOND);
        for round in 0..MOST_ROUNDS {
            // These come before the scouts, one of which could set them with its large weight.
            let thresholds = Vec::from_iter(shares.iter().map(|&x| target::quantile(sample, x)));
            let target = Target::new(sample, self.levels);
            if round == 0 {
                explorer.add_stage_of(SCOUTS, &scouts, sample)?;
            }
            let mut ways = Ways::new(explorer, &mixture, &target)?;
            for (&share, &threshold) in shares.iter().zip(&thresholds) {
                let points = self.design_points(explorer, sample, &mixture, share, threshold)?;
                ways.add_design_points(explorer, &points);
            }
            for &threshold in &thresholds {
                ways.add_jumps(&mut Boundary { explorer, threshold }, sample)?;
            }
            if !ways.has_lost {
                return Ok(mixture);
            }
            self.is_cut_short |= ways.found.len() > MOST_WAYS;
            mixture.components.extend(ways.heaviest());
            mixture = self.refit(explorer, sample, mixture)?;

            let has_moved = |(&share, &old): (&f64, &f64)| {
                target::quantile(sample, (MOVED * share).min(1.0)) > old
            };
            if self.is_cut_short || !shares.iter().zip(&thresholds).any(has_moved) {
                return Ok(mixture);
            }
        }
        self.is_cut_short = true;
        Ok(mixture)
    }

    /// Corrects each component by some stages of its own.
    fn refit(
        &self,
        explorer: &mut Explorer<'_>,
        sample: &mut Sample,
        mut mixture: Mixture,
    ) -> Result<Mixture, Error> {
        let shares = |sample: &Sample| Target::new(sample, self.levels).shares(sample);
        let points = POINTS_FOR_A_COMPONENT * mixture.components.len().next_power_of_two();
        for _ in 0..STAGES {
            explorer.add_stage_of(points.max(explorer.size), &mixture, sample)?;
            mixture = TailCloud::new(sample.rows(), &shares(sample)).refined(mixture);
        }
        // With many ways, one wide component may do better than all of them.
        let wide = TailCloud::new(sample.rows(), &shares(sample)).surrounding();
        explorer.add_stage(&Mixture { components: vec![wide.clone()] }, sample)?;
        mixture.components.push(Component { weight: NEGLIGIBLE, ..wide });
        Ok(mixture)
    }

    /// The likeliest point of each way in which the loss exceeds a threshold.
    fn design_points(
        &mut self,
        explorer: &Explorer<'_>,
        sample: &Sample,
        mixture: &Mixture,
        share: f64,
        threshold: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let margin = Margin::new(explorer.integrand, sample, threshold);
        let mut margins = sample.clone();
        margins.values.iter_mut().for_each(|value| *value = margin.of(*value));
        // The count so far gives each search a seed of its own.
        let plan = Plan::new().seed(self.seed.word(self.evaluations));
        let mut searcher = Explorer::new(&margin, &plan, self.sampler)?;
        searcher.size = explorer.size;
        let found = events::all_ways(&mut searcher, &mut margins, mixture, libm::log(share))?;
        self.evaluations += searcher.evaluations();
        self.is_cut_short |= found.is_cut_short;
        Ok(found.design_points)
    }
}

/// The ways that one round of the search has found.
struct Ways<'a> {
    target: &'a Target,
    test: NeglectTest,
    /// The center of the heaviest component that was fitted.
    main_center: Vec<f64>,
    /// The fitted components, and then those of the ways that they neglect.
    covered: Mixture,
    /// A component for each way that matters.
    found: Vec<Component>,
    /// Whether the fitted components neglect any of them.
    has_lost: bool,
}

impl<'a> Ways<'a> {
    fn new(explorer: &mut Explorer<'_>, fit: &Mixture, target: &'a Target) -> Result<Self, Error> {
        let main = fit.components.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
        Ok(Self {
            target,
            test: NeglectTest::new(explorer)?,
            main_center: main.expect("a mixture has a component").center.clone(),
            covered: fit.clone(),
            found: Vec::new(),
            has_lost: false,
        })
    }

    /// The components beyond some points at which the tail begins, the heaviest first. Each has as its
    /// weight the share of the target that a half-space would hold, if its loss were that at the center.
    fn weighed(&self, explorer: &mut Explorer<'_>, entries: &[Vec<f64>]) -> Vec<Component> {
        let mut ways = Vec::new();
        for (number, entry) in (self.found.len()..).zip(entries) {
            let Some(way) = events::component_beyond(entry, number) else { continue };
            let probability = qmc_simd::normal_tail(dot(entry, entry).sqrt());
            ways.push(Component { weight: probability, ..way });
        }
        // A center may lie past a narrow way, whose losses are still in the tail.
        let least_loss = self.target.nearest_quantile.next_up();
        let centers = Vec::from_iter(ways.iter().flat_map(|way| &way.center).copied());
        for (way, loss) in ways.iter_mut().zip(explorer.values_at_normals(&centers)) {
            way.weight = (way.weight * self.target.size(loss.max(least_loss))).min(1.0);
        }
        ways.retain(|way| way.weight >= NEGLIGIBLE);
        ways.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        ways
    }

    /// Takes a way if all others neglect it, and returns whether they do.
    fn add_if_lost(&mut self, way: &Component) -> bool {
        let is_lost = self.test.neglects(&self.covered, way);
        if is_lost {
            self.covered.components.push(way.clone());
            self.found.push(way.clone());
            self.has_lost = true;
        }
        is_lost
    }

    /// A design point is exact, so its component may replace a fitted one even if that serves it.
    fn add_design_points(&mut self, explorer: &mut Explorer<'_>, points: &[Vec<f64>]) {
        for way in self.weighed(explorer, points) {
            if !self.add_if_lost(&way) {
                self.found.push(way);
            }
        }
    }

    /// Looks along the axes, and then walks from the largest losses that the components would not visit.
    fn add_jumps(&mut self, boundary: &mut Boundary<'_, '_>, sample: &Sample) -> Result<(), Error> {
        let entries = boundary.along_axes(&self.main_center);
        for way in self.weighed(boundary.explorer, &entries) {
            self.add_if_lost(&way);
        }
        let mut rows = Vec::from_iter(0..sample.len());
        rows.retain(|&row| sample.values[row] > boundary.threshold);
        rows.sort_by(|&a, &b| sample.values[b].total_cmp(&sample.values[a]));
        let mut idle_walks = 0;
        for start in rows.into_iter().map(|row| sample.row(row)) {
            if idle_walks == MOST_IDLE_WALKS || self.found.len() > MOST_WAYS {
                break;
            }
            let size = self.target.size(boundary.threshold.next_up());
            let is_visited = |point: &[f64]| {
                let log_visits = Densities::unweighted(&self.covered.components).log_total(point);
                size * libm::exp(log_standard(point) - log_visits) < NEGLECTED_VALUE
            };
            if is_visited(start) {
                continue;
            }
            idle_walks += 1;
            let entry = boundary.walk_from(start, is_visited)?;
            for way in self.weighed(boundary.explorer, entry.as_slice()) {
                if self.add_if_lost(&way) {
                    idle_walks = 0;
                }
            }
        }
        Ok(())
    }

    fn heaviest(mut self) -> Vec<Component> {
        self.found.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        self.found.truncate(MOST_WAYS);
        self.found
    }
}

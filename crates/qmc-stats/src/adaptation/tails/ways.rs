//! Looking for ways to a large loss that the first fit has lost, and fitting those too.
//!
//! The search of a rare event finds most of them. But a way that is too unlikely to move a quantile may
//! still carry much of a shortfall. So this search also looks further out, and along each axis.

use qmc_core::{Error, Sampler, Seed};

use super::{
    cloud::TailCloud,
    margin::Margin,
    target::{self, Level, Target},
};
use crate::{
    Plan,
    adaptation::{
        events::{self, NeglectTest},
        explorer::{Explorer, Sample},
        mixture::{Component, Mixture, dot},
    },
};

/// The scouts are as wide as those for an event that is this many standard deviations beyond the quantile.
/// At the level 99.9%, such an event is 5000 times rarer than the tail.
const SCOUTED_BEYOND: f64 = 2.0;
const SCOUTS: usize = 1024;
/// Each axis is tried this many standard deviations out, where upper coordinates still have some digits.
const AXIS_REACH: f64 = 7.5;
/// The axes start from these shares of the way to the main component. A rare input that adds to the loss
/// may reach the tail only with some help from the others.
const AXIS_STARTS: [f64; 3] = [0.0, 1.0 / 3.0, 2.0 / 3.0];
/// These bisections find where an axis enters the tail, to about a tenth of a standard deviation.
const BISECTIONS: usize = 6;
/// A way with less than this share of the target is left out.
const NEGLIGIBLE: f64 = 1e-5;
/// Each way costs an evaluation for each point of the run, so their number is limited.
const MOST_WAYS: usize = 256;
/// The first stage on new ways shows where they were a poor guess, and the second weighs the corrections.
const STAGES: usize = 2;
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
        // What the scouts meet may be one point of a large weight, which must not set the thresholds.
        let mut thresholds = Vec::from_iter(shares.iter().map(|&x| target::quantile(sample, x)));
        let mut target = Target::new(sample, self.levels);
        explorer.add_stage_of(SCOUTS, &scouts, sample)?;
        for _ in 0..MOST_ROUNDS {
            let mut entries = Vec::new();
            for (&share, &threshold) in shares.iter().zip(&thresholds) {
                entries.extend(self.design_points(explorer, sample, &mixture, share, threshold)?);
            }
            let nearest = thresholds[thresholds.len() - 1];
            let crossings = axis_crossings(explorer, &mixture, nearest);
            let ways = self.lost_ways(explorer, &mixture, &target, &entries, &crossings)?;
            if ways.is_empty() {
                return Ok(mixture);
            }
            mixture.components.extend(ways);
            for _ in 0..STAGES {
                let points = POINTS_FOR_A_COMPONENT * mixture.components.len().next_power_of_two();
                explorer.add_stage_of(points.max(explorer.size), &mixture, sample)?;
                target = Target::new(sample, self.levels);
                mixture = TailCloud::new(sample.rows(), &target.shares(sample)).refined(mixture);
            }
            // With many ways, one wide component may do better than all of them.
            let wide = TailCloud::new(sample.rows(), &target.shares(sample)).surrounding();
            explorer.add_stage(&Mixture { components: vec![wide.clone()] }, sample)?;
            mixture.components.push(Component { weight: NEGLIGIBLE, ..wide });

            let has_moved = |(&share, &old): (&f64, &f64)| {
                target::quantile(sample, (MOVED * share).min(1.0)) > old
            };
            if self.is_cut_short || !shares.iter().zip(&thresholds).any(has_moved) {
                return Ok(mixture);
            }
            thresholds = shares.iter().map(|&share| target::quantile(sample, share)).collect();
        }
        self.is_cut_short = true;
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

    /// A component for each way that matters, or none if the mixture serves them all. The `crossings` are
    /// only rough, so one of those counts only if no other component serves it.
    fn lost_ways(
        &mut self,
        explorer: &mut Explorer<'_>,
        mixture: &Mixture,
        target: &Target,
        design_points: &[Vec<f64>],
        crossings: &[Vec<f64>],
    ) -> Result<Vec<Component>, Error> {
        let test = NeglectTest::new(explorer)?;
        let mut covered = mixture.clone();
        let mut ways = Vec::new();
        for way in weighed_ways(explorer, target, design_points) {
            if test.neglects(&covered, &way) {
                covered.components.push(way.clone());
            }
            ways.push(way);
        }
        for way in weighed_ways(explorer, target, crossings) {
            if test.neglects(&covered, &way) {
                covered.components.push(way.clone());
                ways.push(way);
            }
        }
        if covered.components.len() == mixture.components.len() {
            return Ok(Vec::new());
        }
        ways.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        self.is_cut_short |= ways.len() > MOST_WAYS;
        ways.truncate(MOST_WAYS);
        Ok(ways)
    }
}

/// The components beyond some points at which the tail begins, the heaviest first. Each has as its weight
/// the share of the target that a half-space would hold, if its loss were that at the center.
fn weighed_ways(
    explorer: &mut Explorer<'_>,
    target: &Target,
    entries: &[Vec<f64>],
) -> Vec<Component> {
    // A center may lie past a narrow way, whose losses are still in the tail.
    let entry_loss = target.nearest_quantile.next_up();
    let mut ways = Vec::new();
    for (number, entry) in entries.iter().enumerate() {
        let Some(way) = events::component_beyond(entry, number) else { continue };
        let probability = qmc_simd::normal_tail(dot(entry, entry).sqrt());
        ways.push(Component { weight: probability, ..way });
    }
    let centers = Vec::from_iter(ways.iter().flat_map(|way| &way.center).copied());
    for (way, loss) in ways.iter_mut().zip(explorer.values_at_normals(&centers)) {
        way.weight = (way.weight * target.size(loss.max(entry_loss))).min(1.0);
    }
    ways.retain(|way| way.weight >= NEGLIGIBLE);
    ways.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    ways
}

/// A line along one axis, with a coordinate at which its loss is in the tail and one at which it is not.
struct Bracket {
    axis: usize,
    inside: f64,
    outside: f64,
}

/// The points at which the loss first exceeds a threshold, as one input at a time goes to an extreme.
/// This finds a rare outcome of one input, however rare it is and however many inputs there are.
fn axis_crossings(explorer: &mut Explorer<'_>, mixture: &Mixture, threshold: f64) -> Vec<Vec<f64>> {
    let main = mixture.components.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
    let center = &main.expect("a mixture has a component").center;
    let mut crossings = Vec::new();
    for share in AXIS_STARTS {
        let start = Vec::from_iter(center.iter().map(|z| share * z));
        if explorer.values_at_normals(&start)[0] > threshold {
            break;
        }
        let point_at = |axis: usize, coordinate: f64| {
            let mut point = start.clone();
            point[axis] = coordinate;
            point
        };
        let mut brackets = Vec::new();
        for (axis, &outside) in start.iter().enumerate() {
            brackets.extend([-AXIS_REACH, AXIS_REACH].map(|inside| Bracket {
                axis,
                inside,
                outside,
            }));
        }
        let ends =
            Vec::from_iter(brackets.iter().flat_map(|line| point_at(line.axis, line.inside)));
        let pairs = brackets.into_iter().zip(explorer.values_at_normals(&ends));
        brackets = pairs.filter(|&(_, loss)| loss > threshold).map(|(line, _)| line).collect();
        for _ in 0..BISECTIONS {
            let middle = |line: &Bracket| line.inside.midpoint(line.outside);
            let points = brackets.iter().flat_map(|line| point_at(line.axis, middle(line)));
            let losses = explorer.values_at_normals(&Vec::from_iter(points));
            for (line, loss) in brackets.iter_mut().zip(losses) {
                if loss > threshold {
                    line.inside = middle(line);
                } else {
                    line.outside = middle(line);
                }
            }
        }
        crossings.extend(brackets.iter().map(|line| point_at(line.axis, line.inside)));
    }
    crossings
}

//! A far quantile and its shortfall, from weighted losses that were aimed at their tail.
//!
//! The rules are those of [`Outcomes`](super::Outcomes). But here each point of a run stands for several
//! losses, one for each component of the proposal, and the guards also know the pilots' blind spots.

use std::sync::Arc;

use qmc_core::{Error, Warning};

use super::{
    order::few_beyond,
    sorted::{self, Side, Sorted},
};
use crate::{
    Guards, Plan, Summary,
    guards::{BlindSpots, unseen_points},
    results::Standing,
};

/// The weight of a point at the quantile is that of the points in this first part of the tail.
const EDGE_SHARE: f64 = 0.1;
/// The shape of the tail is measured up to the loss with this many values beyond it.
const FARTHEST_RANK: usize = 32;
/// And no further than this probability, past which upper coordinates of the cube have few digits.
const LEAST_RESOLVED_SHARE: f64 = 1e-13;
/// The shape is measured only if that loss is at least this many times rarer than the quantile.
const LEAST_DEPTH: f64 = 100.0;
/// From this shape on, the mean of the tail may not exist. At 1 it does not.
const HEAVIEST_SHAPE: f64 = 0.9;
/// The interval allows for this many times the excess that the fitted shape puts beyond all values.
const UNSEEN_MARGIN: f64 = 2.0;

const INCOMPLETE: Warning = Warning::TailIncomplete { output: 0 };

/// The losses that one component gave in one replicate, in order of index, with their weights.
pub(crate) struct WeightedLosses {
    pub(crate) losses: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl WeightedLosses {
    fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.losses.iter().copied().zip(self.weights.iter().copied())
    }
}

/// A figure of a tail, with what is wrong with it. A warning about outputs counts this one as output 0.
pub(crate) struct Figure {
    pub(crate) summary: Summary,
    pub(crate) warnings: Vec<Warning>,
}

/// The upper tail of a loss.
pub(crate) struct FarOutcomes {
    /// For each replicate, what each component gave.
    replicates: Vec<Vec<WeightedLosses>>,
    sorted: Sorted,
    n: usize,
    /// It has the seed, the level and the guards.
    plan: Plan,
}

/// One level of a tail.
pub(crate) struct FarLevel<'a> {
    outcomes: &'a FarOutcomes,
    share: f64,
    quantile: f64,
    blind_spots: &'a BlindSpots,
}

impl FarOutcomes {
    pub(crate) fn new(replicates: Vec<Vec<WeightedLosses>>, plan: &Plan) -> Self {
        let n = replicates[0][0].losses.len();
        let pairs =
            |parts: &Vec<WeightedLosses>| parts.iter().flat_map(|each| each.pairs()).collect();
        let sorted = Sorted::of_exact_weights(replicates.iter().map(pairs), n);
        let guards = if plan.guards == Guards::Off { Guards::Off } else { Guards::Values };
        // No interval here is a bootstrap's, so the seed has no effect.
        let plan = Plan::new().seed(0).level(plan.level).guards(guards);
        Self { replicates, sorted, n, plan }
    }

    /// The level with the probability `share` beyond it.
    pub(crate) fn at<'a>(&'a self, share: f64, blind_spots: &'a BlindSpots) -> FarLevel<'a> {
        FarLevel { outcomes: self, share, quantile: self.quantile(share), blind_spots }
    }

    fn quantile(&self, share: f64) -> f64 {
        self.sorted.quantile(Side::Upper, share)
    }

    fn is_guarded(&self) -> bool {
        self.plan.guards != Guards::Off
    }

    /// The probability of a loss above `low` and at most `high`, over the number of such values.
    fn probability_of_a_value(&self, low: f64, high: f64) -> f64 {
        let sorted = &self.sorted;
        let count = sorted.count(Side::Upper, low) - sorted.count(Side::Upper, high);
        (sorted.share(Side::Upper, low) - sorted.share(Side::Upper, high)) / count.max(1) as f64
    }
}

impl FarLevel<'_> {
    /// The mean of a function of the loss, over the level's share. `blind_mass` says which of a blind
    /// spot's masses is that of this function.
    fn mean_of(
        &self,
        term: impl Fn(f64) -> f64,
        blind_mass: Option<usize>,
    ) -> Result<Figure, Error> {
        let FarOutcomes { replicates, n, plan, .. } = self.outcomes;
        let mut plan = plan.clone();
        if let Some(mass) = blind_mass {
            let mut blind_spots = self.blind_spots.clone();
            blind_spots.spots.iter_mut().for_each(|spot| spot.masses = vec![spot.masses[mass]]);
            plan.blind_spots = Some(Arc::new(blind_spots));
        }
        let mut tally = plan.tally_results(1)?;
        for (replicate, parts) in replicates.iter().enumerate() {
            let mut sums = vec![0.0; *n];
            for part in parts {
                for (sum, (loss, weight)) in sums.iter_mut().zip(part.pairs()) {
                    *sum += weight / self.share * term(loss);
                }
            }
            tally.record(replicate, 0, &sums)?;
        }
        let mut estimate = tally.estimate()?;
        let is_about_the_fit = |warning: &Warning| {
            matches!(
                warning,
                Warning::FewPoints { .. }
                    | Warning::InfiniteVariance { .. }
                    | Warning::MeanMayNotExist { .. }
                    | Warning::PilotsIncomplete { .. }
            )
        };
        // A good proposal leaves no heavy tail in the weighted values, whatever tail the loss has.
        let is_incomplete = estimate.warnings.iter().any(is_about_the_fit);
        let warnings = Vec::from_iter(is_incomplete.then_some(INCOMPLETE));
        Ok(Figure { summary: estimate.outputs.remove(0), warnings })
    }

    /// The probability that may lie unseen next to the quantile, over the level's share. Counting the
    /// losses beyond it is integrating a jump, whose size is the weight of one point there.
    fn unseen_at_edge(&self) -> f64 {
        let outcomes = self.outcomes;
        if !outcomes.is_guarded() {
            return 0.0;
        }
        let edge_end = outcomes.quantile((1.0 - EDGE_SHARE) * self.share);
        let one = outcomes.probability_of_a_value(self.quantile.next_down(), edge_end);
        // No coordinate tells apart the probabilities that differ by less than the rounding of 1.
        (unseen_points(outcomes.plan.level) * one + f64::EPSILON) / self.share
    }

    /// The warnings that the quantile and the shortfall share.
    fn warnings(&self) -> Vec<Warning> {
        let FarOutcomes { sorted, replicates, n, .. } = self.outcomes;
        let count = sorted.count(Side::Upper, self.quantile.next_down());
        let few = few_beyond(*n as f64, count as f64 / replicates.len() as f64);
        let constant = self.is_constant().then(|| Warning::Constant { outputs: vec![0] });
        few.into_iter().chain(constant).collect()
    }

    fn is_constant(&self) -> bool {
        self.outcomes.quantile(0.0) == self.outcomes.quantile(f64::INFINITY)
    }

    /// The quantile. Its interval holds the losses at which that of the probability beyond them holds the
    /// level's share (Woodruff, 1952).
    pub(crate) fn quantile(&self) -> Result<Figure, Error> {
        let Self { outcomes, share, quantile, .. } = *self;
        // At an atom, the upper end rests on the probability beyond it, and the lower end on the
        // probability with it.
        let beyond = self.mean_of(|loss| f64::from(loss > quantile), Some(0))?;
        let with_atom = self.mean_of(|loss| f64::from(loss >= quantile), None)?;
        let unseen = self.unseen_at_edge();
        let above = libm::hypot(beyond.summary.reaches()[1], unseen);
        let below = libm::hypot(with_atom.summary.reaches()[0], unseen);
        let ends = [1.0 + below, 1.0 - above].map(|factor| outcomes.quantile(factor * share));
        let own = outcomes.sorted.replicates.chunks(1).map(|one| {
            // A replicate with no weight has no quantile.
            Some(sorted::quantile(one, Side::Upper, share))
                .filter(|x| !x.is_nan())
                .unwrap_or(quantile)
        });
        let mut summary = Summary::pooled(quantile, own.collect(), ends, outcomes.plan.level);
        let mut warnings = self.warnings();
        // What the guards have found does no harm at an atom that holds the whole interval.
        if !beyond.warnings.is_empty()
            && (ends[0] < ends[1] || self.blind_spots.has_unmeasured_part)
        {
            warnings.push(INCOMPLETE);
        }
        if self.is_constant() {
            summary.standing = Standing::Constant;
        } else if !warnings.is_empty() {
            summary.standing = Standing::Doubtful;
        }
        Ok(Figure { summary, warnings })
    }

    /// The shortfall, which is the quantile plus the mean excess over it, divided by the level's share.
    pub(crate) fn shortfall(&self) -> Result<Figure, Error> {
        let Self { outcomes, quantile, .. } = *self;
        let mut excess = self.mean_of(|loss| (loss - quantile).max(0.0), Some(1))?;
        excess.warnings.extend(self.warnings());
        if outcomes.is_guarded() {
            if excess.summary.value() == 0.0 {
                self.allow_for_a_missed_excess(&mut excess.summary);
            } else {
                self.allow_for_the_quantile(&mut excess.summary)?;
                self.allow_for_the_far_end(&mut excess);
                self.allow_for_rounding(&mut excess.summary);
            }
        }
        Ok(Figure { summary: excess.summary.mapped(|excess| quantile + excess, 1.0), ..excess })
    }

    /// No loss lies beyond the quantile, as under a cap. One that was missed is taken to exceed it by as
    /// much as the losses range over, or by 1 if they are all equal.
    fn allow_for_a_missed_excess(&self, excess: &mut Summary) {
        let range = self.quantile - self.outcomes.quantile(f64::INFINITY);
        let size = if range > 0.0 { range } else { 1.0 };
        let level = self.outcomes.plan.level;
        *excess = Summary::student(0.0, excess.replicate_means().into(), level);
        excess.widen([0.0, size * self.unseen_at_edge()]);
        if range == 0.0 {
            excess.standing = Standing::Constant;
        }
    }

    /// The formula for the shortfall is least at the true quantile. So an error in the quantile raises it,
    /// by about that error times half of the relative error in the probability.
    fn allow_for_the_quantile(&self, excess: &mut Summary) -> Result<(), Error> {
        let quantile = self.quantile()?.summary;
        let Some(interval) = quantile.interval() else { return Ok(()) };
        let sorted = &self.outcomes.sorted;
        let slope = |loss: f64| (1.0 - sorted.share(Side::Upper, loss) / self.share).abs();
        let [below, above] = quantile.reaches();
        let from_below = below * slope(interval.lower);
        let from_above = above * slope(interval.upper.next_down());
        excess.widen([libm::hypot(excess.reaches()[0], from_below.max(from_above) / 2.0), 0.0]);
        Ok(())
    }

    /// Coordinates near 1 are rounded, so each probability of the tail may be off by that rounding. The
    /// excess is the integral of those probabilities over all losses that a run reaches.
    fn allow_for_rounding(&self, excess: &mut Summary) {
        let range = self.outcomes.quantile(f64::EPSILON) - self.quantile;
        let error = range * f64::EPSILON / self.share;
        excess.widen(excess.reaches().map(|reach| libm::hypot(reach, error)));
    }

    /// The weights hide a heavy tail from the guards. So its shape is measured from three quantiles far
    /// beyond this one (Pickands, 1975), and says how much of the excess lies beyond all values.
    fn allow_for_the_far_end(&self, excess: &mut Figure) {
        let outcomes = self.outcomes;
        let sorted = &outcomes.sorted;
        let far_loss = sorted.largest_but(FARTHEST_RANK);
        let far_share = sorted.share(Side::Upper, far_loss).max(LEAST_RESOLVED_SHARE);
        if far_share * LEAST_DEPTH > self.share {
            return;
        }
        // The three lie in the outer half of the way, with equal ratios between their probabilities.
        let ratio = (self.share / far_share).sqrt().sqrt();
        let [near, middle, far] =
            [ratio * ratio, ratio, 1.0].map(|x| outcomes.quantile(x * far_share));
        let shape = libm::log((far - middle) / (middle - near)) / libm::log(ratio);
        // A jump among the three can mimic any shape, but the inner half of the way does not confirm it.
        let inner_shape =
            libm::log((far - near) / (near - self.quantile)) / libm::log(ratio * ratio);
        if !(shape.is_finite() && shape > 0.0 && inner_shape > 0.0) {
            return;
        }
        let shape = shape.min(inner_shape);
        if shape >= HEAVIEST_SHAPE {
            excess.warnings.push(Warning::MeanMayNotExist { outputs: vec![0] });
            excess.summary.standing = Standing::Doubtful;
        }
        // Under a power law, the part of the mean beyond a probability u is proportional to u^(1 - shape).
        let shape = shape.min(HEAVIEST_SHAPE);
        let beyond_far = far_share * (far - self.quantile) / (1.0 - shape);
        let unseen_share = (far_share / FARTHEST_RANK as f64).min(far_share).max(f64::EPSILON);
        let unseen = beyond_far * libm::pow(unseen_share / far_share, 1.0 - shape) / self.share;
        let summary = &mut excess.summary;
        summary.widen([0.0, libm::hypot(summary.reaches()[1], UNSEEN_MARGIN * unseen)]);
    }
}

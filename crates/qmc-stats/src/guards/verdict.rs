//! From the evidence of a run to the interval and the warnings of each output.

use qmc_core::Warning;

use super::{
    Blend, BlendTerm, BlindSpots, Probe,
    blind_spots::Neglect,
    jumps,
    tails::{self, Heaviness, Tail},
};
use crate::{
    Summary,
    collect::{Collectors, Column},
    lines::EVALUATIONS_ON_A_LINE,
    results::Standing,
};

/// An end of an interval stays as it is unless it would move by more than this factor. So most smooth
/// models keep Student's interval, at the price of one that is up to 13% too short.
const NOTICEABLE: f64 = 1.15;
/// A jump in the values is taken for one that the points split exactly, and so does no harm, unless it
/// is this many times as large. The excess allows for the smooth variation that the values add.
const SAME_JUMP: f64 = 1.25;
/// With one replicate, this many half-widths of the interval stand in for its standard deviation. That
/// is generous on purpose, since the interval rests on a model of the integrand and may be too narrow.
const REACHES_PER_DEVIATION: f64 = 3.0;
/// The points have resolved a tail if a replicate's largest value varies this many times as much as its
/// sum. For independent points the ratio is about 1 or less. A higher threshold widens more smooth models.
const RESOLVED_TAIL: f64 = 2.5;
/// A tail gives no warning if its size is under this share of the standard deviation of the sum over all
/// replicates. It then adds little to the error, however heavy it is.
const DROWNED_TAIL: f64 = 0.25;
/// Nor does it if a replicate's largest value varies this many times as much as the sum of a blend, where
/// another column must be cancelling it. The bar is far above [`RESOLVED_TAIL`], as it silences a warning.
const OFFSET_TAIL: f64 = 30.0;
/// The region beyond a jump near a face is taken to have at most this many times the probability of the
/// slab between the two. That allows for a like region at the opposite face.
const FACE_MARGIN: f64 = 2.0;
/// The relative error that rounding in the integrand is taken to cause: a few units in the last place.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// What a complete run has seen, all in one unit.
pub(crate) struct Evidence<'a> {
    pub(crate) collectors: &'a Collectors,
    pub(crate) columns: &'a [Column],
    pub(crate) probe: Option<&'a Probe>,
    pub(crate) blind_spots: Option<&'a BlindSpots>,
    pub(crate) n: u64,
    /// The effective sample size of all replicates together, if the points have weights.
    pub(crate) effective_size: Option<f64>,
    /// Whether each coordinate has one point in each interval of length 1 / n, for n a power of 2.
    pub(crate) is_binary: bool,
    pub(crate) is_median: bool,
}

/// What is wrong with one output.
#[derive(Clone, Copy, Default)]
pub(crate) struct Verdict {
    pub(crate) is_constant: bool,
    pub(crate) underflows: bool,
    heaviness: Heaviness,
    rests_on_few_points: bool,
    /// A warning that a change of variables neglects a part of it.
    neglect: Option<Neglect>,
    /// Whether its replicates agree, and no guard has looked at why.
    is_unexplained: bool,
}

impl Verdict {
    /// Rounding then explains whatever else looks wrong, such as equal values.
    pub(crate) fn mark_underflow(&mut self, summary: &mut Summary) {
        *self = Self { underflows: true, ..Self::default() };
        summary.standing = Standing::Doubtful;
    }

    /// What can be said with the guards off.
    pub(crate) fn unguarded(summary: &mut Summary) -> Self {
        if summary.monte_carlo_std_error() == 0.0 {
            summary.standing = Standing::Constant;
        }
        Self { is_unexplained: summary.std_error() == 0.0, ..Self::default() }
    }
}

/// The size of the largest jump that the probe found, of two kinds.
#[derive(Default)]
struct ProbedJumps {
    /// The points split evenly across these jumps, which so cause no error.
    exact: f64,
    /// These may cause an error. The size of one near a face is discounted.
    inexact: f64,
}

impl Evidence<'_> {
    /// Widens the interval of one output as far as the evidence asks, and sets its standing.
    pub(crate) fn judge(&self, summary: &mut Summary, blend: &Blend, is_constant: bool) -> Verdict {
        let Some(interval) = summary.interval() else { return Verdict::default() };
        let points = self.columns[0].pooled.count();
        let unseen_points = super::unseen_points(interval.level);
        let unseen_share = (unseen_points / points).min(1.0);
        if is_constant {
            let share = self.effective_size.map_or(unseen_share, |size| unseen_points / size);
            self.judge_constant(summary, blend, share.min(1.0));
            return Verdict { is_constant, ..Verdict::default() };
        }
        let mut ends = Vec::from_iter(blend.0.iter().map(|term| self.ends(term.column)));
        if self.effective_size.is_some() && blend.0.len() > 1 {
            ends.iter_mut().flatten().for_each(drop_weightless);
        }
        summary.largest = ends.first().map_or(0.0, largest_size);
        let count = self.collectors.extremes.as_ref().map_or(0, |extremes| extremes.count);
        let tails =
            Vec::from_iter(ends.iter().map(|ends| ends.each_ref().map(|end| Tail::of(end, count))));

        let jump = self.harmful_jump(summary, blend, &tails, unseen_share);
        // The median misses what a single replicate misses, however many replicates there are.
        let share =
            if self.is_median { unseen_share.max(1.0 / self.n as f64) } else { unseen_share };
        let mut excess = self.excess(summary, blend, &tails);
        // The tail of a blend can lie in the bulk of each of its columns, where their extremes do not show it.
        let itself = Blend(vec![BlendTerm { column: 0, multiple: 1.0 }]);
        let sample = self.collectors.first_values.as_ref();
        let own_tails = Vec::from_iter(sample.and_then(|sample| blend.tails(sample, points)));
        let own_excess = self.excess(summary, &itself, &own_tails);
        if own_excess.abs() > excess.abs() {
            excess = own_excess;
        }
        let reaches = summary.reaches();
        // A positive excess moves only the upper end, and a negative one only the lower.
        let tail_sizes = [-excess, excess];
        let widened = [0, 1].map(|side| {
            // A jump's error adds to the rest. A tail's is in the replicates' spread already, unless
            // that happens to be small.
            let wider = libm::hypot(reaches[side], share * jump).max(share * tail_sizes[side]);
            if_noticeable(wider, reaches[side]).max(self.rounding(blend))
        });
        summary.widen(widened);
        let neglect = self.allow_for_blind_spots(summary, blend, &ends, unseen_share);

        let mut relevant = self.relevant_tails(summary, blend, &tails);
        relevant.extend(self.relevant_tails(summary, &itself, &own_tails));
        let heaviness = relevant.iter().map(|tail| tail.heaviness).max().unwrap_or_default();
        let is_steep =
            heaviness == Heaviness::MeanMayNotExist || relevant.iter().any(|tail| tail.is_steep);
        let mut rests_on_few_points = false;
        let mut has_ties = true;
        for (term, ends) in blend.0.iter().zip(&ends) {
            let deviation = self.columns[term.column].pooled.deviation();
            if tails::rests_on_few_points(ends, count, deviation) {
                rests_on_few_points = true;
                has_ties &= ends.iter().all(|end| end.len() > 1 && end[0] == end[1]);
            }
        }
        // A few equal values, as the hits of an event are, leave no doubt about their size.
        if is_steep || (rests_on_few_points && !has_ties) {
            summary.standing = Standing::Doubtful;
        }
        Verdict { heaviness, rests_on_few_points, neglect, ..Verdict::default() }
    }

    /// The size of the largest jump that may cause an error, from the probe and from the values.
    fn harmful_jump(
        &self,
        summary: &Summary,
        blend: &Blend,
        tails: &[[Tail; 2]],
        unseen_share: f64,
    ) -> f64 {
        let probed = self.probed_jumps(blend, unseen_share);
        // With controls or a ratio, a gap in one column may be offset by another.
        let gap = match tails {
            [[upper, lower]] => upper.gap.max(lower.gap) * blend.0[0].multiple.abs(),
            _ => 0.0,
        };
        let seen = gap.max(self.jump_in_values(summary, blend));
        // The values cannot tell whether the points split a jump exactly, but the probe can.
        let unexplained = if seen > SAME_JUMP * probed.exact { seen } else { 0.0 };
        probed.inexact.max(unexplained)
    }

    /// Allows for an event that no point has hit.
    fn judge_constant(&self, summary: &mut Summary, blend: &Blend, unseen_share: f64) {
        let value = summary.value();
        // These are the assumed sizes of a missed event, downwards and upwards. An output that is
        // always 0 is likely an indicator, whose event would have had the value 1.
        let mut sizes = if value == 0.0 { [0.0, 1.0] } else { [value.abs(); 2] };
        summary.standing = Standing::Constant;
        for jump in self.probe.iter().flat_map(|probe| &probe.jumps) {
            let [before, after] = jump.sides.each_ref().map(|side| blend.of(|column| side[column]));
            if (after - before).abs() > self.rounding(blend) {
                // Of the two sides, the one nearer to what the run has seen is the usual one.
                let usual = blend.of(|column| self.columns[column].pooled.mean());
                let is_after_rare = (after - usual).abs() > (before - usual).abs();
                let step = if is_after_rare { after - before } else { before - after };
                sizes = [sizes[0].max(-step), sizes[1].max(step)];
                // The size is now known. But an estimate of 0 is all error, and meets no tolerance.
                summary.standing = if value == 0.0 { Standing::Doubtful } else { Standing::Sound };
            }
        }
        summary.widen(sizes.map(|size| size * unseen_share));
    }

    /// The largest values of a column, and the negatives of its smallest.
    fn ends(&self, column: usize) -> [Vec<f64>; 2] {
        self.collectors.extremes.as_ref().map_or_else(Default::default, |seen| seen.of(column))
    }

    /// The standard deviation of the sum over one replicate.
    fn spread(&self, summary: &Summary) -> f64 {
        let replicates = summary.replicate_means().len() as f64;
        let deviation = if replicates > 1.0 {
            summary.std_error() * replicates.sqrt()
        } else {
            REACHES_PER_DEVIATION * summary.reach()
        };
        deviation * self.n as f64
    }

    /// The size of what the upper tails hold unseen, less that of the lower ones. Tails on both
    /// sides offset each other, and then Student's t is right as it is.
    fn excess(&self, summary: &Summary, blend: &Blend, tails: &[[Tail; 2]]) -> f64 {
        let net = |measure: &dyn Fn(&Tail) -> f64| -> f64 {
            let terms = blend.0.iter().zip(tails);
            terms
                .map(|(term, [upper, lower])| term.multiple * (measure(upper) - measure(lower)))
                .sum()
        };
        // A replicate's largest value has about this rank. If it varies far more than the
        // replicate's sum, the points have resolved the tail, as in the corner of a smooth model.
        let replicates = summary.replicate_means().len() as f64;
        let mut spread = self.spread(summary);
        if self.is_median {
            // The rare replicates that the median discards would hide that.
            spread = spread.min(summary.reach() * replicates.sqrt() * self.n as f64);
        }
        if net(&|tail| tail.scale_at(replicates)).abs() > RESOLVED_TAIL * spread {
            return 0.0;
        }
        // The mean has seen the largest value of all, and the median only that of a typical replicate.
        let rank = if self.is_median { replicates } else { 1.0 };
        net(&|tail| tail.size_at(rank))
    }

    /// The tails that have a part in the error, and so may give a warning.
    fn relevant_tails(&self, summary: &Summary, blend: &Blend, tails: &[[Tail; 2]]) -> Vec<Tail> {
        let spread = self.spread(summary);
        let replicates = summary.replicate_means().len() as f64;
        let mut relevant = Vec::new();
        for (term, tails) in blend.0.iter().zip(tails) {
            let multiple = term.multiple.abs();
            for tail in tails {
                let size = multiple * tail.span.max(tail.size_at(1.0));
                let is_drowned = size < DROWNED_TAIL * spread * replicates.sqrt();
                let is_offset = blend.0.len() > 1
                    && multiple * tail.scale_at(replicates) > OFFSET_TAIL * spread;
                if !is_drowned && !is_offset {
                    relevant.push(*tail);
                }
            }
        }
        relevant
    }

    fn probed_jumps(&self, blend: &Blend, unseen_share: f64) -> ProbedJumps {
        let mut found = ProbedJumps::default();
        for jump in self.probe.iter().flat_map(|probe| &probe.jumps) {
            let size = blend.of(|column| jump.sides[1][column] - jump.sides[0][column]).abs();
            if self.is_binary && jump.is_exact_at(self.n) {
                found.exact = found.exact.max(size);
            } else {
                // What lies beyond a jump near a face cannot be more likely than its distance says.
                let mut discount = (FACE_MARGIN * jump.room / unseen_share).min(1.0);
                // Lines smooth a jump in the bulk. But a model that has one may have others too rare to be seen,
                // so the interval keeps the allowance of a plain run with as many evaluations.
                if jump.room == 1.0 && self.blind_spots.is_some_and(|known| known.smooths_a_jump) {
                    discount /= EVALUATIONS_ON_A_LINE as f64;
                }
                found.inexact = found.inexact.max(size * discount);
            }
        }
        found
    }

    /// The size of a jump that shows in the halves of blocks or as a gap in the first values, or 0.
    fn jump_in_values(&self, summary: &Summary, blend: &Blend) -> f64 {
        let is_probed = self.probe.is_some() && self.columns.len() <= Probe::OUTPUTS;
        let levels = self.collectors.sums.halves(&|differences| blend.of(|k| differences[k]));
        let mut jump = jumps::from_halves(&levels, self.spread(summary));
        // A steep slope also leaves a gap in a small sample, and only a probe can tell them apart.
        if !is_probed && let Some(sample) = &self.collectors.first_values {
            jump = jump.max(jumps::from_sample(blend.of_each(|column| sample.column(column))));
        }
        jump
    }

    /// What rounding in the integrand may do to its mean.
    fn rounding(&self, blend: &Blend) -> f64 {
        let sizes = blend.0.iter().map(|term| {
            // Rounding errors scale with the root mean square of the values.
            let pooled = self.columns[term.column].pooled;
            (term.multiple * libm::hypot(pooled.mean(), pooled.deviation())).abs()
        });
        ROUNDING * sizes.sum::<f64>()
    }
}

/// The `wider` reach of an interval, unless it is hardly more than the present one.
pub(super) fn if_noticeable(wider: f64, reach: f64) -> f64 {
    if wider > NOTICEABLE * reach { wider } else { reach }
}

/// A point of no weight, such as a skipped run, has 0 in each column. That may be a column's most extreme
/// value, but it adds nothing to a ratio.
fn drop_weightless(end: &mut Vec<f64>) {
    if let Some(first) = end.iter().position(|&value| value != 0.0) {
        end.drain(..first);
    }
}

/// The largest size among the values at both ends of a column.
pub(super) fn largest_size(ends: &[Vec<f64>; 2]) -> f64 {
    ends.iter().filter_map(|end| end.first()).fold(0.0, |largest, value| value.max(largest))
}

/// One warning of each kind, for all the outputs that it applies to.
pub(crate) fn warnings(verdicts: &[Verdict]) -> Vec<Warning> {
    let those = |applies: fn(&Verdict) -> bool| {
        let outputs = Vec::from_iter((0..verdicts.len()).filter(|&k| applies(&verdicts[k])));
        (!outputs.is_empty()).then_some(outputs)
    };
    let warnings = [
        those(|verdict| verdict.underflows).map(|outputs| Warning::Underflow { outputs }),
        those(|verdict| verdict.is_constant).map(|outputs| Warning::Constant { outputs }),
        those(|verdict| verdict.rests_on_few_points).map(|outputs| Warning::FewPoints { outputs }),
        those(|verdict| verdict.heaviness == Heaviness::InfiniteVariance)
            .map(|outputs| Warning::InfiniteVariance { outputs }),
        those(|verdict| verdict.heaviness == Heaviness::MeanMayNotExist)
            .map(|outputs| Warning::MeanMayNotExist { outputs }),
        verdicts
            .iter()
            .find_map(|verdict| verdict.neglect)
            .map(|Neglect { is_event }| Warning::PilotsIncomplete { is_event }),
    ];
    let unexplained = those(|verdict| verdict.is_unexplained).into_iter().flatten();
    warnings
        .into_iter()
        .flatten()
        .chain(unexplained.map(|output| Warning::ReplicatesAgree { output }))
        .collect()
}

//! From what was collected to an estimate.

use std::sync::Arc;

use qmc_core::{Balance, Error, Warning};

use super::{
    Job, controls,
    statistics::{Statistic, statistics},
    weights::{self, remove_scale},
};
use crate::{
    Estimate, Guards, Importance, IntervalKind, Summary,
    arithmetic::Moments,
    collect::{Collection, Collectors, Column, WeightScale},
    guards::{self, Blend, BlendTerm, Evidence, Verdict},
    interval::decay,
    results::{Adapting, KeptRun, Standing},
};

/// Numbers of this size have 12 digits, which is about the best that RQMC reaches. Each decade below it
/// takes one more, until 5e-324 has none.
const FEW_DIGITS: f64 = 1e-311;
/// A ratio whose relative standard error is this small, a few units in the last place, may be constant.
const CONSTANT_RATIO_ERROR: f64 = 4.0 * f64::EPSILON;
/// It is constant if its weighted values also have the standard deviation of a multiple of the weights,
/// to this relative tolerance. That leaves room for the rounding in two long sums.
const CONSTANT_RATIO_SPREAD: f64 = 1e-12;

impl Job {
    /// The estimate from a collection that has all of the first `n` points of every replicate.
    pub(super) fn report(&self, collection: &Collection, n: u64) -> Result<Estimate, Error> {
        let mut collectors = collection.completed(self.setup.outputs);
        let mut scale = collection.scale;
        let columns = (0..self.setup.outputs).map(|output| collectors.sums.column(output));
        let mut columns = columns.collect::<Result<Vec<_>, _>>()?;
        let mut warnings = self.warnings(n);

        let mut effective_size = None;
        if self.plan.importance.is_some() {
            let pooled = &columns[self.setup.outputs - 1].pooled;
            effective_size = Some(weights::effective_size(pooled, &mut warnings)?);
        }
        // The unit of the weights cancels in a self-normalized ratio, but not with exact weights.
        // Means that would underflow stay in it until they are judged.
        let is_below_range = self.is_below_range(&columns, scale);
        if self.plan.importance == Some(Importance::Exact) && !is_below_range {
            remove_scale(&mut columns, &mut collectors, scale)?;
            scale = WeightScale::ONE;
        }

        let reported = 0..self.setup.outputs - self.plan.auxiliary_outputs();
        let outputs = if self.plan.interval == IntervalKind::Decay {
            self.summarize_by_decay(&columns, collection, &mut warnings)
        } else {
            let outputs = reported.map(|output| self.summarize(output, &columns, collection));
            outputs.collect::<Result<Vec<_>, _>>()?
        };
        let evaluations = self.evaluations(collection, n);
        let mut estimate = Estimate {
            outputs,
            n,
            seed: self.seed,
            evaluations,
            effective_size,
            warnings,
            kept: None,
            adapting: Adapting::NotTried,
        };
        let mut means = self.guard(&mut estimate, &collectors, &columns, scale)?;
        if is_below_range {
            estimate
                .outputs
                .iter_mut()
                .for_each(|each| *each = each.times_power_of_two(scale.power()));
            let tiny = (0..estimate.outputs.len()).filter(|&k| estimate.outputs[k].tiny.is_some());
            estimate.warnings.push(Warning::BelowRange { outputs: tiny.collect() });
            means = estimate.clone();
        }
        estimate.kept = collection.kept.clone().map(|values| {
            Arc::new(KeptRun {
                values,
                width: self.setup.outputs,
                means,
                level: self.plan.level,
                threads: self.plan.threads,
                is_guarded: self.plan.guards != Guards::Off,
                is_weighted: self.plan.importance.is_some(),
                has_exact_weights: self.plan.importance == Some(Importance::Exact),
            })
        });
        Ok(estimate)
    }

    /// Widens the intervals of an estimate of the means, adds warnings, and puts in any functions
    /// of the means. `scale` is the unit of weighted values. Returns the estimate of the means alone.
    pub(crate) fn guard(
        &self,
        estimate: &mut Estimate,
        collectors: &Collectors,
        columns: &[Column],
        scale: WeightScale,
    ) -> Result<Estimate, Error> {
        let probe = self.probe.clone().map(|probe| match self.plan.importance {
            Some(_) => probe.in_scale(scale),
            None => probe,
        });
        let evidence = Evidence {
            collectors,
            columns,
            probe: probe.as_ref(),
            blind_spots: self.plan.blind_spots.as_deref(),
            n: estimate.n,
            effective_size: estimate.effective_size,
            is_binary: self.setup.balance() == Balance::Powers(2)
                && self.plan.start.is_multiple_of(estimate.n)
                && !self.plan.blind_spots.as_ref().is_some_and(|known| known.is_rotated),
            is_median: self.plan.interval == IntervalKind::Median,
        };
        let evidence = (self.is_guarded() && estimate.interval().is_some()).then_some(&evidence);
        let count = estimate.n * self.replicates() as u64;
        // Values that were stored with the guards off are in the sums, but not among the extremes.
        let has_seen_all = collectors.extremes.as_ref().is_some_and(|seen| seen.count == count);
        if evidence.is_some() && (!has_seen_all || self.lacks_probe()) {
            estimate.warnings.push(Warning::GuardsIncomplete);
        }

        let mut verdicts = Vec::new();
        let mut blends = Vec::new();
        for (output, summary) in estimate.outputs.iter_mut().enumerate() {
            let blend = self.blend(output, summary, columns);
            let is_constant = self.is_constant(output, summary, columns);
            let mut verdict = judge(evidence, summary, &blend, is_constant);
            if underflows(&columns[output].pooled) {
                verdict.mark_underflow(summary);
            }
            verdicts.push(verdict);
            blends.push(blend);
        }
        let Some(combine) = &self.plan.combine else {
            estimate.warnings.extend(guards::warnings(&verdicts));
            return Ok(estimate.clone());
        };
        let has_underflow = verdicts.iter().any(|verdict| verdict.underflows);
        let mut means = estimate.clone();
        // With none of the means shown, kept values are still those of every output.
        let kept = if combine.shown == 0 { verdicts.len() } else { combine.shown };
        means.warnings.extend(guards::warnings(&verdicts[..kept]));
        estimate.outputs.truncate(combine.shown);
        verdicts.truncate(combine.shown);
        for mut statistic in statistics(combine, &means.outputs, self.plan.level)? {
            if statistic.has_pole {
                estimate.warnings.push(Warning::DenominatorNearZero {
                    output: estimate.outputs.len(),
                    mean: statistic.denominator,
                });
            }
            let mut verdict = judge_statistic(evidence, &mut statistic, &means.outputs, &blends);
            // A slope cannot be found from so few digits, so any mean that underflows may matter.
            if has_underflow {
                verdict.mark_underflow(&mut statistic.summary);
            }
            verdicts.push(verdict);
            estimate.outputs.push(statistic.summary);
        }
        estimate.warnings.extend(guards::warnings(&verdicts));
        means.outputs.truncate(kept);
        Ok(means)
    }

    /// The columns that the error of an output comes from.
    fn blend(&self, output: usize, summary: &Summary, columns: &[Column]) -> Blend {
        let first_auxiliary = columns.len() - self.plan.auxiliary_outputs();
        if self.plan.importance == Some(Importance::SelfNormalized) {
            // By the delta method, the error of a ratio r = a / w is that of (a - r w) / w.
            let mean_weight = columns[first_auxiliary].pooled.mean();
            return Blend(vec![
                BlendTerm { column: output, multiple: 1.0 / mean_weight },
                BlendTerm { column: first_auxiliary, multiple: -summary.mean() / mean_weight },
            ]);
        }
        let mut terms = vec![BlendTerm { column: output, multiple: 1.0 }];
        for (column, coefficient) in (first_auxiliary..).zip(summary.coefficients()) {
            terms.push(BlendTerm { column, multiple: -coefficient });
        }
        Blend(terms)
    }

    /// Whether all values of an output were equal.
    fn is_constant(&self, output: usize, summary: &Summary, columns: &[Column]) -> bool {
        let spread = columns[output].pooled.deviation();
        if self.plan.importance != Some(Importance::SelfNormalized) {
            return spread == 0.0;
        }
        // A constant output, once weighted, is a multiple of the weights.
        let weights = columns[columns.len() - self.plan.auxiliary_outputs()].pooled;
        let size = summary.mean().abs();
        summary.std_error() <= CONSTANT_RATIO_ERROR * size
            && (spread - size * weights.deviation()).abs() <= CONSTANT_RATIO_SPREAD * spread
    }

    /// All evaluations behind a collection that is complete at `n`.
    pub(crate) fn evaluations(&self, collection: &Collection, n: u64) -> u64 {
        let probe = self.probe.as_ref().map_or(0, |probe| probe.evaluations);
        (n * self.replicates() as u64)
            .saturating_add(collection.cost.extra_evaluations)
            .saturating_add(probe)
    }

    /// The summary of each output of a single replicate, with its error from the decay of its spectrum.
    fn summarize_by_decay(
        &self,
        columns: &[Column],
        collection: &Collection,
        warnings: &mut Vec<Warning>,
    ) -> Vec<Summary> {
        let kept = collection.kept.as_ref().expect("the job keeps its values");
        let mut summaries = Vec::new();
        let mut slow = Vec::new();
        for (output, Column { pooled, .. }) in columns.iter().enumerate() {
            let mean = pooled.mean();
            let decay = decay::of(&kept.column(0, output, columns.len()), mean);
            // Unlimited degrees of freedom make Student's critical value the normal one.
            let summary =
                Summary::fitted(mean, vec![mean], decay.std_error, usize::MAX, self.plan.level);
            let monte_carlo = collection.cost.monte_carlo_std_error(output, pooled);
            summaries.push(summary.with_monte_carlo(Some(monte_carlo)));
            if decay.is_slow {
                slow.push(output);
            }
        }
        if !slow.is_empty() {
            warnings.push(Warning::SlowDecay { outputs: slow });
        }
        summaries
    }

    /// The summary of one output from the means of its replicates, before any guard.
    fn summarize(
        &self,
        output: usize,
        columns: &[Column],
        collection: &Collection,
    ) -> Result<Summary, Error> {
        let plan = &self.plan;
        let Column { pooled, means } = &columns[output];
        let auxiliary = &columns[columns.len() - plan.auxiliary_outputs()..];
        if plan.importance == Some(Importance::SelfNormalized) {
            // Monte Carlo's error for a ratio is known only where it is 0.
            let no_error = (pooled.deviation() == 0.0).then_some(0.0);
            let ratio = Summary::ratio(means, &auxiliary[0].means, plan.level);
            return Ok(ratio.with_monte_carlo(no_error));
        }
        let summary = if plan.controls.is_empty() {
            // Results from elsewhere are estimated by the mean of their replicates' means, which can
            // differ in the last bit from that of all values.
            let all = if self.setup.has_points() { *pooled } else { Moments::of(means) };
            Summary::new(all.mean(), means.clone(), plan.interval, plan.level, self.seed)?
        } else {
            controls::regress(means, &auxiliary[..plan.controls.len()], &plan.controls, plan.level)
        };
        Ok(summary.with_monte_carlo(Some(collection.cost.monte_carlo_std_error(output, pooled))))
    }
}

/// Whether some values are not 0, but are too small to have all their digits.
fn underflows(values: &Moments) -> bool {
    let size = libm::hypot(values.mean(), values.deviation());
    values.sum().value() != 0.0 && size < FEW_DIGITS
}

/// With no evidence, the interval stays as it is.
fn judge(
    evidence: Option<&Evidence<'_>>,
    summary: &mut Summary,
    blend: &Blend,
    is_constant: bool,
) -> Verdict {
    match evidence {
        Some(evidence) => evidence.judge(summary, blend, is_constant),
        None => Verdict::unguarded(summary),
    }
}

/// To first order, the error of a statistic is a blend of those of the `means`.
fn judge_statistic(
    evidence: Option<&Evidence<'_>>,
    statistic: &mut Statistic,
    means: &[Summary],
    blends: &[Blend],
) -> Verdict {
    let mut blend = Blend(Vec::new());
    let mut assumed = [0.0; 2];
    for &(number, slope) in &statistic.slopes {
        let mean = &means[number];
        if mean.standing == Standing::Constant {
            // The interval of a constant output is an assumption, which the statistic takes over.
            let [below, above] = mean.reaches().map(|reach| reach * slope.abs());
            let [below, above] = if slope < 0.0 { [above, below] } else { [below, above] };
            assumed = [assumed[0] + below, assumed[1] + above];
        } else {
            let scaled = |term: &BlendTerm| BlendTerm { multiple: slope * term.multiple, ..*term };
            blend.0.extend(blends[number].0.iter().map(scaled));
        }
    }
    let summary = &mut statistic.summary;
    let mut verdict = Verdict::default();
    if !blend.0.is_empty() {
        verdict = judge(evidence, summary, &blend, false);
    }
    if assumed != [0.0; 2] {
        summary.widen([0, 1].map(|side| summary.reaches()[side] + assumed[side]));
        verdict.is_constant = true;
        if blend.0.is_empty() && summary.standing == Standing::Sound {
            summary.standing = Standing::Constant;
        }
    }
    verdict
}

use std::fmt;

/// Something that did not stop a run, but that its user should know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The number of points is not one that the point set was built for.
    UnbalancedSize {
        /// The number asked for.
        n: u64,
        /// The nearest balanced number below it, if there is one.
        below: Option<u64>,
        /// The nearest balanced number above it, if the set holds that many.
        above: Option<u64>,
    },
    /// The first index cuts into a balanced run of points.
    UnbalancedStart {
        /// The first index asked for.
        start: u64,
        /// The nearest good index below it.
        below: u64,
        /// The nearest good index above it, if the set goes that far.
        above: Option<u64>,
    },
    /// The points are not randomized, so replicates would all be the same.
    NotRandomized,
    /// One replicate says nothing about the error.
    OneReplicate,
    /// The run ended before its interval was within the tolerance.
    ToleranceNotMet {
        /// The last number of points that was completed.
        n: u64,
        /// Whether it was cancelled. If not, its budget or its points ran out.
        cancelled: bool,
    },
    /// A few points carry nearly all of the importance weight.
    UnevenWeights {
        /// The number of equally weighted points that they are worth.
        effective_size: u64,
    },
    /// All values of an output were equal, so no share of its variance is defined.
    ZeroVariance {
        /// The output in question, counted from 0.
        output: usize,
    },
    /// A multilevel run used up its levels or its budget before it reached its target.
    TargetNotMet {
        /// Whether the levels ran out, which leaves too much bias.
        out_of_levels: bool,
    },
    /// A model took more draws in some runs than in others, and used no named stream.
    VaryingDraws {
        /// The fewest in one run.
        least: usize,
        /// The most.
        most: usize,
    },
    /// A comparison could not try one of its usual methods.
    MethodLeftOut {
        /// The method, with its randomization.
        method: String,
        /// Why.
        reason: String,
    },
    /// All replicates gave the same mean, and no guard has looked at why.
    ReplicatesAgree {
        /// The output in question, counted from 0.
        output: usize,
    },
    /// All values were equal, so the interval assumes the size of an event that no point hit.
    Constant {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// Under about ten points carry the sum, as with a narrow peak or a rare event.
    FewPoints {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The largest values follow a law whose variance is infinite.
    InfiniteVariance {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The largest values follow a law whose mean is infinite, or nearly so.
    MeanMayNotExist {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The guards have not seen all the values: some were stored without what they need, or the
    /// outputs are too many.
    GuardsIncomplete,
    /// The values do not fit the Gaussian process of Bayesian cubature.
    KernelMisfit {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The coefficients that an interval rests on decay too slowly for it to be trusted.
    SlowDecay {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The bias of a chain is large beside its standard error.
    ChainBias {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The model gave different values for the same inputs.
    NotRepeatable,
    /// No method of a comparison saw the output vary.
    NothingToCompare,
    /// Too few values lie beyond a quantile.
    FewBeyond {
        /// An n that would be enough.
        enough: u64,
    },
    /// A function of the means may be infinite or undefined within their intervals.
    DenominatorNearZero {
        /// The output that holds it, counted from 0.
        output: usize,
        /// The mean that it divides by, counted from 0, if that is one mean alone.
        mean: Option<usize>,
    },
    /// The pilots of a change of variables saw only zeros, or never reached their event.
    PilotsFoundNothing {
        /// Whether they looked for an event.
        is_event: bool,
    },
    /// A parameter file seems to hold a net that is interlaced already, which a scramble undoes.
    HigherOrderLost,
    /// The points were one replicate, and parts of it were taken for replicates.
    PartsAsReplicates,
    /// Some runs failed, and the user had asked for such runs to be skipped.
    SkippedRuns {
        /// The runs that failed.
        count: u64,
        /// All runs.
        total: u64,
    },
    /// Some runs of a sensitivity analysis failed, and each point with such a run was dropped.
    SkippedPoints {
        /// The points that were dropped.
        count: u64,
        /// All points.
        total: u64,
    },
    /// The pilots of a change of variables found signs of a part that their fit does not hold.
    PilotsIncomplete {
        /// Whether they looked for an event.
        is_event: bool,
    },
    /// The quadrature of pre-integration disagrees with direct values of the integrand.
    QuadratureMisfit {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The values are so near to 0 that floating-point numbers hold few of their digits.
    Underflow {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The discrete inputs have outcomes that no run tried.
    UntriedOutcomes {
        /// The likeliest of those outcomes, in words, such as `pump = 1 and valve = 1`.
        example: String,
    },
    /// The replicates of a chain stayed in different places.
    NotMixed {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// A script gives another result with independent draws than with the points.
    RunsUsedAsSample {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
    /// The result of a script changes with its number of runs, so it is no mean.
    BiasedStatistic {
        /// The outputs in question, counted from 0.
        outputs: Vec<usize>,
    },
}

impl Warning {
    /// One word for this kind of warning, for programs to test. Unlike the text, it is the same in
    /// every release.
    pub fn code(&self) -> &'static str {
        match self {
            Self::UnbalancedSize { .. } => "unbalanced_size",
            Self::UnbalancedStart { .. } => "unbalanced_start",
            Self::NotRandomized => "not_randomized",
            Self::OneReplicate => "one_replicate",
            Self::ToleranceNotMet { .. } => "tolerance_not_met",
            Self::UnevenWeights { .. } => "uneven_weights",
            Self::ZeroVariance { .. } => "zero_variance",
            Self::TargetNotMet { .. } => "target_not_met",
            Self::VaryingDraws { .. } => "varying_draws",
            Self::MethodLeftOut { .. } => "method_left_out",
            Self::ReplicatesAgree { .. } => "replicates_agree",
            Self::Constant { .. } => "constant",
            Self::FewPoints { .. } => "few_points",
            Self::InfiniteVariance { .. } => "infinite_variance",
            Self::MeanMayNotExist { .. } => "mean_may_not_exist",
            Self::GuardsIncomplete => "guards_incomplete",
            Self::KernelMisfit { .. } => "kernel_misfit",
            Self::SlowDecay { .. } => "slow_decay",
            Self::ChainBias { .. } => "chain_bias",
            Self::NotRepeatable => "not_repeatable",
            Self::NothingToCompare => "nothing_to_compare",
            Self::FewBeyond { .. } => "few_beyond",
            Self::DenominatorNearZero { .. } => "denominator_near_zero",
            Self::PilotsFoundNothing { .. } => "pilots_found_nothing",
            Self::HigherOrderLost => "higher_order_lost",
            Self::PartsAsReplicates => "parts_as_replicates",
            Self::SkippedRuns { .. } | Self::SkippedPoints { .. } => "skipped_runs",
            Self::PilotsIncomplete { .. } => "pilots_incomplete",
            Self::QuadratureMisfit { .. } => "quadrature_misfit",
            Self::Underflow { .. } => "underflow",
            Self::UntriedOutcomes { .. } => "untried_outcomes",
            Self::NotMixed { .. } => "not_mixed",
            Self::RunsUsedAsSample { .. } => "runs_used_as_sample",
            Self::BiasedStatistic { .. } => "biased_statistic",
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let either = |values: [Option<u64>; 2]| {
            values.iter().flatten().map(u64::to_string).collect::<Vec<_>>().join(" or ")
        };
        match *self {
            Self::UnbalancedSize { n, below, above } => write!(
                f,
                "n = {n} is not a balanced size for these points, which can cost most of their \
                 accuracy; use {}",
                either([below, above])
            ),
            Self::UnbalancedStart { start, below, above } => write!(
                f,
                "starting at index {start} unbalances these points, which can cost most of their \
                 accuracy; start at {}",
                either([Some(below), above])
            ),
            Self::NotRandomized => f.write_str(
                "the points are not randomized, so replicates would be identical: one was \
                 computed, and there is no interval",
            ),
            Self::OneReplicate => {
                f.write_str("one replicate gives no interval; use at least 2, and 10 if you can")
            }
            Self::ToleranceNotMet { n, cancelled } => {
                let cause = if cancelled {
                    "the run was cancelled"
                } else {
                    "the next n is past the budget or the point set"
                };
                write!(f, "the tolerance is not met at n = {n}, and {cause}")
            }
            Self::UnevenWeights { effective_size } => write!(
                f,
                "the weighted points are worth only {effective_size} equal ones, so the interval \
                 may mislead; use a wider proposal, or one nearer to the target"
            ),
            Self::ZeroVariance { output } => write!(
                f,
                "output {} has zero variance at these points, so its indices are undefined",
                output + 1
            ),
            Self::TargetNotMet { out_of_levels } => {
                let limit = if out_of_levels { "number of levels" } else { "budget" };
                write!(
                    f,
                    "the target error is not met within the {limit}; raise that, or the target"
                )
            }
            Self::VaryingDraws { least, most } => write!(
                f,
                "runs took from {least} to {most} draws, so later ones may fall on changing \
                 coordinates and lose their gain; give each branch or loop a named stream"
            ),
            Self::MethodLeftOut { ref method, ref reason } => {
                write!(f, "{method} is left out: {reason}")
            }
            Self::ReplicatesAgree { output } => write!(
                f,
                "every replicate gave the same mean for output {}: either the points integrate it \
                 exactly, or they all missed a rare event",
                output + 1
            ),
            Self::Constant { ref outputs } => write!(
                f,
                "every replicate gave the same mean for {}, as all values were equal: it is \
                 constant, or every point missed a rare event. The interval assumes that such an \
                 event has values of size 1, or of any size that was seen. To find one, raise n, \
                 or under a tolerance wait for hits",
                Outputs(outputs)
            ),
            Self::FewPoints { ref outputs } => write!(
                f,
                "a few points carry the sum of {}, so a peak or a rare event is barely seen and \
                 the interval may be far too narrow; raise n, or use importance sampling to put \
                 more points there",
                Outputs(outputs)
            ),
            Self::InfiniteVariance { ref outputs } => write!(
                f,
                "the tail of {} is so heavy that the variance looks infinite: the error falls \
                 slowly, and the interval may still be too narrow; change variables or use \
                 importance sampling to flatten the tail",
                Outputs(outputs)
            ),
            Self::MeanMayNotExist { ref outputs } => write!(
                f,
                "the tail of {} is so heavy that the mean may not exist, and no interval can be \
                 trusted; check that the integral converges, and if it does, change variables or \
                 use importance sampling",
                Outputs(outputs)
            ),
            Self::GuardsIncomplete => f.write_str(
                "the guards lack some of the values, so the interval may miss a jump or a heavy \
                 tail: those were stored by an earlier release or with the guards off, or there \
                 are over 8192 outputs; start afresh, or take fewer outputs",
            ),
            Self::KernelMisfit { ref outputs } => write!(
                f,
                "the values of {} do not fit the kernel of Bayesian cubature, so the interval is \
                 widened and is only rough; try a lower smoothness, or use replicates",
                Outputs(outputs)
            ),
            Self::SlowDecay { ref outputs } => write!(
                f,
                "the coefficients of {} decay slowly, so an interval from one replicate is only rough; \
                 use Student's interval, with replicates",
                Outputs(outputs)
            ),
            Self::ChainBias { ref outputs } => write!(
                f,
                "the bias of {} looks larger than the sampling error, so the interval is widened \
                 and is only rough; take more steps rather than more replicates, and a longer \
                 burn-in",
                Outputs(outputs)
            ),
            Self::NotRepeatable => f.write_str(
                "the model is not repeatable: it gave different values for the same inputs, as one \
                 with a random generator of its own does. That noise gains nothing from these \
                 points, and adds to every total index; make each random draw an input",
            ),
            Self::PilotsFoundNothing { is_event: true } => f.write_str(
                "the pilots never reached the event, so the run is plain and its interval is only a bound; \
                 if the event can happen, give it a margin that falls steadily towards it",
            ),
            Self::PilotsFoundNothing { is_event: false } => f.write_str(
                "the pilots found nothing but zeros, so a narrow peak may have been missed; narrow the \
                 limits around where the integrand lies",
            ),
            Self::HigherOrderLost => f.write_str(
                "this net seems to be interlaced already, and a scramble loses its higher order; for a \
                 smooth integrand, use the randomization digital-shift",
            ),
            Self::PartsAsReplicates => f.write_str(
                "the samples have no replicates, so the intervals come from equal parts of them, and \
                 tend to be too wide",
            ),
            Self::SkippedRuns { count, total } => write!(
                f,
                "{count} of {total} runs failed and were skipped, so the answer is conditional on success"
            ),
            Self::SkippedPoints { count, total } => write!(
                f,
                "{count} of the design's {total} points have a run that failed, and were skipped with \
                 all their runs, so the answer is conditional on success"
            ),
            Self::FewBeyond { enough } => write!(
                f,
                "under four values of each replicate lie beyond a quantile, so its interval may \
                 stop short; raise n to {enough}"
            ),
            Self::DenominatorNearZero { output, mean } => {
                let denominator = mean.map_or("a value".into(), |k| format!("mean {}", k + 1));
                write!(
                    f,
                    "output {} has as its denominator {denominator} whose interval holds 0, or is \
                     otherwise undefined nearby, so it could be of any size; raise n",
                    output + 1
                )
            }
            Self::PilotsIncomplete { is_event: true } => f.write_str(
                "the pilots kept finding ways for the event to happen that their fit does not hold, \
                 so the probability may be too low; estimate each way to fail on its own, or raise n",
            ),
            Self::PilotsIncomplete { is_event: false } => f.write_str(
                "the pilots found a part of the integrand that their change of variables does not \
                 hold, so the estimate may leave that part out; split the domain between the peaks, \
                 or raise n",
            ),
            Self::QuadratureMisfit { ref outputs } => write!(
                f,
                "pre-integration disagrees with direct values of {}, so its quadrature misses a \
                 narrow feature, and the interval is widened; pre-integrate another input, or none",
                Outputs(outputs)
            ),
            Self::Underflow { ref outputs } => write!(
                f,
                "the values of {} underflow: they are so near to 0 that few of their digits are \
                 left; multiply the integrand by a large constant, or add one inside its exponential",
                Outputs(outputs)
            ),
            Self::UntriedOutcomes { ref example } => write!(
                f,
                "some listed outcomes of the discrete inputs were never tried, such as {example}, \
                 so the interval leaves out whatever happens there; raise n"
            ),
            Self::NotMixed { ref outputs } => write!(
                f,
                "the replicates of the chain have not mixed in {}: each stays in a place of its \
                 own, so their mean depends on the starts; take more steps, or larger proposals",
                Outputs(outputs)
            ),
            Self::RunsUsedAsSample { ref outputs } => write!(
                f,
                "independent draws give another value of {}, so the script uses the axis of runs \
                 as a sample of data; choose a number of runs that is not the size of any sample",
                Outputs(outputs)
            ),
            Self::BiasedStatistic { ref outputs } => write!(
                f,
                "the value of {} changes with the number of runs, so it is no mean, and has a bias \
                 that the interval leaves out; for a quantile, use the outcomes of a simulation",
                Outputs(outputs)
            ),
            Self::NothingToCompare => f.write_str(
                "the output varied at too few points for the methods to be compared: it is \
                 constant, or a rare event; raise the largest n",
            ),
        }
    }
}

/// Names some outputs, counting from 1. A long list is cut short.
struct Outputs<'a>(&'a [usize]);

impl fmt::Display for Outputs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 5;
        let numbers = self.0.iter().take(SHOWN).map(|output| (output + 1).to_string());
        let plural = if self.0.len() == 1 { "" } else { "s" };
        write!(f, "output{plural} {}", Vec::from_iter(numbers).join(", "))?;
        if self.0.len() > SHOWN {
            write!(f, " and {} more", self.0.len() - SHOWN)?;
        }
        Ok(())
    }
}

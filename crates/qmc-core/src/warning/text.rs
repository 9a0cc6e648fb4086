//! What each warning says.

use std::fmt;

use super::Warning;
use crate::output_names::{CountedFromOne, OutputNames, list_outputs};

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, &CountedFromOne)
    }
}

impl Warning {
    /// Writes the text, with these names for any outputs. This serves the Python package, and may
    /// change in any release.
    #[doc(hidden)]
    pub fn write(&self, f: &mut dyn fmt::Write, names: &dyn OutputNames) -> fmt::Result {
        let listed = |outputs: &[usize]| list_outputs(outputs, names);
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
                "{} has zero variance at these points, so its indices are undefined",
                listed(&[output])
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
                "every replicate gave the same mean for {}: either the points integrate it \
                 exactly, or they all missed a rare event",
                listed(&[output])
            ),
            Self::Constant { ref outputs } => write!(
                f,
                "every replicate gave the same mean for {}, as all values were equal: it is \
                 constant, or every point missed a rare event. The interval assumes that such an \
                 event has values of size 1, or of any size that was seen. To find one, raise n, \
                 or under a tolerance wait for hits",
                listed(outputs)
            ),
            Self::FewPoints { ref outputs } => write!(
                f,
                "a few points carry the sum of {}, so a peak or a rare event is barely seen and \
                 the interval may be far too narrow; raise n, or use importance sampling to put \
                 more points there",
                listed(outputs)
            ),
            Self::InfiniteVariance { ref outputs } => write!(
                f,
                "the tail of {} is so heavy that the variance looks infinite: the error falls \
                 slowly, and the interval may still be too narrow; change variables or use \
                 importance sampling to flatten the tail",
                listed(outputs)
            ),
            Self::MeanMayNotExist { ref outputs } => write!(
                f,
                "the tail of {} is so heavy that the mean may not exist, and no interval can be \
                 trusted; check that the integral converges, and if it does, change variables or \
                 use importance sampling",
                listed(outputs)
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
                listed(outputs)
            ),
            Self::SlowDecay { ref outputs } => write!(
                f,
                "the coefficients of {} decay slowly, so an interval from one replicate is only rough; \
                 use Student's interval, with replicates",
                listed(outputs)
            ),
            Self::ChainBias { ref outputs } => write!(
                f,
                "the bias of {} looks larger than the sampling error, so the interval is widened \
                 and is only rough; take more steps rather than more replicates, and a longer \
                 burn-in",
                listed(outputs)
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
                let denominator = match mean.map(|place| names.mean(place)) {
                    Some(Some(name)) => format!("mean {name}"),
                    Some(None) => "the mean".into(),
                    None => "a value".into(),
                };
                write!(
                    f,
                    "{} has as its denominator {denominator} whose interval holds 0, or is \
                     otherwise undefined nearby, so it could be of any size; raise n",
                    listed(&[output])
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
            Self::TailIncomplete { output } => write!(
                f,
                "the pilots found a part of the tail of {} that their fit does not hold, so its \
                 quantile and shortfall may not be far enough out; raise n, or compare with a plain run",
                listed(&[output])
            ),
            Self::BelowRange { ref outputs } => write!(
                f,
                "the mean of {} is too small for a floating-point number; its logarithm is in \
                 log_mean",
                listed(outputs)
            ),
            Self::Underflow { ref outputs } => write!(
                f,
                "the values of {} underflow: they are so near to 0 that few of their digits are \
                 left; multiply the integrand by a large constant, or add one inside its exponential",
                listed(outputs)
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
                listed(outputs)
            ),
            Self::RunsUsedAsSample { ref outputs } => write!(
                f,
                "{} would differ with independent draws, so the estimate is not that of the original \
                 script. It is no mean over the runs: it takes an extreme of them, or uses them as \
                 a sample of data or as steps in time. Give the repetitions of the whole experiment \
                 an axis of their own, with runs as its length, and average over that",
                listed(outputs)
            ),
            Self::BiasedStatistic { ref outputs } => write!(
                f,
                "{} changes with the number of runs, so it is no mean, and has a bias that more \
                 replicates do not lower. The interval is widened, and is only rough; raise runs, \
                 or for a quantile use the outcomes of a simulation",
                listed(outputs)
            ),
            Self::NothingToCompare => f.write_str(
                "the output varied at too few points for the methods to be compared: it is \
                 constant, or a rare event; raise the largest n",
            ),
        }
    }
}

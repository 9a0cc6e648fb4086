//! The kinds of warning, and their codes.

mod text;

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
    /// A mean is too small for a floating-point number, and only its logarithm is given.
    BelowRange {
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
    /// The pilots for a far tail found signs of a part of it that their fit does not hold.
    TailIncomplete {
        /// The output in question, counted from 0.
        output: usize,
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
            Self::PilotsIncomplete { .. } | Self::TailIncomplete { .. } => "pilots_incomplete",
            Self::BelowRange { .. } => "below_range",
            Self::Underflow { .. } => "underflow",
            Self::UntriedOutcomes { .. } => "untried_outcomes",
            Self::NotMixed { .. } => "not_mixed",
            Self::RunsUsedAsSample { .. } => "runs_used_as_sample",
            Self::BiasedStatistic { .. } => "biased_statistic",
        }
    }
}

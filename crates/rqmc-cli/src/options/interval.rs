//! The options that choose an interval.

use clap::Args;
use rqmc::{Error, Guards, IntervalKind, stats::Plan};

#[derive(Args)]
#[command(next_help_heading = "Interval")]
pub(crate) struct IntervalOptions {
    /// The confidence level of the interval
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// The kind of interval: student, percentile, bootstrap-t, median, decay (from one
    /// replicate), or with --bounds bernstein or betting
    #[arg(
        long,
        value_name = "KIND",
        default_value = "student",
        default_value_if("median", "true", "median")
    )]
    interval: String,

    /// Two numbers that the output always lies between
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) bounds: Vec<f64>,

    /// Estimate by the median of the replicates: short for --interval median
    #[arg(long, conflicts_with = "interval")]
    median: bool,

    /// How to look for jumps, heavy tails and peaks: off, values (in the results alone), or probe
    /// (with up to 1800 more evaluations) [default: probe, but values for a simulator or results]
    #[arg(long, value_name = "KIND")]
    guards: Option<String>,
}

impl IntervalOptions {
    /// `usual` are the guards unless others were named.
    pub(crate) fn apply(&self, plan: Plan, usual: Guards) -> Result<Plan, Error> {
        Ok(plan.level(self.level).interval(self.interval()?).guards(self.guards(usual)?))
    }

    pub(crate) fn guards(&self, usual: Guards) -> Result<Guards, Error> {
        self.guards.as_deref().map_or(Ok(usual), Guards::from_name)
    }

    fn interval(&self) -> Result<IntervalKind, Error> {
        let bounds = match self.bounds[..] {
            [] => None,
            [low, high] => Some((low, high)),
            _ => return Err(Error::invalid("bounds", "give two, as in --bounds 0,1")),
        };
        IntervalKind::from_name(&self.interval, bounds)
    }

    pub(crate) fn is_median(&self) -> bool {
        matches!(self.interval(), Ok(IntervalKind::Median))
    }
}

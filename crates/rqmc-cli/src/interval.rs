//! The options that choose an interval, and the report of an estimate.

use clap::Args;
use rqmc::{Error, Estimate, IntervalKind, Summary, stats::Plan};
use serde_json::{Value, json};

use crate::report;

#[derive(Args)]
#[command(next_help_heading = "Interval")]
pub(crate) struct IntervalOptions {
    /// The confidence level of the interval
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// The kind of interval: student, percentile, bootstrap-t, median, or with --bounds bernstein
    /// or betting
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
}

impl IntervalOptions {
    pub(crate) fn apply(&self, plan: Plan) -> Result<Plan, Error> {
        Ok(plan.level(self.level).interval(self.interval()?))
    }

    /// The rows of a report on one output.
    pub(crate) fn rows<'a>(
        &self,
        name: &'a str,
        output: &Summary,
        shows_ratio: bool,
    ) -> Vec<(&'a str, String)> {
        let mut rows = vec![(name, output.to_string())];
        // The standard error and the variance ratio are the mean's.
        if output.std_error() > 0.0 && !self.is_median() {
            rows.push(("standard error", format!("{:.1e}", output.std_error())));
        }
        if let Some(ratio) = output.variance_ratio().filter(|_| shows_ratio && !self.is_median()) {
            let ratio = if ratio < 1e3 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") };
            rows.push((
                "variance ratio",
                format!("{ratio} (Monte Carlo's variance over this one)"),
            ));
        }
        rows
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

pub(crate) fn results(names: &[String], estimate: &Estimate) -> Value {
    let results = names.iter().zip(estimate.outputs()).map(|(name, output)| {
        json!({
            "name": name,
            "estimate": output.value(),
            "std_error": output.std_error(),
            "interval": report::interval(output),
            "level": output.interval().map(|interval| interval.level),
            "variance_ratio": output.variance_ratio(),
            "skewness": output.skewness(),
            "excess_kurtosis": output.excess_kurtosis(),
            "replicate_means": output.replicate_means(),
        })
    });
    results.collect()
}

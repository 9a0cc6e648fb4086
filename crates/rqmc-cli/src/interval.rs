//! The options that choose an interval, and the report of an estimate.

use clap::{Args, ValueEnum};
use rqmc::{Error, Estimate, IntervalKind, Summary, stats::Plan};
use serde_json::{Value, json};

use crate::report;

#[derive(Args)]
#[command(next_help_heading = "Interval")]
pub(crate) struct IntervalOptions {
    /// The confidence level of the interval
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    level: f64,

    /// The kind of interval; bernstein and betting need --bounds
    #[arg(long, value_enum, value_name = "KIND", default_value_t = Kind::Student)]
    interval: Kind,

    /// Two numbers that the output always lies between
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) bounds: Vec<f64>,

    /// Estimate by the median of the replicates, with its own interval
    #[arg(long, conflicts_with = "interval")]
    pub(crate) median: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    #[value(alias = "t")]
    Student,
    Percentile,
    BootstrapT,
    Bernstein,
    Betting,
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
        if output.std_error() > 0.0 && !self.median {
            rows.push(("standard error", format!("{:.1e}", output.std_error())));
        }
        if let Some(ratio) = output.variance_ratio().filter(|_| shows_ratio && !self.median) {
            let ratio = if ratio < 1e3 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") };
            rows.push((
                "variance ratio",
                format!("{ratio} (Monte Carlo's variance over this one)"),
            ));
        }
        rows
    }

    fn interval(&self) -> Result<IntervalKind, Error> {
        match (self.interval, &self.bounds[..]) {
            (Kind::Bernstein, &[low, high]) => Ok(IntervalKind::Bernstein(low, high)),
            (Kind::Betting, &[low, high]) => Ok(IntervalKind::Betting(low, high)),
            (Kind::Bernstein | Kind::Betting, _) => {
                Err(Error::invalid("bounds", "this interval needs two, as in --bounds 0,1"))
            }
            (_, [_, ..]) => Err(Error::not_applicable(
                "--bounds",
                "only the intervals bernstein and betting use them",
            )),
            _ if self.median => Ok(IntervalKind::Median),
            (Kind::Student, _) => Ok(IntervalKind::Student),
            (Kind::Percentile, _) => Ok(IntervalKind::Percentile),
            (Kind::BootstrapT, _) => Ok(IntervalKind::BootstrapT),
        }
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

//! The report of an estimate, as text and as JSON.

use rqmc::Summary;
use serde_json::{Value, json};

use super::report;

/// Which figures the text shows beside each estimate.
#[derive(Clone, Copy)]
pub(crate) struct Shown {
    /// A median is shown alone, since the standard error and the variance ratio are the mean's.
    pub(crate) is_median: bool,
    pub(crate) variance_ratio: bool,
}

/// The labelled rows of text for every output.
pub(crate) fn rows<'a>(
    names: &'a [String],
    outputs: &[Summary],
    shown: Shown,
) -> Vec<(&'a str, String)> {
    let mut rows = Vec::new();
    for (name, output) in names.iter().zip(outputs) {
        rows.push((name.as_str(), output.to_string()));
        if shown.is_median {
            continue;
        }
        if output.std_error() > 0.0 {
            let note = if output.is_widened() {
                " (the interval is wider, for a jump or a tail)"
            } else {
                ""
            };
            rows.push(("standard error", format!("{:.1e}{note}", output.std_error())));
        }
        if shown.variance_ratio && !output.is_widened() {
            rows.extend(variance_ratio(output).map(|text| ("variance ratio", text)));
        }
    }
    rows
}

fn variance_ratio(output: &Summary) -> Option<String> {
    let ratio = output.variance_ratio()?;
    let digits = if ratio < 1e3 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") };
    Some(format!("{digits} (Monte Carlo's variance over this one)"))
}

/// The JSON field `results`.
pub(crate) fn results(names: &[String], outputs: &[Summary]) -> Value {
    let results = names.iter().zip(outputs).map(|(name, output)| {
        let mut result = json!({
            "name": name,
            "estimate": output.value(),
            "std_error": output.std_error(),
            "interval": report::interval(output),
            "level": output.interval().map(|interval| interval.level),
            "variance_ratio": output.variance_ratio(),
            "skewness": output.skewness(),
            "excess_kurtosis": output.excess_kurtosis(),
            "replicate_means": output.replicate_means(),
        });
        if let Some(log_mean) = output.log_mean() {
            result["log_mean"] = json!(log_mean);
        }
        result
    });
    results.collect()
}

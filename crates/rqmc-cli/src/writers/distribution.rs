//! The report of the distribution of each output, as text and as JSON.

use rqmc::{Estimate, Outcomes, Summary, stats::Coverage};
use serde_json::{Value, json};

use super::report;

/// Each estimate here is of all outputs, unless it says otherwise.
pub(crate) struct Figures<'a> {
    pub(crate) names: &'a [String],
    pub(crate) outcomes: Outcomes,
    pub(crate) sd: Estimate,
    /// Each has its probability, and then the figure of each output.
    pub(crate) quantiles: Vec<(f64, Vec<Summary>)>,
    pub(crate) shortfalls: Vec<(f64, Vec<Summary>)>,
    pub(crate) coverage: (f64, Vec<Coverage>),
    /// Some values, and for each output an estimate of its density at all of them.
    pub(crate) densities: (Vec<f64>, Vec<Estimate>),
}

/// Rounding hides the noise in products such as 0.57 × 100.
pub(crate) fn percent(p: f64) -> String {
    let value = format!("{:.11e}", 100.0 * p).parse().unwrap_or(p);
    if value < 1e-4 { format!("{value:e}%") } else { format!("{value}%") }
}

/// The ends of a coverage interval, to about a thousandth of its length.
fn ends([low, high]: [f64; 2]) -> String {
    let (size, length) = (low.abs().max(high.abs()), high - low);
    if length == 0.0 {
        format!("{low} to {high}")
    } else if (1e-3..1e7).contains(&size) {
        let decimals = (3.0 - length.log10().floor()).clamp(0.0, 17.0) as usize;
        format!("{low:.decimals$} to {high:.decimals$}")
    } else {
        let digits = (3.0 + (size / length).log10().ceil()).clamp(3.0, 16.0) as usize;
        format!("{low:.digits$e} to {high:.digits$e}")
    }
}

fn figure(summary: &Summary) -> Value {
    json!({
        "estimate": summary.value(),
        "std_error": summary.std_error(),
        "interval": report::interval(summary),
    })
}

fn figure_at(key: &str, place: f64, summary: &Summary) -> Value {
    let mut found = figure(summary);
    found[key] = place.into();
    found
}

impl Figures<'_> {
    pub(crate) fn densities_of(&self, output: usize) -> impl Iterator<Item = (f64, &Summary)> {
        let (at, estimates) = &self.densities;
        at.iter().copied().zip(estimates.get(output).into_iter().flat_map(Estimate::outputs))
    }

    /// For each output, its name and then its figures.
    pub(crate) fn text(&self) -> String {
        let mut text = String::new();
        for (output, name) in self.names.iter().enumerate() {
            let of = |estimate: &Estimate| estimate.outputs()[output].to_string();
            let mut rows = vec![
                ("mean".into(), of(self.outcomes.mean())),
                ("standard deviation".into(), of(&self.sd)),
            ];
            for (p, quantile) in &self.quantiles {
                let label =
                    if *p == 0.5 { "median".into() } else { format!("{} quantile", percent(*p)) };
                rows.push((label, quantile[output].to_string()));
            }
            for (p, shortfall) in &self.shortfalls {
                let side = if *p >= 0.5 { "above" } else { "below" };
                rows.push((
                    format!("shortfall {side} {}", percent(*p)),
                    shortfall[output].to_string(),
                ));
            }
            for (y, density) in self.densities_of(output) {
                rows.push((format!("density at {y}"), density.to_string()));
            }
            let (share, coverage) = (percent(self.coverage.0), self.coverage.1[output]);
            rows.push((format!("shortest {share}"), ends(coverage.shortest)));
            rows.push((format!("symmetric {share}"), ends(coverage.symmetric)));
            let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
            text += &format!("{name}\n");
            for (label, value) in rows {
                text += &format!("  {label:<width$}  {value}\n");
            }
            text.push('\n');
        }
        text
    }

    /// The JSON field `results`.
    pub(crate) fn json(&self) -> Value {
        let result = |(output, name): (usize, &String)| {
            let list = |figures: &[(f64, Vec<Summary>)]| {
                Value::from_iter(
                    figures.iter().map(|(p, each)| figure_at("probability", *p, &each[output])),
                )
            };
            let (share, coverage) = (self.coverage.0, self.coverage.1[output]);
            json!({
                "name": name,
                "mean": figure(&self.outcomes.mean().outputs()[output]),
                "sd": figure(&self.sd.outputs()[output]),
                "quantiles": list(&self.quantiles),
                "shortfalls": list(&self.shortfalls),
                "densities": Value::from_iter(self.densities_of(output).map(|(y, each)| figure_at("at", y, each))),
                "coverage": { "probability": share, "shortest": coverage.shortest, "symmetric": coverage.symmetric },
            })
        };
        self.names.iter().enumerate().map(result).collect()
    }
}

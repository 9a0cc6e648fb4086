//! The parts that the commands' reports share.

use rqmc::{Sampling, Summary, model::text::shorten};
use serde_json::{Value, json};

use super::warnings::Warnings;

/// How a result was computed.
pub(crate) struct Run<'a> {
    pub(crate) model: &'a str,
    pub(crate) sampling: &'a Sampling,
    pub(crate) n: u64,
    pub(crate) replicates: usize,
    /// `None` when nothing was random.
    pub(crate) seed: Option<u64>,
    pub(crate) warnings: Warnings,
}

impl Run<'_> {
    /// The given rows, and then those for the points and the seed.
    pub(crate) fn text(&self, mut rows: Vec<(&str, String)>) -> String {
        let Self { sampling, n, replicates, .. } = self;
        rows.push(("points", format!("{replicates} × {n} ({sampling})")));
        rows.extend(self.seed.map(|seed| ("seed", seed.to_string())));
        labelled(&rows)
    }

    /// The fields that describe the run, and then those of `rest`.
    pub(crate) fn json(&self, rest: Value) -> String {
        let mut report = self.warnings.add_to(json!({
            "model": self.model,
            "method": self.sampling.method().name(),
            "randomize": self.sampling.randomization().map(|randomize| randomize.name()),
            "baker": self.sampling.has_baker(),
            "n": self.n,
            "replicates": self.replicates,
            "seed": self.seed,
        }));
        if let (Value::Object(report), Value::Object(rest)) = (&mut report, rest) {
            report.extend(rest);
        }
        format!("{report:#}\n")
    }
}

pub(crate) fn interval(figure: &Summary) -> Value {
    json!(figure.interval().map(|interval| [interval.lower, interval.upper]))
}

pub(crate) fn labelled(rows: &[(&str, String)]) -> String {
    rows.iter().map(|(label, value)| format!("{label:<15} {value}\n")).collect()
}

/// Columns aligned on the left, under their titles.
pub(crate) fn table(titles: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let header = Vec::from_iter(titles.iter().map(ToString::to_string));
    let rows = Vec::from_iter([header].into_iter().chain(rows));
    let widths = Vec::from_iter(
        (0..titles.len()).map(|k| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0)),
    );
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:<width$}  "));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// `name = value` for the first inputs, to say where a model failed.
pub(crate) fn assignments(names: &[String], values: &[f64]) -> String {
    let pairs = Vec::from_iter(
        names
            .iter()
            .zip(values)
            .take(32)
            .map(|(name, value)| format!("{} = {value:?}", shorten(name))),
    );
    pairs.join(", ") + if names.len() > pairs.len() { ", ..." } else { "" }
}

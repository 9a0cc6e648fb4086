//! The parts that the commands' reports share.

use rqmc::{
    Error, Estimate, Sampling, Study, Summary,
    stats::{Analysis, Choice},
};
use rqmc_run::{Model, Report};
use serde_json::{Value, json};

use super::warnings::Warnings;

/// How a result was computed.
pub(crate) struct Run {
    model: String,
    sampling: Sampling,
    n: u64,
    replicates: usize,
    /// This is `None` when nothing was random.
    seed: Option<u64>,
    adaptation: Option<Choice>,
    suggests_adapting: bool,
    pub(crate) warnings: Warnings,
}

impl Run {
    pub(crate) fn new(study: &Study, model: &Model, report: &Report) -> Result<Self, Error> {
        let findings = &report.findings;
        let (n, replicates, seed) = match (findings.estimate(), findings.analysis()) {
            (Some(estimate), _) => (estimate.n(), estimate.replicates(), estimate.seed()),
            (_, Some(analysis)) => (analysis.n(), replicates_of(analysis), analysis.seed()),
            (None, None) => unreachable!("no command fits a surrogate"),
        };
        Ok(Self {
            model: model.name().into(),
            sampling: study.sampling()?,
            n,
            replicates,
            seed: findings.sampler().is_randomized().then_some(seed),
            adaptation: findings.estimate().and_then(Estimate::adaptation),
            suggests_adapting: findings.estimate().is_some_and(Estimate::suggests_adapting),
            warnings: Warnings::of_report(report),
        })
    }

    /// The given rows, and then those for the points and the seed.
    pub(crate) fn text(&self, mut rows: Vec<(&str, String)>) -> String {
        let Self { sampling, n, replicates, .. } = self;
        rows.extend(self.adaptation.map(|choice| ("adapted", choice.to_string())));
        if self.suggests_adapting {
            rows.push((
                "advice",
                "the inputs are many and the gain is small, so try --adapt".into(),
            ));
        }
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
        if let Some(Choice { change, gain, evaluations, .. }) = self.adaptation {
            report["adaptation"] =
                json!({ "change": change.name(), "gain": gain, "evaluations": evaluations });
        }
        if let (Value::Object(report), Value::Object(rest)) = (&mut report, rest) {
            report.extend(rest);
        }
        format!("{report:#}\n")
    }
}

pub(crate) fn replicates_of(analysis: &Analysis) -> usize {
    analysis.outputs()[0].mean().replicate_means().len()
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

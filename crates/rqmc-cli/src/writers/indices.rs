//! The report of one output's Sobol' indices, as text and as JSON.

use rqmc::{
    Summary,
    stats::{EffectiveDimension, Indices},
};
use serde_json::{Value, json};

use super::report;

/// The most pairs of inputs that the text shows.
const MOST_PAIRS: usize = 20;

pub(crate) struct Report<'a> {
    pub(crate) name: &'a str,
    pub(crate) indices: &'a Indices,
    pub(crate) inputs: &'a [String],
    pub(crate) groups: &'a [String],
}

/// An index to four decimals, so that a column lines up. Its error is rounded up, never to 0.
fn share(index: &Summary) -> String {
    match index.interval() {
        _ if index.value().is_nan() => "undefined".into(),
        Some(interval) => format!(
            "{:7.4} ± {:.4}",
            index.value(),
            ((interval.upper - index.value()) * 1e4).ceil() / 1e4
        ),
        None => format!("{:7.4}", index.value()),
    }
    .replace("-0.0000", " 0.0000")
}

impl Report<'_> {
    pub(crate) fn text(&self) -> String {
        let Self { name, indices, inputs, groups } = *self;
        let mut text = report::labelled(&[(name, indices.mean().to_string())]) + "\n";
        let (full, independent) = (indices.full_first_order(), indices.independent_total());
        let titles = if full.is_empty() {
            ["input", " first order", " total"]
        } else {
            ["input", " first order, in turn", " total, in turn"]
        };
        for (titles, names, closed, total) in [
            (["input", " full first order", " independent total"], inputs, full, independent),
            (titles, inputs, indices.first_order(), indices.total()),
            (["group", " closed", " total"], groups, indices.group_closed(), indices.group_total()),
        ] {
            let rows = names
                .iter()
                .zip(closed)
                .zip(total)
                .map(|((name, closed), total)| vec![name.clone(), share(closed), share(total)]);
            if !closed.is_empty() {
                text += &(report::table(&titles, rows) + "\n");
            }
        }
        text += &self.pairs();
        let mut rows = vec![
            ("variance", indices.variance().to_string()),
            ("mean dimension", indices.mean_dimension().to_string()),
        ];
        let explain = |dimension: &EffectiveDimension, meaning| {
            format!("{dimension}, {meaning} 99% of the variance")
        };
        rows.extend(
            indices
                .truncation_dimension()
                .map(|found| ("truncation", explain(found, "the number of first inputs with"))),
        );
        rows.extend(
            indices
                .superposition_dimension()
                .map(|found| ("superposition", explain(found, "the order of the effects with"))),
        );
        text + &report::labelled(&rows)
    }

    /// The table of the largest second-order indices, if there are any.
    fn pairs(&self) -> String {
        let Self { indices, inputs, .. } = *self;
        let row =
            |j| (j + 1..inputs.len()).map_while(move |k| Some((j, k, indices.second_order(j, k)?)));
        let mut pairs = Vec::from_iter((0..inputs.len()).flat_map(row));
        if pairs.is_empty() {
            return String::new();
        }
        pairs.sort_by(|a, b| b.2.value().total_cmp(&a.2.value()));
        let rows = pairs
            .iter()
            .take(MOST_PAIRS)
            .map(|&(j, k, index)| vec![format!("{}, {}", inputs[j], inputs[k]), share(index)]);
        let more = match pairs.len().saturating_sub(MOST_PAIRS) {
            0 => String::new(),
            count => format!("and {count} smaller ones, which --json lists\n"),
        };
        report::table(&["pair", " second order"], rows) + &more + "\n"
    }

    pub(crate) fn json(&self) -> Value {
        let Self { name, indices, groups, .. } = *self;
        let groups = groups.iter().zip(indices.group_closed()).zip(indices.group_total());
        let groups = groups.map(|((group, closed), total)| {
            let mut entry = json!({ "inputs": group });
            add_figure(&mut entry, "closed", closed);
            add_figure(&mut entry, "total", total);
            entry
        });
        let mut result = json!({ "name": name });
        add_figure(&mut result, "mean", indices.mean());
        add_figure(&mut result, "variance", indices.variance());
        add_figures(&mut result, "first_order", indices.first_order());
        add_figures(&mut result, "total", indices.total());
        if !indices.full_first_order().is_empty() {
            add_figures(&mut result, "full_first_order", indices.full_first_order());
            add_figures(&mut result, "independent_total", indices.independent_total());
        }
        if indices.second_order(0, 1).is_some() {
            let all = 0..self.inputs.len();
            for (part, suffix) in SUFFIXES.into_iter().enumerate() {
                let entry = |j, k| {
                    indices
                        .second_order(j, k)
                        .map_or(Value::Null, |index| parts(index)[part].take())
                };
                let table = all.clone().map(|j| Value::from_iter(all.clone().map(|k| entry(j, k))));
                result[format!("second_order{suffix}")] = table.collect();
            }
        }
        add_figure(&mut result, "mean_dimension", indices.mean_dimension());
        result["groups"] = groups.collect();
        for (key, dimension) in [
            ("truncation_dimension", indices.truncation_dimension()),
            ("superposition_dimension", indices.superposition_dimension()),
        ] {
            result[key] = dimension.map_or(Value::Null, |dimension| {
                let mut entry =
                    json!({ "value": dimension.value(), "range": dimension.range().into_inner() });
                add_figures(&mut entry, "shares", dimension.shares());
                entry
            });
        }
        result
    }
}

const SUFFIXES: [&str; 3] = ["", "_std_error", "_interval"];

fn parts(figure: &Summary) -> [Value; 3] {
    [figure.value().into(), figure.std_error().into(), report::interval(figure)]
}

fn add_figure(object: &mut Value, key: &str, figure: &Summary) {
    for (suffix, part) in SUFFIXES.into_iter().zip(parts(figure)) {
        object[format!("{key}{suffix}")] = part;
    }
}

fn add_figures(object: &mut Value, key: &str, figures: &[Summary]) {
    for (k, suffix) in SUFFIXES.into_iter().enumerate() {
        object[format!("{key}{suffix}")] =
            figures.iter().map(|figure| parts(figure)[k].take()).collect();
    }
}

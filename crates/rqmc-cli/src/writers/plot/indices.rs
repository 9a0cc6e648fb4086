use std::path::Path;

use rqmc::{
    model::text::shorten,
    stats::{Analysis, Indices},
};

use super::{
    bars::{Bars, Series},
    canvas::{Area, COLORS, Drawn, write},
    pairs,
};
use crate::failure::{Failure, tell};

const MOST_INPUTS: usize = 20;
const MOST_OUTPUTS: usize = 12;

/// Bars for the first-order and total indices with their intervals, in a panel for each output.
pub(crate) fn indices(
    path: &Path,
    inputs: &[String],
    outputs: &[String],
    analysis: &Analysis,
) -> Result<(), Failure> {
    let bars = inputs.len().clamp(3, MOST_INPUTS);
    let panels = outputs.len().min(MOST_OUTPUTS);
    if panels < outputs.len() {
        tell("warning", format!("the plot shows only the first {MOST_OUTPUTS} outputs"));
    }
    let has_pairs = analysis.outputs()[0].second_order(0, 1).is_some();
    let pairs = (inputs.len() * (inputs.len() - 1) / 2).clamp(3, pairs::MOST_PAIRS);
    let [upper, lower] =
        [130 + 32 * bars as u32, if has_pairs { 130 + 26 * pairs as u32 } else { 0 }];
    write(path, (760, panels as u32 * (upper + lower)), |area| {
        let areas = area.split_evenly((panels, 1));
        for ((area, name), indices) in areas.iter().zip(outputs).zip(analysis.outputs()) {
            let (above, below) = area.split_vertically(upper);
            panel(&above, name, inputs, indices)?;
            if has_pairs {
                pairs::panel(&below, name, inputs, indices)?;
            }
        }
        Ok(())
    })
}

fn panel(area: &Area<'_>, output: &str, inputs: &[String], indices: &Indices) -> Drawn {
    let both = match indices.full_first_order() {
        [] => [("first order", indices.first_order()), ("total", indices.total())],
        full => [("full first order", full), ("independent total", indices.independent_total())],
    };
    let size = |j: usize| both[0].1[j].value().max(both[1].1[j].value());
    let mut order = Vec::from_iter(0..inputs.len());
    order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
    order.truncate(MOST_INPUTS);
    let note = match order.len() {
        _ if indices.mean_dimension().value().is_nan() => " are undefined: it is constant".into(),
        shown if shown < inputs.len() => format!(": the {shown} largest of {}", inputs.len()),
        _ => String::new(),
    };
    let series = both.into_iter().zip([COLORS[2], COLORS[3]]).map(|((label, shares), color)| {
        Series { label, shares: order.iter().map(|&j| &shares[j]).collect(), color }
    });
    Bars {
        title: format!("Sobol' indices of {}{note}", shorten(output)),
        names: order.iter().map(|&j| shorten(&inputs[j])).collect(),
        series: series.collect(),
    }
    .draw(area)
}

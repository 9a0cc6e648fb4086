use std::path::Path;

use plotters::prelude::*;
use rqmc::{
    Summary,
    model::text::shorten,
    stats::{Analysis, Indices},
};

use super::{Area, COLORS, Drawn, GRID, LABEL, TITLE, at_whole, span, write};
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
    write(path, (760, panels as u32 * (130 + 32 * bars as u32)), |area| {
        let areas = area.split_evenly((panels, 1));
        for ((area, name), indices) in areas.iter().zip(outputs).zip(analysis.outputs()) {
            panel(area, name, inputs, indices)?;
        }
        Ok(())
    })
}

fn ends(index: &Summary) -> [f64; 2] {
    index.interval().map_or([index.value(); 2], |interval| [interval.lower, interval.upper])
}

fn panel(area: &Area<'_>, output: &str, inputs: &[String], indices: &Indices) -> Drawn {
    let mut order = Vec::from_iter(0..inputs.len());
    order.sort_by(|&a, &b| indices.total()[b].value().total_cmp(&indices.total()[a].value()));
    order.truncate(MOST_INPUTS);
    // The largest comes at the top.
    order.reverse();
    let note = match order.len() {
        _ if indices.mean_dimension().value().is_nan() => " are undefined: it is constant".into(),
        shown if shown < inputs.len() => format!(": the {shown} largest of {}", inputs.len()),
        _ => String::new(),
    };
    let [low, high] = span(
        order.iter().flat_map(|&j| [&indices.first_order()[j], &indices.total()[j]]).flat_map(ends),
    );
    let (low, high) = (low.clamp(-1.0, 0.0), 1.05 * high.clamp(0.01, 2.0));
    let widest = order.iter().map(|&j| shorten(&inputs[j]).chars().count()).max().unwrap_or(0);
    let mut chart = ChartBuilder::on(area)
        .caption(format!("Sobol' indices of {}{note}", shorten(output)), TITLE)
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(20 + 8 * widest as u32)
        .build_cartesian_2d(low..high, -0.6..order.len() as f64 - 0.4)?;
    let name = |row: i64| {
        usize::try_from(row)
            .ok()
            .and_then(|row| order.get(row))
            .map_or(String::new(), |&j| shorten(&inputs[j]))
    };
    chart
        .configure_mesh()
        .max_light_lines(0)
        .disable_y_mesh()
        .bold_line_style(GRID)
        .label_style(LABEL)
        .y_labels(order.len() + 1)
        .y_label_formatter(&|&y| at_whole(y, name))
        .x_desc("share of the variance")
        .draw()?;
    for (label, shares, offset, color) in [
        ("first order", indices.first_order(), 0.19, COLORS[2]),
        ("total", indices.total(), -0.19, COLORS[3]),
    ] {
        let rows = order
            .iter()
            .enumerate()
            .map(|(row, &j)| (row as f64 + offset, &shares[j]))
            .filter(|(_, share)| share.value().is_finite());
        let bars = rows.clone().map(|(y, share)| {
            Rectangle::new([(0.0, y - 0.17), (share.value(), y + 0.17)], color.filled())
        });
        chart
            .draw_series(bars)?
            .label(label)
            .legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 18, y + 5)], color.filled()));
        let whiskers = rows.filter(|(_, share)| share.interval().is_some()).map(|(y, share)| {
            let [a, b] = ends(share).map(|end| end.clamp(low, high));
            PathElement::new(
                [(a, y - 0.1), (a, y + 0.1), (a, y), (b, y), (b, y - 0.1), (b, y + 0.1)],
                BLACK,
            )
        });
        chart.draw_series(whiskers)?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font(LABEL)
        .background_style(WHITE.mix(0.85))
        .draw()
}

use std::path::Path;

use plotters::prelude::*;
use rqmc::model::text::shorten;

use super::canvas::{COLORS, GRID, LABEL, span, write};
use crate::failure::Failure;

/// A panel for each pair of named columns. Those of the unit cube keep all of it in view.
pub(crate) fn projections(
    path: &Path,
    columns: &[(&str, Vec<f64>)],
    is_cube: bool,
) -> Result<(), Failure> {
    let pairs = Vec::from_iter(
        (1..columns.len()).flat_map(|j| (0..j).map(move |i| (&columns[i], &columns[j]))),
    );
    let (across, side) = (pairs.len().min(3), if pairs.len() == 1 { 560 } else { 340 });
    let (down, radius) =
        (pairs.len().div_ceil(across), if columns[0].1.len() > 1024 { 1 } else { 2 });
    let range = |values: &[f64]| {
        let [low, high] =
            if is_cube { [0.0, 1.0] } else { span(values.iter().map(|x| x.clamp(-1e300, 1e300))) };
        // Ticks need a range that is well above the rounding of its ends.
        let margin = (0.02 * (high - low)).max(1e-9 * high.abs()).max(1e-300);
        low - margin..high + margin
    };
    let tick = |x: &f64| match x.abs() {
        0.0 | 1e-3..1e6 => ((x * 1e9).round() / 1e9).to_string(),
        _ => format!("{x:.1e}"),
    };
    write(path, (side * across as u32, (side - 20) * down as u32), |area| {
        for (area, ((x_name, xs), (y_name, ys))) in
            area.split_evenly((down, across)).iter().zip(pairs)
        {
            let mut chart = ChartBuilder::on(area)
                .margin(10)
                .x_label_area_size(42)
                .y_label_area_size(if is_cube { 54 } else { 76 })
                .build_cartesian_2d(range(xs), range(ys))?;
            let mut mesh = chart.configure_mesh();
            mesh.max_light_lines(0)
                .bold_line_style(GRID)
                .label_style(LABEL)
                .x_labels(6)
                .y_labels(6);
            mesh.x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .x_desc(shorten(x_name))
                .y_desc(shorten(y_name))
                .draw()?;
            chart.draw_series(
                xs.iter().zip(ys).map(|(&x, &y)| Circle::new((x, y), radius, COLORS[1].filled())),
            )?;
        }
        Ok(())
    })
}

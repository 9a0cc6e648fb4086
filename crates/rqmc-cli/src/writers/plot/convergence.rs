use std::path::Path;

use plotters::prelude::*;
use rqmc::{Contender, Ranking, model::text::shorten};

use super::canvas::{COLORS, GRID, LABEL, TITLE, at_whole, span, write};
use crate::failure::Failure;

/// A method's sizes as powers of 2, and its variances as powers of 10.
fn curve(contender: &Contender) -> Vec<(f64, f64)> {
    let points = contender.rows().iter().map(|row| ((row.n as f64).log2(), row.variance.log10()));
    points.filter(|(_, y)| y.is_finite()).collect()
}

fn raised(power: i64) -> String {
    let digit =
        |c: char| c.to_digit(10).and_then(|k| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(k as usize)).unwrap_or('⁻');
    power.to_string().chars().map(digit).collect()
}

/// The variance of each method against n, on logarithmic axes, with slopes to judge them by.
pub(crate) fn convergence(
    path: &Path,
    model: &str,
    output: &str,
    ranking: &Ranking,
) -> Result<(), Failure> {
    let curves = Vec::from_iter(ranking.methods().iter().map(curve));
    let [left, right] = span(curves.iter().flatten().map(|(x, _)| *x));
    let [bottom, top] = span(curves.iter().flatten().map(|(_, y)| *y));
    let (right, bottom, top) = (right.max(left + 1.0), (bottom - 0.2).floor(), (top + 0.2).ceil());
    let start = span(curves.iter().flat_map(|curve| curve.first()).map(|(_, y)| *y));
    write(path, (900, 460), |area| {
        // The legend has a place of its own, where it hides no curve.
        let (area, legend) = area.split_horizontally(660);
        let mut chart = ChartBuilder::on(&area)
            .caption(format!("{}: {}", shorten(model), shorten(output)), TITLE)
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(left - 0.2..right + 0.7, bottom..top)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(LABEL)
            .x_labels((right - left) as usize + 2)
            .y_labels(((top - bottom) as usize + 2).min(14))
            .x_label_formatter(&|&x| at_whole(x, |power| format!("2{}", raised(power))))
            .y_label_formatter(&|&y| at_whole(y, |power| format!("10{}", raised(power))))
            .x_desc("points in one replicate, n")
            .y_desc("variance of its mean")
            .draw()?;
        // Monte Carlo's slope starts at the top, and the steeper ones at the best.
        for (rate, height) in [(1, start[1]), (2, start[0]), (3, start[0])] {
            let slope = -(rate as f64) * std::f64::consts::LOG10_2;
            let end = right.min(left + (bottom + 0.3 - height) / slope).max(left);
            let at = |x: f64| (x, height + slope * (x - left));
            let dashes = (0..40).map(|k| {
                [0.0, 0.55].map(|part| at(left + (end - left) * (f64::from(k) + part) / 40.0))
            });
            chart
                .draw_series(dashes.map(|dash| PathElement::new(dash, RGBColor(150, 150, 150))))?;
            let label = Text::new(
                format!("n{}", raised(-rate)),
                (6, -6),
                LABEL.into_font().color(&RGBColor(110, 110, 110)),
            );
            chart.draw_series([EmptyElement::at(at(end)) + label])?;
        }
        let methods = ranking.methods().iter().zip(&curves).zip(COLORS.into_iter().cycle());
        for (((contender, curve), color), y) in methods.zip((50..).step_by(24)) {
            chart.draw_series([PathElement::new(&curve[..], color.stroke_width(2))])?;
            chart.draw_series(curve.iter().map(|&point| Circle::new(point, 3, color.filled())))?;
            let rate = contender.rate().map_or(String::new(), |rate| format!(" ({rate:.1})"));
            legend.draw(&PathElement::new([(0, y), (20, y)], color.stroke_width(3)))?;
            legend.draw(&Text::new(format!("{contender}{rate}"), (26, y - 6), LABEL))?;
        }
        Ok(())
    })
}

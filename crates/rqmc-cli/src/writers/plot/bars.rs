//! Shares of the variance as bars, with their intervals.

use plotters::prelude::*;
use rqmc::Summary;

use super::canvas::{Area, Drawn, GRID, LABEL, TITLE, at_whole, span};

pub(super) struct Series<'a> {
    pub(super) label: &'a str,
    pub(super) shares: Vec<&'a Summary>,
    pub(super) color: RGBColor,
}

/// A row for each name, from the top, with a bar of each series.
pub(super) struct Bars<'a> {
    pub(super) title: String,
    pub(super) names: Vec<String>,
    pub(super) series: Vec<Series<'a>>,
}

fn ends(index: &Summary) -> [f64; 2] {
    index.interval().map_or([index.value(); 2], |interval| [interval.lower, interval.upper])
}

impl Bars<'_> {
    pub(super) fn draw(&self, area: &Area<'_>) -> Drawn {
        let [low, high] = span(
            self.series.iter().flat_map(|series| &series.shares).flat_map(|share| ends(share)),
        );
        let (low, high) = (low.clamp(-1.0, 0.0), 1.05 * high.clamp(0.01, 2.0));
        let widest = self.names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, TITLE)
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(20 + 8 * widest as u32)
            .build_cartesian_2d(low..high, -0.6..self.names.len() as f64 - 0.4)?;
        let name = |row: i64| {
            usize::try_from(row)
                .ok()
                .and_then(|row| self.names.iter().rev().nth(row))
                .cloned()
                .unwrap_or_default()
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .disable_y_mesh()
            .bold_line_style(GRID)
            .label_style(LABEL)
            .y_labels(self.names.len() + 1)
            .y_label_formatter(&|&y| at_whole(y, name))
            .x_desc("share of the variance")
            .draw()?;
        for (k, &Series { label, ref shares, color }) in self.series.iter().enumerate() {
            let offset = 0.19 * (self.series.len() as f64 - 1.0 - 2.0 * k as f64);
            let rows = shares
                .iter()
                .rev()
                .enumerate()
                .map(|(row, &share)| (row as f64 + offset, share))
                .filter(|(_, share)| share.value().is_finite());
            let bars = rows.clone().map(|(y, share)| {
                Rectangle::new([(0.0, y - 0.17), (share.value(), y + 0.17)], color.filled())
            });
            chart.draw_series(bars)?.label(label).legend(move |(x, y)| {
                Rectangle::new([(x, y - 5), (x + 18, y + 5)], color.filled())
            });
            let whiskers =
                rows.filter(|(_, share)| share.interval().is_some()).map(|(y, share)| {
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
}

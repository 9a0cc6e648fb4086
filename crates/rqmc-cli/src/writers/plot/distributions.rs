use std::path::Path;

use plotters::{coord::types::RangedCoordf64, prelude::*};
use rqmc::{Error, model::text::shorten};

use super::canvas::{Area, COLORS, Drawn, GRID, LABEL, TITLE, span, write};
use crate::{
    failure::{Failure, tell},
    writers::distribution::{Figures, percent},
};

const MOST_OUTPUTS: usize = 8;
const BINS: usize = 60;
const STEPS: u32 = 300;
const HEIGHT: u32 = 380;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// Values are drawn from an origin and in a unit that keep the labels short.
struct Axis {
    origin: f64,
    unit: f64,
    title: String,
}

impl Axis {
    fn new(name: &str, [low, high]: [f64; 2]) -> Self {
        let power = (high / 2.0 - low / 2.0).log10().floor().clamp(-300.0, 300.0);
        let step = 10f64.powf(power + 1.0);
        let origin = if low.abs() > 1e3 * step { (low / step).round() * step } else { 0.0 };
        let unit = if (-3.0..4.0).contains(&power) { 1.0 } else { 10f64.powf(power) };
        let mut title = shorten(name);
        if origin != 0.0 {
            let rounded: f64 = format!("{:.14e}", origin.abs()).parse().unwrap_or(origin.abs());
            title += &format!(" {} {rounded:?}", if origin > 0.0 { '−' } else { '+' });
        }
        if unit != 1.0 {
            title += &format!(", in units of 1e{power}");
        }
        Self { origin, unit, title }
    }

    fn place(&self, value: f64) -> f64 {
        (value - self.origin) / self.unit
    }
}

/// All that is drawn for one output, in the unit of its axis.
struct Panel {
    axis: Axis,
    range: [f64; 2],
    /// The edges and the height of each bar.
    bars: Vec<[f64; 3]>,
    /// A place, and the distribution function there with the ends of its interval.
    curve: Vec<(f64, [f64; 3])>,
    marks: Vec<(f64, String, RGBColor)>,
    densities: Vec<(f64, f64)>,
}

impl Panel {
    fn new(figures: &Figures<'_>, output: usize) -> Result<Self, Error> {
        let histogram = figures.outcomes.histogram(output, BINS)?;
        let mut marks = Vec::new();
        for (p, quantile) in &figures.quantiles {
            marks.push((quantile[output].value(), percent(*p), COLORS[0]));
        }
        for (p, shortfall) in &figures.shortfalls {
            marks.push((
                shortfall[output].value(),
                format!("shortfall {}", percent(*p)),
                COLORS[4],
            ));
        }
        let [low, high] =
            span(histogram.edges.iter().copied().chain(marks.iter().map(|mark| mark.0)));
        let axis = Axis::new(&figures.names[output], [low, high]);
        let margin = 0.03 * high - 0.03 * low;
        let mut curve = Vec::new();
        for part in (0..=STEPS).map(|k| f64::from(k) / f64::from(STEPS)) {
            let y = (1.0 - part) * (low - margin) + part * (high + margin);
            let share = figures.outcomes.cdf_of(output, y)?;
            let ends = share.interval().map_or([share.value(); 2], |band| [band.lower, band.upper]);
            curve.push((axis.place(y), [share.value(), ends[0], ends[1]]));
        }
        let bar = |(edges, share): (&[f64], &f64)| {
            let [left, right] = [edges[0], edges[1]].map(|edge| axis.place(edge));
            [left, right, if right > left { share / (right - left) } else { 0.0 }]
        };
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let densities = figures.densities_of(output).filter(|(y, _)| (low..=high).contains(y));
        Ok(Self {
            range: [low - margin, high + margin].map(|y| axis.place(y)),
            bars: histogram.edges.windows(2).zip(&histogram.shares).map(bar).collect(),
            curve,
            marks: marks
                .into_iter()
                .map(|(y, label, color)| (axis.place(y), label, color))
                .collect(),
            densities: densities
                .map(|(y, each)| (axis.place(y), each.value() * axis.unit))
                .collect(),
            axis,
        })
    }

    fn chart<'a, 'b>(
        &self,
        area: &'a Area<'b>,
        title: &str,
        top: f64,
    ) -> Result<Chart<'a, 'b>, DrawingAreaErrorKind<std::io::Error>> {
        let mut chart = ChartBuilder::on(area)
            .caption(title, TITLE)
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(self.range[0]..self.range[1], 0.0..top)?;
        let label = |x: &f64| {
            format!("{x:.9e}").parse::<f64>().map_or(String::new(), |x| (x + 0.0).to_string())
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(LABEL)
            .x_labels(6)
            .y_labels(6)
            .x_label_formatter(&label)
            .y_label_formatter(&label)
            .x_desc(&self.axis.title)
            .draw()?;
        Ok(chart)
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        let (left, right) = area.split_horizontally(area.dim_in_pixel().0 / 2);
        let top = 1.1
            * span(
                self.bars.iter().map(|bar| bar[2]).chain(self.densities.iter().map(|each| each.1)),
            )[1];
        let top = if top > 0.0 { top } else { 1.0 };
        let mut density = self.chart(&left, "Density", top)?;
        let bars = self
            .bars
            .iter()
            .map(|&[a, b, height]| Rectangle::new([(a, 0.0), (b, height)], COLORS[2].filled()));
        density.draw_series(bars)?;
        density.draw_series(
            self.densities.iter().map(|&point| Circle::new(point, 4, COLORS[1].filled())),
        )?;

        let mut shares = self.chart(&right, "Distribution function, with its band", 1.02)?;
        let line = |k: usize| self.curve.iter().map(move |(x, heights)| (*x, heights[k]));
        shares.draw_series([Polygon::new(
            Vec::from_iter(line(1).chain(line(2).rev())),
            COLORS[2].mix(0.6),
        )])?;
        shares
            .draw_series([PathElement::new(Vec::from_iter(line(0)), COLORS[1].stroke_width(2))])?;

        for (k, (x, label, color)) in self.marks.iter().enumerate() {
            // Labels step down from left to right, so that neighbours do not collide.
            let height = top * (0.97 - 0.07 * (k % 12) as f64);
            density.draw_series([PathElement::new([(*x, 0.0), (*x, height)], color)])?;
            let is_far_right = *x > 0.22 * self.range[0] + 0.78 * self.range[1];
            let offset = if is_far_right { -4 - 8 * label.chars().count() as i32 } else { 4 };
            let text = Text::new(label.clone(), (offset, 0), LABEL.into_font().color(color));
            density.draw_series([EmptyElement::at((*x, height)) + text])?;
            shares.draw_series([PathElement::new([(*x, 0.0), (*x, 1.0)], color.mix(0.35))])?;
        }
        Ok(())
    }
}

/// For each output, its histogram and its distribution function, with the figures marked.
pub(crate) fn distributions(path: &Path, figures: &Figures<'_>) -> Result<(), Failure> {
    let count = figures.names.len().min(MOST_OUTPUTS);
    if count < figures.names.len() {
        tell("warning", format!("the plot shows only the first {MOST_OUTPUTS} outputs"));
    }
    let panels =
        (0..count).map(|output| Panel::new(figures, output)).collect::<Result<Vec<_>, _>>()?;
    if !panels.iter().all(|panel| (panel.range[1] - panel.range[0]).is_normal()) {
        return Err(Failure::other(
            "overflow",
            "cannot draw the plot: the values are too large or too close",
        ));
    }
    write(path, (1100, HEIGHT * count as u32), |area| {
        area.split_evenly((count, 1))
            .iter()
            .zip(&panels)
            .try_for_each(|(area, panel)| panel.draw(area))
    })
}

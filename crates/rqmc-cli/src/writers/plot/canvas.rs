//! What all pictures share: their colours, their axes and their way to a file.

use std::path::Path;

use plotters::{coord::Shift, prelude::*};

use crate::{failure::Failure, writers::destination::write_to};

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Okabe and Ito's palette, which the colour-blind can tell apart.
pub(super) const COLORS: [RGBColor; 7] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
];
pub(super) const GRID: RGBColor = RGBColor(230, 230, 230);
pub(super) const LABEL: (&str, u32) = ("sans-serif", 16);
pub(super) const TITLE: (&str, u32) = ("sans-serif", 20);

pub(super) fn write(
    path: &Path,
    size: (u32, u32),
    draw: impl FnOnce(&Area<'_>) -> Drawn,
) -> Result<(), Failure> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let drawn = area.fill(&WHITE).and_then(|()| draw(&area)).and_then(|()| area.present());
    drawn.map_err(|error| Failure::other("system", format!("cannot draw the plot: {error}")))?;
    drop(area);
    write_to(Some(path), 0, |sink| sink(svg.as_bytes()))
}

/// The least and the largest of the finite values, or 0 and 1.
pub(super) fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let ends = values.filter(|value| value.is_finite()).map(|value| [value; 2]);
    ends.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)]).unwrap_or([0.0, 1.0])
}

/// The label of a tick at a whole number, and none for the others.
pub(super) fn at_whole(place: f64, label: impl FnOnce(i64) -> String) -> String {
    if (place - place.round()).abs() < 1e-6 { label(place.round() as i64) } else { String::new() }
}

//! The pictures of points in the docs.

use anyhow::Result;
use rqmc::{Method, Permutations, PointSet, Randomize, Sampling};

const SIDE: usize = 180;
const MARGIN: usize = 14;
const CAPTION: usize = 22;

fn plain(method: Method) -> Sampling {
    Sampling::new(method).randomize(Randomize::None)
}

pub(crate) fn point_sets() -> Result<String> {
    let panels = [
        ("mc", Method::MonteCarlo.into()),
        ("lhs", Method::LatinHypercube.into()),
        ("halton, plain", plain(Method::Halton)),
        ("hammersley, plain", plain(Method::Hammersley)),
        ("sobol, plain", plain(Method::Sobol)),
        ("sobol, lms", Method::Sobol.into()),
        ("sobol, nus", Sampling::new(Method::Sobol).randomize(Randomize::Nested)),
        ("faure in base 4, lms", Sampling::new(Method::Faure).base(4)),
    ];
    draw(&panels, 2, 256)
}

pub(crate) fn halton_permutations() -> Result<String> {
    let panels = [
        ("plain", plain(Method::Halton)),
        ("Faure's permutations", plain(Method::Halton).permutations(Permutations::Faure)),
        ("random permutations", Method::Halton.into()),
    ];
    draw(&panels, 11, 100)
}

/// The last two of `dim` coordinates of `n` points, four panels to a row.
fn draw(panels: &[(&str, Sampling)], dim: usize, n: usize) -> Result<String> {
    let (across, down) = (SIDE + MARGIN, SIDE + CAPTION + MARGIN / 2);
    let (width, height) =
        (panels.len().min(4) * across + MARGIN, panels.len().div_ceil(4) * down + MARGIN / 2);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         font-family='sans-serif' font-size='13'>\n<rect width='100%' height='100%' fill='white'/>\n"
    );
    for (k, (caption, sampling)) in panels.iter().enumerate() {
        let mut rows = vec![0.0; dim * n];
        sampling.sampler(dim, Some(n as u64))?.replicate(1, 0)?.fill_rows(0, &mut rows)?;
        let dot = |x: &[f64]| {
            format!("M{:.1} {:.1}h.01", x[dim - 2] * SIDE as f64, (1.0 - x[dim - 1]) * SIDE as f64)
        };
        svg += &format!(
            "<g transform='translate({} {})'><text y='-6'>{caption}</text>\
             <rect width='{SIDE}' height='{SIDE}' fill='none' stroke='#999'/>\
             <path stroke='#1f4e8c' stroke-width='3.5' stroke-linecap='round' d='{}'/></g>\n",
            MARGIN + k % 4 * across,
            CAPTION + k / 4 * down,
            rows.chunks(dim).map(dot).collect::<String>(),
        );
    }
    Ok(svg + "</svg>\n")
}

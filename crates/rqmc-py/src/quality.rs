//! Measures of point sets, and the lattice search.

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{
    Error,
    discrepancy::{Bounds, Budget, L2, Sample},
    lattice::{NetSearch, Search, Weights},
};

use crate::convert::{Outcome, interruptible};
use crate::options::SamplingOptions;

/// A measure takes a copy of each coordinate, and at most about three more words for its sorting.
const BYTES_PER_COORDINATE: usize = 32;

/// A lower and an upper bound, which are equal if the value is exact.
#[pyfunction]
pub(crate) fn discrepancy(
    py: Python<'_>,
    points: PyReadonlyArray2<'_, f64>,
    kind: String,
) -> Outcome<(f64, f64)> {
    crate::memory::check_room(points.len(), BYTES_PER_COORDINATE, "coordinates")?;
    let sample = Sample::from_rows(points.as_slice()?, points.shape()[1])?;
    let ends = |bounds: Bounds| {
        bounds.exact().map_or((bounds.lower, bounds.upper), |value| (value, value))
    };
    interruptible(py, move |_| match (kind.to_lowercase().as_str(), kind.parse::<L2>()) {
        ("star", _) => Ok(ends(sample.star(Budget::default()))),
        ("extreme", _) => Ok(ends(sample.extreme(Budget::default()))),
        (_, Ok(l2)) => sample.l2(l2).map(|value| (value, value)),
        _ => Err(Error::invalid(
            "kind",
            "it is star, extreme, l2-star, centered, wrap-around or mixture",
        )),
    })
}

#[pyfunction]
pub(crate) fn t_value(
    py: Python<'_>,
    options: SamplingOptions,
    dim: usize,
    n: u64,
    coordinates: Option<Vec<usize>>,
) -> Outcome<u32> {
    interruptible(py, move |_| {
        let points = options.sampling()?.digital_sequence(dim, Some(n))?;
        rqmc::digital::t_value(&points, n, &coordinates.unwrap_or_else(|| (0..dim).collect()))
    })
}

/// The vector, its worst-case error, and the text of its parameter file.
#[pyfunction]
pub(crate) fn search_lattice(
    py: Python<'_>,
    dim: usize,
    n: u64,
    weights: String,
    embedded_from: Option<u64>,
) -> Outcome<(Vec<u64>, f64, String)> {
    interruptible(py, move |watcher| {
        let weights: Weights = weights.parse()?;
        let lattice = embedded_from
            .into_iter()
            .fold(Search::new(dim, n, weights.clone()), Search::embedded_from)
            .run_with_progress(watcher)?;
        Ok((lattice.vector().into(), lattice.worst_case_error(&weights)?, lattice.to_string()))
    })
}

/// The text of the parameter file.
#[pyfunction]
pub(crate) fn search_net(
    py: Python<'_>,
    is_sobol: bool,
    dim: usize,
    n: u64,
    weights: String,
    criterion: String,
    interlace: usize,
) -> Outcome<String> {
    interruptible(py, move |watcher| {
        let new = if is_sobol { NetSearch::sobol } else { NetSearch::polynomial_lattice };
        let search =
            new(dim, n, weights.parse()?).criterion(criterion.parse()?).interlace(interlace);
        let found = search.run_with_progress(watcher)?;
        found.write(found.format())
    })
}

#[pyfunction]
pub(crate) fn merit(
    py: Python<'_>,
    options: SamplingOptions,
    dim: usize,
    n: u64,
    weights: String,
    criterion: Option<String>,
) -> Outcome<f64> {
    interruptible(py, move |_| {
        let (sampling, weights) = (options.sampling()?, weights.parse()?);
        if sampling.digital_sequence(1, Some(n)).is_ok() {
            let criterion = criterion.as_deref().unwrap_or("p2").parse()?;
            return Ok(sampling.net_merit(dim, Some(n), criterion, &weights)?.0);
        }
        sampling
            .lattice(dim, Some(n))?
            .merit(criterion.as_deref().unwrap_or("sobolev").parse()?, &weights)
    })
}

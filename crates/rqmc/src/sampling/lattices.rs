//! The methods that are lattices or their kin.

use qmc_core::{Error, NumberLine, PointSet};
use qmc_digital::NetFormat;
use qmc_lattice::{Kronecker, Lattice, Search};

use super::{DEFAULT_N, Parameters, Sampling};
use crate::{Method, Order};

pub(super) fn applies(method: Method) -> bool {
    matches!(
        method,
        Method::Lattice
            | Method::RandomLattice
            | Method::Korobov
            | Method::Fibonacci
            | Method::Kronecker
    )
}

/// The unrandomized points.
pub(super) fn points(
    sampling: &Sampling,
    dim: usize,
    n: Option<u64>,
) -> Result<Box<dyn PointSet>, Error> {
    match (sampling.method, sampling.order) {
        (Method::Kronecker, _) => Ok(Box::new(Kronecker::new(dim)?)),
        (Method::Lattice, Order::Natural) => {
            let whole = whole(sampling, dim, n)?;
            Ok(Box::new(if whole.capacity().is_power_of_two() {
                whole.sequence(2)?
            } else {
                whole
            }))
        }
        _ => Ok(Box::new(rule(sampling, dim, n)?)),
    }
}

/// The rule of exactly `n` points, in the order of i.
pub(super) fn rule(sampling: &Sampling, dim: usize, n: Option<u64>) -> Result<Lattice, Error> {
    match sampling.method {
        Method::Lattice => {
            let whole = whole(sampling, dim, n)?;
            let all = whole.capacity();
            let n = n.unwrap_or(if all.is_power_of_two() { all.min(DEFAULT_N) } else { all });
            if !all.is_multiple_of(n) {
                let reason =
                    format!("this vector is for {all} points, and {n} does not divide that");
                return Err(Error::invalid("number of points", reason));
            }
            Lattice::new(n, whole.vector())
        }
        Method::Korobov => match sampling.multiplier {
            Some(multiplier) => Lattice::korobov(dim, n.unwrap_or(DEFAULT_N), multiplier),
            None => searched_korobov(dim, n.unwrap_or(DEFAULT_N)),
        },
        Method::Fibonacci => {
            Error::check_size(
                "dimension of a Fibonacci lattice",
                dim as u64,
                2,
                "use the method lattice",
            )?;
            // The default is the last Fibonacci number below 2^16.
            let square = Lattice::fibonacci(n.unwrap_or(46368))?;
            Lattice::new(square.capacity(), &square.vector()[..dim])
        }
        method => Err(Error::not_applicable(
            format!("the method {method}"),
            "its points are not one lattice",
        )),
    }
}

/// The lattice of the file or of the built-in table, with all its points.
pub(super) fn whole(sampling: &Sampling, dim: usize, n: Option<u64>) -> Result<Lattice, Error> {
    if let Some(Parameters::Lattice(lattice)) = &sampling.parameters {
        let remedy = "use a longer vector, or pad the rest with independent points";
        Error::check_size("dimension of this lattice", dim as u64, lattice.dim() as u64, remedy)?;
        return Lattice::new(lattice.capacity(), &lattice.vector()[..dim]);
    }
    if let Some(Parameters::Vector(vector)) = &sampling.parameters {
        let remedy = "use a longer vector, or pad the rest with independent points";
        Error::check_size("dimension of this lattice", dim as u64, vector.len() as u64, remedy)?;
        // Published vectors for powers of 2 have odd components, which are below half their largest n.
        let largest = vector.iter().max().map_or(2, |largest| (2 * largest).next_power_of_two());
        let is_odd = vector.iter().all(|component| component % 2 == 1);
        let n = match n {
            Some(n) if !n.is_power_of_two() && (n > largest / 4 || !is_odd) => n,
            _ if is_odd => largest,
            _ => {
                return Err(Error::invalid(
                    "number of points",
                    "this vector is not for a power of 2; give the n that it is for",
                ));
            }
        };
        return Lattice::new(n, &vector[..dim]);
    }
    let lattice = Lattice::embedded(dim)?;
    let remedy = "search for a larger rule, with `rqmc search lattice` or `Search`";
    Error::check_size(
        "number of points of the built-in lattice",
        n.unwrap_or(1),
        lattice.capacity(),
        remedy,
    )?;
    Ok(lattice)
}

/// The components in a file with no header, or `None` unless it begins with the component 1.
pub(super) fn bare_vector(text: &str) -> Result<Option<Vec<u64>>, Error> {
    let all = NumberLine::split(text);
    let names_a_format = |line: &NumberLine<'_>| {
        let comment = line.comment().to_lowercase();
        comment.starts_with("parameters ")
            || comment
                .split_whitespace()
                .next()
                .is_some_and(|word| word.parse::<NetFormat>().is_ok())
    };
    let lines = Vec::from_iter(all.iter().filter(|line| !line.data().is_empty()));
    let first = lines.first().and_then(|line| line.numbers::<u64>().ok()).unwrap_or_default();
    if all.iter().any(names_a_format) || !matches!(first[..], [1] | [1, 1]) {
        return Ok(None);
    }
    let component =
        |(line, place): (&NumberLine<'_>, u64)| {
            match (
        &line.numbers::<u64>()?[..],
        first.len(),
    ) {
        (&[j, _], 2) if j != place => {
            Err(line.error(format!("it is for coordinate {j}, but {place} comes next")))
        }
        (&[component], 1) | (&[_, component], 2) if (1..1 << 51).contains(&component) => {
            Ok(component)
        }
        _ => Err(line.error(
            "each line of a generating vector is like the first, with a component from 1 to 2^51",
        )),
    }
        };
    lines.into_iter().zip(1..).map(component).collect::<Result<_, _>>().map(Some)
}

/// The best of as many multipliers as a fraction of a second allows. These numbers decide which
/// points a seed gives, so they must never change.
fn searched_korobov(dim: usize, n: u64) -> Result<Lattice, Error> {
    let size = n.saturating_mul(dim as u64).max(1);
    Error::check_size(
        "size (points times dimensions) of a Korobov rule with no multiplier",
        size,
        1 << 27,
        "give the multiplier",
    )?;
    Search::new(dim, n, "product:1/j^2".parse()?).korobov(((1 << 29) / size).max(16)).run()
}

//! Distributions by name.

use qmc_core::{Error, find_by_name};
use qmc_transform::Distribution as D;

type Make = fn(&[f64]) -> Result<D, Error>;

/// Each with its names, its parameters, and how to make it. `weights` are any number.
const KINDS: &[(&[&str], &[&str], Make)] = &[
    (&["uniform"], &["low", "high"], |x| D::uniform(x[0], x[1])),
    (&["normal", "gaussian"], &["mean", "deviation"], |x| D::normal(x[0], x[1])),
    (
        &["truncated_normal", "truncnorm", "truncnormal"],
        &["mean", "deviation", "low", "high"],
        |x| D::truncated_normal(x[0], x[1], x[2], x[3]),
    ),
    (&["lognormal"], &["log mean", "log deviation"], |x| D::lognormal(x[0], x[1])),
    (&["log_uniform"], &["low", "high"], |x| D::log_uniform(x[0], x[1])),
    (&["exponential"], &["scale"], |x| D::exponential(x[0])),
    (&["gamma"], &["shape", "scale"], |x| D::gamma(x[0], x[1])),
    (&["chi_squared", "chi_square", "chi2"], &["degrees of freedom"], |x| D::chi_squared(x[0])),
    (&["beta"], &["a", "b"], |x| D::beta(x[0], x[1])),
    (&["student_t", "t", "student"], &["degrees of freedom"], |x| D::student_t(x[0])),
    (&["weibull"], &["shape", "scale"], |x| D::weibull(x[0], x[1])),
    (&["gumbel"], &["location", "scale"], |x| D::gumbel(x[0], x[1])),
    (&["triangular"], &["low", "mode", "high"], |x| D::triangular(x[0], x[1], x[2])),
    (&["poisson"], &["mean"], |x| D::poisson(x[0])),
    (&["binomial"], &["trials", "chance"], |x| match x[0] {
        trials @ 0.0.. if trials.fract() == 0.0 => D::binomial(trials as u64, x[1]),
        trials => Err(Error::invalid(
            "number of trials",
            format!("it is {trials}, and must be a whole number from 0"),
        )),
    }),
    (&["bernoulli"], &["chance"], |x| D::binomial(1, x[0])),
    (&["categorical"], &["weights"], D::categorical),
];

/// The distribution with this name, such as `gamma`, and these parameters, which are those of its
/// constructor. Letter case, spaces, `_` and `-` in the name are free.
///
/// # Errors
///
/// [`Error::UnknownName`], or [`Error::Invalid`] for parameters of the wrong number or value.
pub fn distribution(name: &str, parameters: &[f64]) -> Result<D, Error> {
    let find =
        |names: Vec<_>| find_by_name("distribution", name, names, |(name, _): &(&str, _)| name);
    let every_name = KINDS.iter().flat_map(|kind| kind.0.iter().map(move |&name| (name, kind)));
    // The error lists only the main names.
    let (_, (names, wanted, make)) = find(every_name.collect())
        .or_else(|_| find(KINDS.iter().map(|kind| (kind.0[0], kind)).collect()))?;
    let usage = format!("{}({})", names[0], wanted.join(", "));
    if wanted != &["weights"] && wanted.len() != parameters.len() {
        return Err(Error::invalid(
            "number of parameters",
            format!("it is {}, for {usage}", parameters.len()),
        ));
    }
    make(parameters).map_err(|error| match error {
        Error::Invalid { what, reason } => Error::invalid(what, format!("{reason}, in {usage}")),
        other => other,
    })
}

//! Distributions by name.

use qmc_core::{Error, find_by_name};

use super::Distribution as D;

type Make = fn(&[f64]) -> Result<D, Error>;

struct Family {
    /// The main name, and then its synonyms.
    names: &'static [&'static str],
    /// The names of the parameters. `weights` stands for any number of them.
    parameters: &'static [&'static str],
    make: Make,
}

const fn family(
    names: &'static [&'static str],
    parameters: &'static [&'static str],
    make: Make,
) -> Family {
    Family { names, parameters, make }
}

const FAMILIES: &[Family] = &[
    family(&["uniform"], &["low", "high"], |x| D::uniform(x[0], x[1])),
    family(&["normal", "gaussian"], &["mean", "deviation"], |x| D::normal(x[0], x[1])),
    family(
        &["truncated_normal", "truncnorm", "truncnormal"],
        &["mean", "deviation", "low", "high"],
        |x| D::truncated_normal(x[0], x[1], x[2], x[3]),
    ),
    family(&["lognormal"], &["log mean", "log deviation"], |x| D::lognormal(x[0], x[1])),
    family(&["log_uniform"], &["low", "high"], |x| D::log_uniform(x[0], x[1])),
    family(&["exponential"], &["scale"], |x| D::exponential(x[0])),
    family(&["gamma"], &["shape", "scale"], |x| D::gamma(x[0], x[1])),
    family(&["chi_squared", "chi_square", "chi2"], &["degrees of freedom"], |x| {
        D::chi_squared(x[0])
    }),
    family(&["beta"], &["a", "b"], |x| D::beta(x[0], x[1])),
    family(&["student_t", "t", "student"], &["degrees of freedom"], |x| D::student_t(x[0])),
    family(&["weibull"], &["shape", "scale"], |x| D::weibull(x[0], x[1])),
    family(&["gumbel"], &["location", "scale"], |x| D::gumbel(x[0], x[1])),
    family(&["triangular"], &["low", "mode", "high"], |x| D::triangular(x[0], x[1], x[2])),
    family(&["poisson"], &["mean"], |x| D::poisson(x[0])),
    family(&["binomial"], &["trials", "chance"], |x| match x[0] {
        trials @ 0.0.. if trials.fract() == 0.0 => D::binomial(trials as u64, x[1]),
        trials => Err(Error::invalid(
            "number of trials",
            format!("it is {trials}, and must be a whole number from 0"),
        )),
    }),
    family(&["bernoulli"], &["chance"], |x| D::binomial(1, x[0])),
    family(&["categorical"], &["weights"], D::categorical),
];

/// The distribution with this name, such as `gamma`, and these parameters, which are those of its
/// constructor. Letter case, spaces, `_` and `-` in the name are free.
///
/// # Errors
///
/// [`Error::UnknownName`], or [`Error::Invalid`] for parameters of the wrong number or value.
pub fn distribution(name: &str, parameters: &[f64]) -> Result<D, Error> {
    let Family { names, parameters: wanted, make } = find_family(name)?;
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

fn find_family(name: &str) -> Result<&'static Family, Error> {
    let spellings =
        FAMILIES.iter().flat_map(|family| family.names.iter().map(move |&name| (name, family)));
    match find_by_name("distribution", name, spellings, |(name, _)| name) {
        Ok((_, family)) => Ok(family),
        // The error lists only the main names.
        Err(_) => find_by_name("distribution", name, FAMILIES, |family| family.names[0]),
    }
}

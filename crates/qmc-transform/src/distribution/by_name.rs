//! Distributions by name.

use qmc_core::{Error, find_by_name};

use super::{Distribution as D, parameters::require};

type Make = fn(&[f64]) -> Result<D, Error>;

struct Family {
    /// The main name, and then its synonyms.
    names: &'static [&'static str],
    /// The names of the parameters. `weights` and `values` stand for any number of them.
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
    family(&["uniform"], &["low", "high"], |x| constant_or(x, D::uniform(x[0], x[1]))),
    family(&["normal", "gaussian"], &["mean", "deviation"], |x| D::normal(x[0], x[1])),
    family(
        &["truncated_normal", "truncnorm", "truncnormal"],
        &["mean", "deviation", "low", "high"],
        |x| D::truncated_normal(x[0], x[1], x[2], x[3]),
    ),
    family(&["lognormal"], &["log mean", "log deviation"], |x| D::lognormal(x[0], x[1])),
    family(&["log_uniform"], &["low", "high"], |x| constant_or(x, D::log_uniform(x[0], x[1]))),
    family(&["exponential"], &["scale"], |x| D::exponential(x[0])),
    family(&["gamma"], &["shape", "scale"], |x| D::gamma(x[0], x[1])),
    family(&["chi_squared", "chi_square", "chi2"], &["degrees of freedom"], |x| {
        D::chi_squared(x[0])
    }),
    family(&["beta"], &["a", "b"], |x| D::beta(x[0], x[1])),
    family(&["student_t", "t", "student"], &["degrees of freedom"], |x| D::student_t(x[0])),
    family(&["weibull"], &["shape", "scale"], |x| D::weibull(x[0], x[1])),
    family(&["gumbel"], &["location", "scale"], |x| D::gumbel(x[0], x[1])),
    family(&["triangular"], &["low", "mode", "high"], |x| {
        constant_or(x, D::triangular(x[0], x[1], x[2]))
    }),
    family(&["pert"], &["low", "mode", "high"], |x| constant_or(x, D::pert(x[0], x[1], x[2]))),
    family(&["laplace"], &["location", "scale"], |x| D::laplace(x[0], x[1])),
    family(&["logistic"], &["location", "scale"], |x| D::logistic(x[0], x[1])),
    family(&["cauchy"], &["location", "scale"], |x| D::cauchy(x[0], x[1])),
    family(&["pareto"], &["shape", "scale"], |x| D::pareto(x[0], x[1])),
    family(&["rayleigh"], &["scale"], |x| D::rayleigh(x[0])),
    family(&["fisher_f", "f"], &["numerator", "denominator"], |x| D::fisher_f(x[0], x[1])),
    family(&["wald", "inverse_gaussian"], &["mean", "shape"], |x| D::wald(x[0], x[1])),
    family(&["poisson"], &["mean"], |x| D::poisson(x[0])),
    family(&["binomial"], &["trials", "probability"], |x| {
        D::binomial(count("number of trials", x[0])?, x[1])
    }),
    family(&["bernoulli"], &["probability"], |x| D::binomial(1, x[0])),
    family(&["categorical"], &["weights"], D::categorical),
    family(&["geometric"], &["probability"], |x| D::geometric(x[0])),
    family(&["negative_binomial"], &["successes", "probability"], |x| {
        D::negative_binomial(x[0], x[1])
    }),
    family(&["hypergeometric"], &["good", "bad", "taken"], |x| {
        let [good, bad, taken] = [x[0], x[1], x[2]].map(|items| count("number of items", items));
        D::hypergeometric(good?, bad?, taken?)
    }),
    family(&["integer"], &["low", "high"], |x| {
        let [low, high] =
            [x[0], x[1]].map(|end| require("end", end, end.fract() == 0.0, "be a whole number"));
        D::integer(low? as i64, high? as i64)
    }),
    family(&["choice", "observed"], &["values"], D::choice),
    family(&["constant"], &["value"], D::choice),
];

fn count(what: &'static str, value: f64) -> Result<u64, Error> {
    if value >= 0.0 && value.fract() == 0.0 {
        return Ok(value as u64);
    }
    Err(Error::invalid(what, format!("it is {value}, and must be a whole number from 0")))
}

/// Ends that are equal leave a constant.
fn constant_or(ends: &[f64], otherwise: Result<D, Error>) -> Result<D, Error> {
    if ends.iter().all(|&end| end == ends[0]) { D::choice(&ends[..1]) } else { otherwise }
}

impl Family {
    fn build(&self, parameters: &[f64]) -> Result<D, Error> {
        let usage = || format!("{}({})", self.names[0], self.parameters.join(", "));
        let takes_any_number = matches!(self.parameters, ["weights" | "values"]);
        if !takes_any_number && self.parameters.len() != parameters.len() {
            let reason = format!("it is {}, for {}", parameters.len(), usage());
            return Err(Error::invalid("number of parameters", reason));
        }
        (self.make)(parameters).map_err(|error| match error {
            Error::Invalid { what, reason } => {
                Error::invalid(what, format!("{reason}, in {}", usage()))
            }
            other => other,
        })
    }
}

/// The distribution with this name, such as `gamma`, and these parameters, which are those of its
/// constructor. Letter case, spaces, `_` and `-` in the name are free.
///
/// # Errors
///
/// [`Error::UnknownName`], or [`Error::Invalid`] for parameters of the wrong number or value.
pub fn distribution(name: &str, parameters: &[f64]) -> Result<D, Error> {
    find_family(name)?.build(parameters)
}

/// The names of the parameters of the [`distribution`] with this name, in order.
///
/// # Errors
///
/// [`Error::UnknownName`].
#[doc(hidden)]
pub fn parameter_names(name: &str) -> Result<&'static [&'static str], Error> {
    Ok(find_family(name)?.parameters)
}

/// Replaces each probability with its quantile in a [`distribution`] of its own. Each of the
/// `parameters` has an entry for each value.
///
/// # Errors
///
/// Those of [`distribution`], and [`Error::Invalid`] if the lengths differ.
#[doc(hidden)]
pub fn invert_each(name: &str, parameters: &[&[f64]], values: &mut [f64]) -> Result<(), Error> {
    if parameters.iter().any(|entries| entries.len() != values.len()) {
        return Err(Error::invalid("parameters", "each value needs its own"));
    }
    let (family, mut own) = (find_family(name)?, Vec::new());
    for (k, p) in values.iter_mut().enumerate() {
        own.clear();
        own.extend(parameters.iter().map(|entries| entries[k]));
        *p = family.build(&own)?.law.quantile_once(*p);
    }
    Ok(())
}

fn find_family(name: &str) -> Result<&'static Family, Error> {
    if let Some(family) = FAMILIES.iter().find(|family| family.names[0] == name) {
        return Ok(family);
    }
    let spellings =
        FAMILIES.iter().flat_map(|family| family.names.iter().map(move |&name| (name, family)));
    match find_by_name("distribution", name, spellings, |(name, _)| name) {
        Ok((_, family)) => Ok(family),
        // The error lists only the main names.
        Err(_) => find_by_name("distribution", name, FAMILIES, |family| family.names[0]),
    }
}

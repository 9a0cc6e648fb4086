//! Distributions as a model file writes them: `gamma(2.5, 4)`.

use rqmc::{Distribution as D, Error};

use crate::{
    formula::Formulas,
    names::{fold, shorten},
};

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

const COMMAS: &str = "write decimals with a point, or put a semicolon after each parameter";

/// The text between commas that no bracket holds.
fn split(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_boundary = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(is_boundary).collect()
}

/// Each parameter is a formula of constants. The second result spells it in one way.
pub(super) fn parse(text: &str, constants: &mut Formulas) -> Result<(D, String), String> {
    let parts = text.trim().strip_suffix(')').and_then(|text| text.split_once('('));
    let (name, inside) =
        parts.ok_or("write a distribution with its parameters, as in \"normal(0, 1)\"")?;
    let (spellings, parameters, make) = KINDS
        .iter()
        .find(|(names, ..)| names.iter().any(|known| fold(known) == fold(name)))
        .ok_or_else(|| {
            let known = Vec::from_iter(KINDS.iter().map(|(names, ..)| names[0])).join(", ");
            format!("there is no distribution named {:?}; there are {known}", shorten(name.trim()))
        })?;
    let (usage, is_list) =
        (format!("{}({})", spellings[0], parameters.join(", ")), parameters == &["weights"]);
    let parts: Vec<String> = if inside.contains(';') {
        inside
            .trim_end()
            .trim_end_matches(';')
            .split(';')
            .map(|part| part.replace(',', "."))
            .collect()
    } else {
        split(inside).into_iter().map(String::from).collect()
    };
    if is_list
        && parts.len() > 2
        && !inside.contains(';')
        && parts[1..].iter().any(|part| part.starts_with(' ') != parts[1].starts_with(' '))
    {
        return Err(format!("some of its commas have a space and some do not; {COMMAS}"));
    } else if !is_list && parts.len() != parameters.len() {
        let hint =
            if parts.len() > parameters.len() { format!("; {COMMAS}") } else { String::new() };
        return Err(format!(
            "{usage} has {} parameters, and {} are given{hint}",
            parameters.len(),
            parts.len()
        ));
    }
    let numbers =
        parts.iter().map(|part| constants.constant(part.trim())).collect::<Result<Vec<_>, _>>()?;
    let distribution = make(&numbers).map_err(|error| format!("{error}, in {usage}"))?;
    Ok((distribution, format!("{}{numbers:?}", spellings[0])))
}

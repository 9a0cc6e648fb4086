//! The parameters between a distribution's brackets, by position or by name.

use std::f64::consts::PI;

use crate::{
    formula::Formulas,
    names::{fold, shorten},
};

pub(super) const COMMAS: &str =
    "write decimals with a point, or put a semicolon after each parameter";

/// Other names of the parameters, in folded form.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("mean", &["mu", "loc", "lambda"]),
    ("deviation", &["sd", "std", "stdev", "sigma"]),
    ("log mean", &["mu", "meanlog"]),
    ("log deviation", &["sigma", "sdlog"]),
    ("low", &["min", "lower"]),
    ("high", &["max", "upper"]),
    ("location", &["loc"]),
    ("degrees of freedom", &["df", "freedom"]),
    ("trials", &["n"]),
    ("successes", &["n"]),
    ("probability", &["p"]),
    ("a", &["alpha"]),
    ("b", &["beta"]),
];

/// Another set of parameters for a family, and how they give its own.
struct Form {
    family: &'static str,
    names: &'static [&'static str],
    convert: fn(&[f64]) -> Vec<f64>,
}

const MOMENTS: &[&str] = &["mean", "deviation"];
const EULER: f64 = 0.5772156649015329;

const FORMS: &[Form] = &[
    Form {
        family: "lognormal",
        names: MOMENTS,
        convert: |x| {
            let variance = libm::log1p((x[1] / x[0]).powi(2));
            vec![libm::log(x[0]) - variance / 2.0, variance.sqrt()]
        },
    },
    Form {
        family: "gamma",
        names: MOMENTS,
        convert: |x| vec![(x[0] / x[1]).powi(2), x[1] * x[1] / x[0]],
    },
    Form { family: "gamma", names: &["shape", "rate"], convert: |x| vec![x[0], 1.0 / x[1]] },
    Form {
        family: "gumbel",
        names: MOMENTS,
        convert: |x| {
            let scale = x[1] * 6f64.sqrt() / PI;
            vec![x[0] - EULER * scale, scale]
        },
    },
    Form { family: "exponential", names: &["rate"], convert: |x| vec![1.0 / x[0]] },
    Form { family: "exponential", names: &["mean"], convert: |x| vec![x[0]] },
];

/// The text between those `marks` that no bracket holds.
pub(super) fn split(text: &str, mark: char) -> Vec<&str> {
    let mut depth = 0;
    let is_boundary = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == mark && depth == 0
    };
    text.split(is_boundary).collect()
}

/// The text of each parameter. Where semicolons part them, commas are decimal marks.
pub(in crate::file) fn texts(family: &str, list: &str) -> Result<Vec<String>, String> {
    if list.contains(';') {
        let parts = list.trim_end().trim_end_matches(';').split(';');
        return Ok(parts.map(|part| part.replace(',', ".")).collect());
    }
    let parts = split(list, ',');
    // These take any number of parameters, so only the spacing can betray a decimal comma.
    let is_spaced = |part: &str| part.starts_with(char::is_whitespace);
    let is_uneven = parts.iter().skip(2).any(|part| is_spaced(part) != is_spaced(parts[1]));
    if is_uneven && ["categorical", "choice", "observed"].contains(&fold(family).as_str()) {
        return Err(format!("some of its commas have a space and some do not; {COMMAS}"));
    }
    Ok(parts.into_iter().map(String::from).collect())
}

/// The doubt about a parameter such as `1.200`, beside others that have decimal commas.
pub(super) fn doubt_about_points(list: &str) -> Option<String> {
    if !list.contains(';') || !list.contains(',') {
        return None;
    }
    let could_be_thousands = |value: &&str| {
        let Some((first, group)) = value.trim_start_matches('-').split_once('.') else {
            return false;
        };
        let is_first_group = !first.starts_with('0') && first.parse().is_ok_and(|x: u16| x < 1000);
        is_first_group && group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let value = list.split(';').map(|part| name_and_value(part).1).find(could_be_thousands)?;
    Some(format!(
        "{value} is read with a decimal point, but beside decimal commas that could be a thousands \
         separator; write one kind of decimal mark, and no separators"
    ))
}

/// The name in front of a parameter, as in `sd = 30`, and the rest.
pub(in crate::file) fn name_and_value(text: &str) -> (Option<String>, &str) {
    let is_name = |name: &str| name.chars().all(|c| c.is_alphabetic() || " _\t\n".contains(c));
    match text.split_once('=') {
        Some((name, value)) if is_name(name) && !value.starts_with('=') => {
            (Some(fold(name)), value.trim())
        }
        _ => (None, text.trim()),
    }
}

pub(super) fn is_name_of(parameter: &str, given: &str) -> bool {
    fold(parameter) == given
        || SYNONYMS.iter().any(|(own, others)| *own == parameter && others.contains(&given))
}

/// The values in the order of `wanted`, if they are just those. Any without a name keep their place.
fn arrange(given: &[(Option<String>, f64)], wanted: &[&str]) -> Option<Vec<f64>> {
    let find = |(place, parameter): (usize, &&str)| {
        let mut matches = given.iter().enumerate().filter(|(k, (name, _))| match name {
            Some(name) => is_name_of(parameter, name),
            None => *k == place,
        });
        matches.next().filter(|_| matches.next().is_none()).map(|(_, (_, value))| *value)
    };
    (given.len() == wanted.len()).then(|| wanted.iter().enumerate().map(find).collect())?
}

/// The family's own parameters, and whether any had a name. Each is a formula in the `constants`.
pub(super) fn read(
    family: &str,
    list: &str,
    constants: &mut Formulas,
) -> Result<(Vec<f64>, bool), String> {
    let mut given = Vec::new();
    for text in texts(family, list)? {
        let (name, value) = name_and_value(&text);
        given.push((name, constants.constant(value)?));
    }
    if given.iter().all(|(name, _)| name.is_none()) {
        return Ok((given.into_iter().map(|(_, value)| value).collect(), false));
    }
    let own =
        qmc_transform::parameter_names(&shorten(family)).map_err(|error| error.to_string())?;
    if let Some(values) = arrange(&given, own) {
        return Ok((values, true));
    }
    let forms = || FORMS.iter().filter(|form| form.family == fold(family));
    // "mu" and "sigma" name a lognormal's logarithm, so they must not be mixed with its own moments.
    let is_plain = |name: &Option<String>| {
        name.as_ref().is_some_and(|name| name != "mu" && name != "sigma" && name != "lambda")
    };
    for form in forms().filter(|_| given.iter().all(|(name, _)| is_plain(name))) {
        if let Some(values) = arrange(&given, form.names) {
            let is_signed = |k: usize| form.family == "gumbel" && k == 0;
            if let Some(k) = (0..values.len()).find(|&k| values[k] <= 0.0 && !is_signed(k)) {
                return Err(format!(
                    "its {} is {}, and must be positive",
                    form.names[k], values[k]
                ));
            }
            return Ok(((form.convert)(&values), true));
        }
    }
    let lists = [own].into_iter().chain(forms().map(|form| form.names));
    let lists = Vec::from_iter(
        lists.map(|names| format!("({})", names.join(", ").replace("log ", "log_"))),
    );
    Err(format!("the parameters of {} are {}", shorten(family), lists.join(" or ")))
}

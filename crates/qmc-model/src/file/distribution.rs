//! Distributions as a model file writes them: `gamma(2.5, 4)`, `215 + 6 * student_t(24)`,
//! `truncate(gumbel(1013, 558), 500, 3000)`, or a constant.

pub(super) mod arguments;

use std::ops::Range;

use qmc_transform::Distribution;

use self::arguments::{COMMAS, is_name_of, name_and_value, split};
use super::spelling;
use crate::{
    formula::Formulas,
    names::{fold, shorten},
};

const LINEAR: &str = "an input can only shift and scale one distribution; write anything else as a formula under [values]";
const MOST_DEPTH: usize = 16;

pub(crate) struct Parsed {
    pub(crate) distribution: Distribution,
    /// The name and the values of the parameters, the same however they were written.
    pub(crate) spelling: String,
    /// What its author may have meant instead.
    pub(crate) hint: Option<String>,
    /// Whether it was written as one number, and not as a distribution.
    pub(crate) is_constant: bool,
}

/// Each parameter is a formula in the `constants`.
pub(crate) fn parse(text: &str, constants: &mut Formulas) -> Result<Parsed, String> {
    parse_at(text.trim(), constants, 0)
}

/// A list of observed values, which are equally likely.
pub(super) fn observed(items: &[String]) -> Result<Parsed, String> {
    let number =
        |item: &String| item.parse().map_err(|_| format!("{:?} is not a number", shorten(item)));
    choice(&items.iter().map(number).collect::<Result<Vec<_>, _>>()?)
}

fn choice(values: &[f64]) -> Result<Parsed, String> {
    let distribution = Distribution::choice(values).map_err(|error| error.to_string())?;
    Ok(Parsed {
        distribution,
        spelling: format!("choice{}", spelling::list(values)),
        hint: None,
        is_constant: values.len() == 1,
    })
}

fn parse_at(text: &str, constants: &mut Formulas, depth: usize) -> Result<Parsed, String> {
    if depth > MOST_DEPTH {
        return Err(format!("distributions can be nested at most {MOST_DEPTH} deep"));
    }
    let whole_call = text.split_once('(').and_then(|(name, rest)| {
        (closing(rest)? + 1 == rest.len()).then(|| (name.trim(), &rest[..rest.len() - 1]))
    });
    match whole_call {
        Some((name, list)) if fold(name) == "truncate" && !name.starts_with('-') => {
            return truncated(list, constants, depth);
        }
        Some((name, list)) if is_family(name) && !name.starts_with('-') => {
            return family(name, list, constants);
        }
        _ => {}
    }
    if let Some(call) = inner_call(text) {
        return shifted_and_scaled(text, call, constants, depth);
    }
    match (constants.constant(text), whole_call) {
        (Ok(value), _) => choice(&[value]),
        (Err(_), Some((_, list))) if inner_call(list).is_some() => Err(LINEAR.into()),
        (Err(_), Some((name, list))) => family(name, list, constants),
        (Err(_), None) => {
            Err("write a distribution with its parameters, as in \"normal(0, 1)\"".into())
        }
    }
}

fn is_family(name: &str) -> bool {
    name.len() < 40 && qmc_transform::parameter_names(name).is_ok()
}

/// Where the bracket closes that was opened just before this text.
pub(super) fn closing(text: &str) -> Option<usize> {
    let mut depth = 1;
    text.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    })
}

fn family(name: &str, list: &str, constants: &mut Formulas) -> Result<Parsed, String> {
    let (numbers, has_names) = arguments::read(name, list, constants)?;
    let is_miscounted = |names: &[&str]| {
        // These families take a list of any length.
        !matches!(names, ["weights" | "values"]) && names.len() != numbers.len()
    };
    let has_wrong_count = qmc_transform::parameter_names(&shorten(name)).is_ok_and(is_miscounted);
    let distribution = match qmc_transform::distribution(&shorten(name), &numbers) {
        Ok(distribution) => distribution,
        Err(error) if has_wrong_count && numbers.len() > 1 => {
            let advice = match (fold(name).as_str(), &numbers[..]) {
                ("beta", [a, b, low, high]) if list.contains(", ") || (low < high && *a > 0.0 && *b > 0.0) => {
                    format!("for other ends, write {low} + {} * beta({a}, {b})", high - low)
                }
                _ if split(list, ',').iter().skip(1).all(|part| part.starts_with(' ')) => {
                    "to move or bound a distribution, write 10 + 2 * ... or truncate(..., low, high)".into()
                }
                _ => COMMAS.into(),
            };
            return Err(format!("{error}; {advice}"));
        }
        Err(error) => return Err(error.to_string()),
    };
    let hint = match (fold(name).as_str(), &numbers[..]) {
        ("lognormal", [mean, deviation])
            if !has_names && *mean > 0.0 && mean + 6.0 * deviation > 36.0 =>
        {
            Some(format!(
                "the parameters of lognormal({mean}, {deviation}) are those of the logarithm, so its values \
             are huge; for those of the value, write lognormal(mean = {mean}, sd = {deviation})"
            ))
        }
        _ => arguments::doubt_about_points(list),
    };
    Ok(Parsed {
        distribution,
        spelling: format!("{}{}", fold(name), spelling::list(&numbers)),
        hint,
        is_constant: false,
    })
}

fn truncated(list: &str, constants: &mut Formulas, depth: usize) -> Result<Parsed, String> {
    const USAGE: &str = "write truncate(distribution, low, high), or name one end, as in low = 0";
    let has_semicolons = split(list, ';').len() > 1;
    let parts = split(list, if has_semicolons { ';' } else { ',' });
    let mut ends = [None; 2];
    for (place, part) in parts[1..].iter().enumerate() {
        let part = if has_semicolons { part.replace(',', ".") } else { (*part).into() };
        let (name, value) = name_and_value(&part);
        let side = match name {
            Some(name) => ["low", "high"].iter().position(|end| is_name_of(end, &name)),
            None => (parts.len() == 3).then_some(place),
        };
        if ends[side.ok_or(USAGE)?].replace(constants.constant(value)?).is_some() {
            return Err(USAGE.into());
        }
    }
    if ends == [None; 2] {
        return Err(USAGE.into());
    }
    let low = ends[0].unwrap_or(f64::NEG_INFINITY);
    let high = ends[1].unwrap_or(f64::INFINITY);
    let inner = parse_at(parts[0].trim(), constants, depth + 1)?;
    Ok(Parsed {
        distribution: inner.distribution.truncate(low, high).map_err(|error| error.to_string())?,
        spelling: format!(
            "truncate[{}, {}, {}]",
            inner.spelling,
            spelling::number(low),
            spelling::number(high)
        ),
        hint: inner.hint,
        is_constant: false,
    })
}

/// The place of the first distribution in a formula, outside the arguments of any function.
fn inner_call(text: &str) -> Option<Range<usize>> {
    let mut from = 0;
    while let Some(open) = text[from..].find('(').map(|at| from + at) {
        let before = text[..open].trim_end();
        let start = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let name = &before[start..];
        if name.is_empty() {
            from = open + 1;
            continue;
        }
        from = open + closing(&text[open + 1..])? + 2;
        // With one argument, gamma is the function.
        let is_function = fold(name) == "gamma" && !text[open..from].contains([',', ';']);
        if fold(name) == "truncate" || is_family(name) && !is_function {
            return Some(start..from);
        }
    }
    None
}

/// The shift and the scale are read off the formula's values, with numbers in place of the `call`.
fn shifted_and_scaled(
    text: &str,
    call: Range<usize>,
    constants: &mut Formulas,
    depth: usize,
) -> Result<Parsed, String> {
    let before = &text[..call.start];
    let after = &text[call.end..];
    if inner_call(after).is_some() {
        return Err(LINEAR.into());
    }
    let inner = parse_at(&text[call], constants, depth + 1)?;
    let mut at = |x: f64| constants.constant(&format!("{before}({x:?}){after}"));
    // So far out, the shift is lost in rounding, and the scale comes out exactly.
    let far = 2f64.powi(400);
    let shift = at(0.0)?;
    let far_value = at(far)?;
    let scale = (far_value - shift) / far;
    for x in [-far, -3.7, 0.3, 1.0] {
        let is_on_line =
            (at(x)? - (shift + scale * x)).abs() <= 1e-12 * (shift.abs() + (scale * x).abs());
        if !is_on_line || scale.abs() < 1e-100 {
            return Err(LINEAR.into());
        }
    }
    Ok(Parsed {
        distribution: inner.distribution.affine(shift, scale).map_err(|error| error.to_string())?,
        spelling: format!(
            "{}+{}*{}",
            spelling::number(shift),
            spelling::number(scale),
            inner.spelling
        ),
        hint: inner.hint,
        is_constant: false,
    })
}

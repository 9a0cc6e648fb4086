//! Distributions as a model file writes them: `gamma(2.5, 4)`.

use rqmc::{Distribution, Error};

use crate::{
    formula::Formulas,
    names::{fold, shorten},
};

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
pub(super) fn parse(
    text: &str,
    constants: &mut Formulas,
) -> Result<(Distribution, String), String> {
    let parts = text.trim().strip_suffix(')').and_then(|text| text.split_once('('));
    let (name, inside) =
        parts.ok_or("write a distribution with its parameters, as in \"normal(0, 1)\"")?;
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
    let is_spaced = |part: &String| part.starts_with(' ');
    let is_uneven = parts.iter().skip(2).any(|part| is_spaced(part) != is_spaced(&parts[1]));
    if is_uneven && !inside.contains(';') && fold(name) == "categorical" {
        return Err(format!("some of its commas have a space and some do not; {COMMAS}"));
    }
    let numbers =
        parts.iter().map(|part| constants.constant(part.trim())).collect::<Result<Vec<_>, _>>()?;
    let distribution =
        rqmc::distribution(&shorten(name.trim()), &numbers).map_err(|error| match error {
            Error::Invalid { what: "number of parameters", .. } if parts.len() > 1 => {
                format!("{error}; {COMMAS}")
            }
            _ => error.to_string(),
        })?;
    Ok((distribution, format!("{}{numbers:?}", fold(name))))
}

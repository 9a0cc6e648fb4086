//! Distributions as a model file writes them: `gamma(2.5, 4)`.

use qmc_core::Error;
use qmc_transform::Distribution;

use crate::{
    formula::Formulas,
    text::{fold, shorten},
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

/// The text of each parameter. Where semicolons part them, commas are decimal marks.
fn parameters(name: &str, list: &str) -> Result<Vec<String>, String> {
    if list.contains(';') {
        let parts = list.trim_end().trim_end_matches(';').split(';');
        return Ok(parts.map(|part| part.replace(',', ".")).collect());
    }
    let parts = split(list);
    // `categorical` takes any number of weights, so only the spacing can betray a decimal comma.
    let is_spaced = |part: &str| part.starts_with(' ');
    let is_uneven = parts.iter().skip(2).any(|part| is_spaced(part) != is_spaced(parts[1]));
    if is_uneven && fold(name) == "categorical" {
        return Err(format!("some of its commas have a space and some do not; {COMMAS}"));
    }
    Ok(parts.into_iter().map(String::from).collect())
}

pub(super) struct Parsed {
    pub(super) distribution: Distribution,
    /// The name and the values of the parameters, the same however they were written.
    pub(super) spelling: String,
}

/// Each parameter is a formula in the `constants`.
pub(super) fn parse(text: &str, constants: &mut Formulas) -> Result<Parsed, String> {
    let call = text.trim().strip_suffix(')').and_then(|text| text.split_once('('));
    let (name, list) =
        call.ok_or("write a distribution with its parameters, as in \"normal(0, 1)\"")?;
    let mut numbers = Vec::new();
    for parameter in parameters(name, list)? {
        numbers.push(constants.constant(parameter.trim())?);
    }
    match qmc_transform::distribution(&shorten(name.trim()), &numbers) {
        Ok(distribution) => {
            Ok(Parsed { distribution, spelling: format!("{}{numbers:?}", fold(name)) })
        }
        Err(error @ Error::Invalid { what: "number of parameters", .. }) if numbers.len() > 1 => {
            Err(format!("{error}; {COMMAS}"))
        }
        Err(error) => Err(error.to_string()),
    }
}

//! The ranges that parameters must lie in.

use std::ops::RangeInclusive;

use qmc_core::Error;

pub(super) fn require(
    what: &'static str,
    value: f64,
    holds: bool,
    rule: &str,
) -> Result<f64, Error> {
    if holds {
        Ok(value)
    } else {
        Err(Error::invalid(what, format!("it is {value:?}, and must {rule}")))
    }
}

pub(super) fn finite(what: &'static str, value: f64) -> Result<f64, Error> {
    require(what, value, value.is_finite(), "be finite")
}

pub(super) fn positive(what: &'static str, value: f64) -> Result<f64, Error> {
    require(what, value, value > 0.0 && value.is_finite(), "be positive and finite")
}

pub(super) fn within(
    what: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<f64, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    require(what, value, false, &format!("lie between {:?} and {:?}", range.start(), range.end()))
}

/// Products of three shapes and their inverses then stay within `f64`.
pub(super) fn shape(what: &'static str, value: f64) -> Result<f64, Error> {
    within(what, positive(what, value)?, 1e-50..=1e50)
}

/// The distance between two ends that are in order.
pub(super) fn width(low: f64, high: f64) -> Result<f64, Error> {
    if low < high && (high - low).is_finite() {
        return Ok(high - low);
    }
    let reason = format!("they are {low:?} and {high:?}, and must be finite, with the lower first");
    Err(Error::invalid("ends", reason))
}

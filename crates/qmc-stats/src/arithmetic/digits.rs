//! Printing a number with as many digits as its error justifies.

/// An `f64` has no more digits than this to show.
const MAX_DIGITS: i32 = 17;

/// The power of ten of the first digit of `x`, once it is rounded to `digits` digits.
fn exponent(x: f64, digits: i32) -> i32 {
    let text = format!("{:.*e}", digits as usize - 1, x);
    text.rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0)
}

/// `x` rounded to a multiple of 10^`last`, and written in units of 10^`unit`, with `unit` ≥ `last`.
///
/// It works on decimal digits, since scaling the float would round it a second time.
fn rounded(x: f64, last: i32, unit: i32) -> String {
    let wanted = exponent(x, MAX_DIGITS) - last + 1;
    let mut digits = if x == 0.0 || wanted < 0 {
        String::new()
    } else if wanted == 0 {
        // The first digit is just past the last place, so it rounds to one unit there or to none.
        let first = format!("{:e}", x.abs());
        if first.as_str() >= "5" { "1".into() } else { String::new() }
    } else {
        let text = format!("{:.*e}", wanted as usize - 1, x.abs());
        let digits = text.split('e').next().unwrap_or_default().replace('.', "");
        // Rounding 9.96 to 10.0 gains a digit.
        format!("{digits:0<width$}", width = (exponent(x, wanted) - last + 1) as usize)
    };
    let sign = if x < 0.0 && !digits.is_empty() { "-" } else { "" };
    let decimals = (unit - last) as usize;
    digits = format!("{digits:0>width$}", width = decimals + 1);
    if decimals > 0 {
        digits.insert(digits.len() - decimals, '.');
    }
    format!("{sign}{digits}")
}

/// How to print a value and its error, as powers of ten.
#[derive(Clone, Copy)]
struct Places {
    /// That of the last digit to show.
    last: i32,
    /// That of the unit to write in, or 0 for plain decimals.
    unit: i32,
}

/// The places that show two digits of `error`, or `None` if `f64` has too few digits for that.
fn places(largest: f64, error: f64) -> Option<Places> {
    let first = exponent(largest.max(error), MAX_DIGITS);
    let last = exponent(error, 2) - 1;
    // Plain decimals would need zeros that are not significant, or a long run of leading ones.
    let unit = if last <= 0 && first >= -4 { 0 } else { first };
    (error.is_finite() && first - last < MAX_DIGITS).then_some(Places { last, unit })
}

fn in_units(text: String, unit: i32) -> String {
    if unit == 0 { text } else { format!("({text})e{unit}") }
}

/// `value ± error`, with two digits of the positive `error` and the value to the same place.
pub(crate) fn with_error(value: f64, error: f64) -> String {
    match places(value.abs(), error) {
        Some(Places { last, unit }) => in_units(
            format!("{} ± {}", rounded(value, last, unit), rounded(error, last, unit)),
            unit,
        ),
        None => format!("{} ± {error:.1e}", in_full(value)),
    }
}

/// `value [lower, upper]`, to two digits of half the width.
pub(crate) fn with_interval(value: f64, lower: f64, upper: f64) -> String {
    let places =
        places(lower.abs().max(upper.abs()), (upper - lower) / 2.0).filter(|_| lower < upper);
    let Some(Places { last, unit }) = places else {
        return format!("{} [{}, {}]", in_full(value), in_full(lower), in_full(upper));
    };
    let [value, lower, upper] = [value, lower, upper].map(|x| rounded(x, last, unit));
    in_units(format!("{value} [{lower}, {upper}]"), unit)
}

/// The shortest digits that identify `value`.
pub(crate) fn in_full(value: f64) -> String {
    if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_has_two_digits_and_the_value_stops_where_it_does() {
        for (value, error, expected) in [
            (73.73893647, 1.04e-5, "73.738936 ± 0.000010"),
            (-2.0004, 0.0123, "-2.000 ± 0.012"),
            (0.99996, 0.00996, "1.000 ± 0.010"),
            (9.996, 0.5, "10.00 ± 0.50"),
            (1234.56, 12.3, "1235 ± 12"),
            (-1356914.1, 2345.0, "(-1.3569 ± 0.0023)e6"),
            (1.23456e-200, 7.8e-203, "(1.2346 ± 0.0078)e-200"),
            (0.0, 0.25, "0.00 ± 0.25"),
            (-0.0007, 0.25, "0.00 ± 0.25"),
            (-0.007, 0.25, "-0.01 ± 0.25"),
            (0.004, 0.25, "0.00 ± 0.25"),
            (3e-9, 4.1e-8, "(0.3 ± 4.1)e-8"),
            (0.5, 1e-20, "0.5 ± 1.0e-20"),
            (1e300, f64::INFINITY, "1e300 ± inf"),
        ] {
            assert_eq!(with_error(value, error), expected);
        }
        assert_eq!(with_interval(0.50312, 0.42698, 0.57912), "0.503 [0.427, 0.579]");
        assert_eq!(with_interval(2e-9, -1e-9, 8.04e-9), "(2.0 [-1.0, 8.0])e-9");
        assert_eq!(with_interval(0.5, f64::NEG_INFINITY, 0.75), "0.5 [-inf, 0.75]");
    }
}

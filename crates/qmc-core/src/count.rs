use crate::Error;

/// Reads a whole number written as `65536`, `65_536`, `2^16`, `2**16` or `1e6`. `what` names it in
/// an error.
///
/// ```
/// assert_eq!(qmc_core::parse_count("n", "2^16")?, 65536);
/// # Ok::<(), qmc_core::Error>(())
/// ```
///
/// # Errors
///
/// If it is written in another way, or is not below 2^64.
pub fn parse_count(what: &'static str, text: &str) -> Result<u64, Error> {
    let text = text.trim().replace('_', "").replace("**", "^");
    let too_large = || Error::invalid(what, format!("it must be below 2^64, and {text} is not"));
    let number = |part: &str| {
        if part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_digit()) {
            let remedy = "write a whole number that is not negative, such as 65536 or 2^16";
            return Err(Error::invalid(what, remedy));
        }
        part.parse::<u64>().map_err(|_| too_large())
    };
    let (factor, base, power) = match (text.split_once('^'), text.split_once(['e', 'E'])) {
        (Some((base, power)), _) => (1, number(base)?, number(power)?),
        (_, Some((factor, power))) => (number(factor)?, 10, number(power)?),
        _ => return number(&text),
    };
    let power = u32::try_from(power).map_err(|_| too_large())?;
    base.checked_pow(power).and_then(|value| value.checked_mul(factor)).ok_or_else(too_large)
}

#[cfg(test)]
mod tests {
    use super::parse_count;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for text in ["1000", "1_000", "10^3", "10**3", "1e3", "10E2", " 1000 "] {
            assert_eq!(parse_count("n", text).unwrap(), 1000, "{text}");
        }
        assert_eq!(parse_count("n", "2^63").unwrap(), 1 << 63);
    }

    #[test]
    fn nothing_wraps_or_is_rounded() {
        for text in ["2^64", "1e20", "18446744073709551616", "2^4294967296"] {
            assert!(
                parse_count("n", text).unwrap_err().to_string().contains("below 2^64"),
                "{text}"
            );
        }
        for text in ["", "-1", "2^-1", "1.5", "2^", "2^2^2", "ten", "1,000"] {
            assert!(
                parse_count("n", text).unwrap_err().to_string().contains("whole number"),
                "{text}"
            );
        }
    }
}

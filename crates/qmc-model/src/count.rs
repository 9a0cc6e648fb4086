//! Whole numbers as people type them.

use crate::error::TextError;

/// Reads a whole number written as `65536`, `65_536`, `2^16`, `2**16` or `1e6`.
///
/// ```
/// assert_eq!(qmc_model::text::parse_count("2^16"), Ok(65536));
/// ```
///
/// # Errors
///
/// If it is written in another way, or is not below 2^64.
pub fn parse_count(text: &str) -> Result<u64, TextError> {
    let text = text.trim().replace('_', "").replace("**", "^");
    let too_large = || TextError::new(format!("it must be below 2^64, and {text} is not"));
    let number = |part: &str| {
        if part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_digit()) {
            let remedy = "write a whole number that is not negative, such as 65536 or 2^16";
            return Err(TextError::new(remedy));
        }
        part.parse::<u64>().map_err(|_| too_large())
    };
    let scaled_power = |factor: u64, base: u64, power: u64| {
        let power = u32::try_from(power).ok()?;
        base.checked_pow(power)?.checked_mul(factor)
    };
    if let Some((base, power)) = text.split_once('^') {
        return scaled_power(1, number(base)?, number(power)?).ok_or_else(too_large);
    }
    if let Some((factor, power)) = text.split_once(['e', 'E']) {
        return scaled_power(number(factor)?, 10, number(power)?).ok_or_else(too_large);
    }
    number(&text)
}

#[cfg(test)]
mod tests {
    use super::parse_count;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for text in ["1000", "1_000", "10^3", "10**3", "1e3", "10E2", " 1000 "] {
            assert_eq!(parse_count(text), Ok(1000), "{text}");
        }
        assert_eq!(parse_count("2^63"), Ok(1 << 63));
    }

    #[test]
    fn nothing_wraps_or_is_rounded() {
        for text in ["2^64", "1e20", "18446744073709551616", "2^4294967296"] {
            assert!(parse_count(text).unwrap_err().to_string().contains("below 2^64"), "{text}");
        }
        for text in ["", "-1", "2^-1", "1.5", "2^", "2^2^2", "ten", "1,000"] {
            assert!(parse_count(text).unwrap_err().to_string().contains("whole number"), "{text}");
        }
    }
}

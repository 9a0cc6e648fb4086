/// Reads a whole number written as `65536`, `65_536`, `2^16`, `2**16` or `1e6`.
pub(crate) fn parse(text: &str) -> Result<u64, String> {
    let text = text.trim().replace('_', "").replace("**", "^");
    let too_large = || format!("it must be below 2^64, and {text} is not");
    let number = |part: &str| {
        if part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err("write a whole number that is not negative, such as 65536 or 2^16".into());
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

/// [`parse`], for things that are counted in memory.
pub(crate) fn parse_usize(text: &str) -> Result<usize, String> {
    usize::try_from(parse(text)?).map_err(|_| format!("{text} is too large for this machine"))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for text in ["1000", "1_000", "10^3", "10**3", "1e3", "10E2", " 1000 "] {
            assert_eq!(parse(text), Ok(1000), "{text}");
        }
        assert_eq!(parse("2^63"), Ok(1 << 63));
    }

    #[test]
    fn nothing_wraps_or_is_rounded() {
        for text in ["2^64", "1e20", "18446744073709551616", "2^4294967296"] {
            assert!(parse(text).unwrap_err().contains("below 2^64"), "{text}");
        }
        for text in ["", "-1", "2^-1", "1.5", "2^", "2^2^2", "ten", "1,000"] {
            assert!(parse(text).unwrap_err().contains("whole number"), "{text}");
        }
    }
}

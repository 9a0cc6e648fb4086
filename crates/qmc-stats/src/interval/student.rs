//! Critical values of Student's t.
//!
//! The quantile in `statrs` loses digits past 64 degrees of freedom and can fail to return, so this
//! inverts its distribution function in a fixed number of steps.

use statrs::function::{beta::beta_reg, erf};

/// Past this many degrees of freedom, the expansion is the more accurate.
const MANY: f64 = 2000.0;
/// The search starts below this. With one degree of freedom and the largest level under 1, t is 6e15.
const ABOVE_ALL: f64 = 1e20;

/// The t for which P(|T| ≤ t) = `level`, with 0 < `level` < 1 and `freedom` ≥ 1.
pub(crate) fn critical_value(level: f64, freedom: f64) -> f64 {
    if freedom > MANY {
        return expansion(level, freedom);
    }
    // Whichever of the two probabilities is the smaller is known to full relative precision.
    let covers = |t: f64| {
        let total = freedom + t * t;
        if level < 0.5 {
            beta_reg(0.5, freedom / 2.0, t * t / total) >= level
        } else {
            beta_reg(freedom / 2.0, 0.5, freedom / total) <= 1.0 - level
        }
    };
    // Positive floats are ordered like their bits, so this takes at most 64 steps.
    let mut short = 0;
    let mut enough = ABOVE_ALL.to_bits();
    while enough - short > 1 {
        let middle = short.midpoint(enough);
        if covers(f64::from_bits(middle)) {
            enough = middle;
        } else {
            short = middle;
        }
    }
    f64::from_bits(enough)
}

/// Fisher's expansion about the normal quantile (Abramowitz and Stegun, 26.7.5).
fn expansion(level: f64, freedom: f64) -> f64 {
    let z = std::f64::consts::SQRT_2 * erf::erf_inv(level);
    let w = z * z;
    let terms = [
        1.0,
        (w + 1.0) / 4.0,
        ((5.0 * w + 16.0) * w + 3.0) / 96.0,
        (((3.0 * w + 19.0) * w + 17.0) * w - 15.0) / 384.0,
        ((((79.0 * w + 776.0) * w + 1482.0) * w - 1920.0) * w - 945.0) / 92160.0,
    ];
    z * terms.iter().rev().fold(0.0, |sum, term| sum / freedom + term)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_match_mpmath() {
        let rows = include_str!("../../tests/data/student.txt").lines().skip(1);
        let mut count = 0;
        for row in rows {
            let row: Vec<f64> = row.split(' ').map(|field| field.parse().unwrap()).collect();
            let t = critical_value(row[0], row[1]);
            assert!((t / row[2] - 1.0).abs() < 1e-10, "{row:?} gave {t}");
            count += 1;
        }
        assert!(count > 50);
    }
}

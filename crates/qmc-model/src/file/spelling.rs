//! The spelling of numbers in the text that a model's digest is taken from.
//!
//! Checkpoints hold that digest, so the spelling must never change. The layout is written out here,
//! since Rust does not promise to keep that of `Debug`.

use std::ops::Range;

/// Numbers of these sizes, and 0, have no exponent.
const PLAIN: Range<f64> = 1e-4..1e16;

/// The shortest digits that identify `x`, as in `2.0`, `0.25`, `1e-7` or `-inf`.
pub(super) fn number(x: f64) -> String {
    if x != 0.0 && !PLAIN.contains(&x.abs()) {
        return format!("{x:e}");
    }
    if x.fract() == 0.0 { format!("{x}.0") } else { format!("{x}") }
}

/// Some numbers in square brackets, as in `[0.0, 0.5]`.
pub(super) fn list(numbers: &[f64]) -> String {
    format!("[{}]", Vec::from_iter(numbers.iter().map(|&x| number(x))).join(", "))
}

use std::ops::Range;

/// A listed outcome of a discrete input that is much rarer than its usual one, such as a failure with the
/// probability 0.02. The guards try such outcomes together, or say that no run has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RareOutcome {
    /// The coordinate of the input, counted from 0.
    pub coordinate: usize,
    /// The values of that coordinate which give the outcome. Their length is its probability.
    pub range: Range<f64>,
    /// The value of the input.
    pub value: f64,
    /// The name of the input, for messages.
    pub input: String,
}

impl RareOutcome {
    /// Its input is named by its place, counted from 1, until [`input`](Self::input) is set.
    pub fn new(coordinate: usize, range: Range<f64>, value: f64) -> Self {
        Self { coordinate, range, value, input: format!("input {}", coordinate + 1) }
    }
}

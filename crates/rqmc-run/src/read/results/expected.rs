//! What is known of the results before they are read.

#[derive(Clone, Debug)]
pub(super) struct Expected {
    pub(super) columns: Vec<String>,
    pub(super) bounds: Option<[f64; 2]>,
    pub(super) start: u64,
    pub(super) n: Option<u64>,
    pub(super) replicates: Option<u64>,
    /// The runs at each point. This is 1, except in a design for sensitivity.
    pub(super) runs: u64,
    /// Whether a row with an empty cell, or with no finite number, is a run that failed.
    pub(super) skips: bool,
}

impl Expected {
    pub(super) fn new(columns: &[String]) -> Self {
        Self {
            columns: columns.into(),
            bounds: None,
            start: 0,
            n: None,
            replicates: None,
            runs: 1,
            skips: false,
        }
    }
}

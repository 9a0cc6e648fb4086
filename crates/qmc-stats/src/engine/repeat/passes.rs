//! What the passes through a script have given.

use std::collections::HashMap;

use super::Variation;

/// One pass through a script. This serves the Python package, and may change in any release.
#[derive(Clone, Debug)]
pub struct Pass {
    /// The result of each output. It is empty if a check made the script fail.
    pub values: Vec<f64>,
    /// The draws that came from the points.
    pub point_draws: u64,
    /// The draws that were independent ones.
    pub independent_draws: u64,
}

/// Each pass that has been made, by its replicate and its variation.
#[derive(Debug, Default)]
pub(super) struct Passes(pub(super) HashMap<(usize, Variation), Pass>);

impl Passes {
    pub(super) fn get(&self, replicate: usize, variation: Variation) -> Option<&Pass> {
        self.0.get(&(replicate, variation))
    }

    /// The value of an output, unless that pass was not made or gave no finite one.
    pub(super) fn value(
        &self,
        replicate: usize,
        variation: Variation,
        output: usize,
    ) -> Option<f64> {
        let value = *self.get(replicate, variation)?.values.get(output)?;
        value.is_finite().then_some(value)
    }

    /// How far an output of the first replicate moves from one variation to another.
    pub(super) fn change(&self, from: Variation, to: Variation, output: usize) -> Option<f64> {
        Some(self.value(0, to, output)? - self.value(0, from, output)?)
    }
}

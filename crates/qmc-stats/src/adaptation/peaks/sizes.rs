//! One positive number for each point, which a proposal should follow, from any number of outputs.

use crate::adaptation::mixture::log_sum;

/// The size of the integrand at a point: that of its largest output, each in a unit of its own.
pub(in crate::adaptation) struct Sizes {
    log_units: Vec<f64>,
}

impl Sizes {
    /// Takes the unit of each output from some rows of values: the sum of its absolute values there.
    pub(in crate::adaptation) fn new(values: &[f64], outputs: usize) -> Self {
        let log_unit = |output: usize| {
            let column = values[output..].iter().step_by(outputs);
            let log = log_sum(column.map(|x| x.abs()).filter(|x| x.is_finite()).map(libm::log));
            // An output that has been 0 so far keeps the unit 1.
            if log.is_finite() { log } else { 0.0 }
        };
        Self { log_units: (0..outputs).map(log_unit).collect() }
    }

    /// The logarithm of the size of each row of values. Outputs that are not finite count as 0.
    pub(in crate::adaptation) fn logs(&self, values: &[f64]) -> Vec<f64> {
        let log = |row: &[f64]| {
            let logs = row.iter().zip(&self.log_units).filter(|(x, _)| x.is_finite());
            logs.map(|(x, unit)| libm::log(x.abs()) - unit).fold(f64::NEG_INFINITY, f64::max)
        };
        values.chunks(self.log_units.len()).map(log).collect()
    }
}

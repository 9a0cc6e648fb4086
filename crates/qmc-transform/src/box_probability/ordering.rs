//! Choosing the order of the variables while factoring their covariance, as Genz and Bretz do.

use std::f64::consts::TAU;

use qmc_simd::normal_tail;

use crate::{Gaussian, covariance::dot};

/// An entry with less than this share of its standard deviation left is fixed by earlier ones.
const DEPENDENT: f64 = 1e-10;

/// A standard normal y_k, with all the limits in which it is the last to appear.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) limits: Vec<Limit>,
}

/// y_k + `row` · (y_0, ..., y_{k-1}) lies between the `ends`.
#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub(super) row: Vec<f64>,
    pub(super) ends: [f64; 2],
}

impl Variable {
    pub(super) fn is_two_sided(&self) -> bool {
        self.limits.iter().any(|limit| limit.ends[0] > f64::NEG_INFINITY)
    }
}

/// An entry of the vector, in standard units.
struct Entry {
    /// The entry's coefficients on the variables so far.
    row: Vec<f64>,
    /// The part of its row of the factor that they do not explain.
    rest: Vec<f64>,
    ends: [f64; 2],
}

impl Entry {
    fn deviation(&self) -> f64 {
        dot(&self.rest, &self.rest).sqrt()
    }

    /// The entry's limits in standard units, if the variables so far have these values.
    fn range(&self, values: &[f64]) -> [f64; 2] {
        let (shift, deviation) = (dot(&self.row, values), self.deviation());
        self.ends.map(|end| (end - shift) / deviation)
    }

    fn into_limit(mut self) -> Limit {
        let last = self.row.pop().unwrap_or(1.0);
        let [a, b] = self.ends.map(|end| end / last);
        Limit {
            row: self.row.iter().map(|entry| entry / last).collect(),
            ends: [a.min(b), a.max(b)],
        }
    }
}

/// `None` if the box is empty.
pub(super) fn variables(x: &Gaussian, lower: &[f64], upper: &[f64]) -> Option<Vec<Variable>> {
    let mut entries = Vec::new();
    for (j, row) in x.rows.iter().enumerate() {
        let (deviation, ends) =
            (dot(row, row).sqrt(), [lower[j], upper[j]].map(|end| end - x.mean[j]));
        if deviation == 0.0 {
            (ends[0]..=ends[1]).contains(&0.0).then_some(())?;
        } else if ends != [f64::NEG_INFINITY, f64::INFINITY] {
            (ends[0] < ends[1]).then_some(())?;
            let rest = x.in_full(row).map(|entry| entry / deviation).collect();
            entries.push(Entry { row: Vec::new(), rest, ends: ends.map(|end| end / deviation) });
        }
    }
    let (mut variables, mut expected) = (Vec::new(), Vec::new());
    while !entries.is_empty() {
        let chances = entries.iter().map(|entry| (entry, chance(entry.range(&expected))));
        let (next, _) = chances.min_by(|a, b| a.1.total_cmp(&b.1))?;
        // With the sign that makes a lone limit an upper one, which is the cheaper.
        let sign = if next.ends[1] == f64::INFINITY { -1.0 } else { 1.0 };
        let scale = sign / next.deviation();
        let axis = Vec::from_iter(next.rest.iter().map(|entry| scale * entry));
        expected.push(sign * truncated_mean(next.range(&expected)));
        for entry in &mut entries {
            let along = dot(&entry.rest, &axis);
            entry.rest.iter_mut().zip(&axis).for_each(|(rest, axis)| *rest -= along * axis);
            entry.row.push(along);
        }
        let fixed = entries.extract_if(.., |entry| entry.deviation() < DEPENDENT);
        variables.push(Variable { limits: fixed.map(Entry::into_limit).collect() });
    }
    Some(variables)
}

fn chance([low, high]: [f64; 2]) -> f64 {
    if low + high > 0.0 {
        normal_tail(low) - normal_tail(high)
    } else {
        normal_tail(-high) - normal_tail(-low)
    }
}

fn truncated_mean([low, high]: [f64; 2]) -> f64 {
    let density = |z: f64| libm::exp(-z * z / 2.0) / TAU.sqrt();
    let mean = (density(low) - density(high)) / chance([low, high]);
    // Far out, the mass is all at the nearer end.
    (if mean.is_finite() { mean } else { 0.0 }).max(low).min(high).clamp(-40.0, 40.0)
}

//! The stored form of a surrogate. The names and the order of its fields are part of it, and a later
//! version must still read every earlier one.

use qmc_core::PointSet;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Surrogate;
use crate::spectrum::Group;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Surrogate")]
struct Stored {
    format: u32,
    smoothness: u32,
    is_folded: bool,
    weights: Vec<f64>,
    columns: Vec<Vec<f64>>,
    mean: f64,
    coefficients: Vec<f64>,
    eigenvalues: Vec<f64>,
    scale: f64,
    /// `None` where the error is not known, since JSON has no NaN.
    error: Option<f64>,
    evaluations: u64,
    seed: u64,
}

/// The stored points, from which their lattice or net is recognized again.
struct Columns<'a>(&'a [Vec<f64>]);

impl PointSet for Columns<'_> {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn capacity(&self) -> u64 {
        self.0[0].len() as u64
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        out.iter_mut().zip(self.0).for_each(|(x, column)| *x = column[index as usize]);
    }
}

impl Stored {
    /// `None` if its parts do not fit together.
    fn into_surrogate(self) -> Option<Surrogate> {
        let n = self.coefficients.len();
        let is_column =
            |column: &Vec<f64>| column.len() == n && column.iter().all(|x| (0.0..=1.0).contains(x));
        let is_sound = n >= 4
            && self.eigenvalues.len() == n
            && (1..=2).contains(&self.smoothness)
            && !self.columns.is_empty()
            && self.columns.len() == self.weights.len()
            && self.columns.iter().all(is_column);
        if !is_sound {
            return None;
        }
        Some(Surrogate {
            group: Group::of(&Columns(&self.columns), 0, n, "a surrogate").ok()?,
            smoothness: self.smoothness,
            is_folded: self.is_folded,
            weights: self.weights,
            columns: self.columns,
            mean: self.mean,
            coefficients: self.coefficients,
            eigenvalues: self.eigenvalues,
            scale: self.scale,
            error: self.error.unwrap_or(f64::NAN),
            evaluations: self.evaluations,
            seed: self.seed,
        })
    }
}

impl Serialize for Surrogate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = Stored {
            format: VERSION,
            smoothness: self.smoothness,
            is_folded: self.is_folded,
            weights: self.weights.clone(),
            columns: self.columns.clone(),
            mean: self.mean,
            coefficients: self.coefficients.clone(),
            eigenvalues: self.eigenvalues.clone(),
            scale: self.scale,
            error: Some(self.error).filter(|error| !error.is_nan()),
            evaluations: self.evaluations,
            seed: self.seed,
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Surrogate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::deserialize(deserializer)?;
        if stored.format != VERSION {
            return Err(de::Error::custom(format!(
                "the format's version is {}, and this release reads only {VERSION}; upgrade it",
                stored.format
            )));
        }
        let damaged = || de::Error::custom("it is damaged: its parts do not fit together");
        stored.into_surrogate().ok_or_else(damaged)
    }
}

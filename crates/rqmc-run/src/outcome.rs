//! One run of a costly model: what names it, and what came of it.

use std::path::PathBuf;

use rqmc::Seed;

/// A hash of the bits of a point. With 128 bits, two points of even 2^40 have the same key with a
/// probability of under 10^-14. Checkpoints hold keys, so the hash must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key(pub(crate) u128);

impl Key {
    pub(crate) fn of(point: &[f64]) -> Self {
        let hash = point.iter().fold(Seed::new(0), |hash, x| hash.child(x.to_bits()));
        Self(u128::from(hash.word(0)) << 64 | u128::from(hash.word(1)))
    }
}

/// Why a simulator gave no results.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Failure {
    /// What it did, in words that follow "the simulator".
    pub(crate) reason: String,
    pub(crate) folder: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Outcome {
    /// These are empty if there is a `failure`.
    pub(crate) results: Vec<f64>,
    pub(crate) failure: Option<Failure>,
    /// What a deck wrote to standard error although it succeeded.
    pub(crate) complaint: Option<String>,
}

impl Outcome {
    pub(crate) fn of(results: &[f64]) -> Self {
        Self { results: results.into(), ..Self::default() }
    }

    pub(crate) fn failed(reason: impl Into<String>, folder: Option<PathBuf>) -> Self {
        Self { failure: Some(Failure { reason: reason.into(), folder }), ..Self::default() }
    }

    /// A function fails without a reason, by its values. -∞ is a sound logarithm of a weight.
    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some() || self.results.iter().any(|&x| x.is_nan() || x == f64::INFINITY)
    }

    /// Writes the results, or NaN for each.
    pub(crate) fn write(&self, row: &mut [f64]) {
        match self.failure {
            Some(_) => row.fill(f64::NAN),
            None => row.copy_from_slice(&self.results),
        }
    }
}

#[test]
fn keys_are_those_of_stored_checkpoints() {
    assert_eq!(format!("{:032x}", Key::of(&[0.25, 0.5]).0), "b84f5ee91f9c657817d7e3c8ee04a734");
}

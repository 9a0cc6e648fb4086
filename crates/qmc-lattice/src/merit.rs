use qmc_core::{Error, PointSet};
use twofloat::TwoFloat;

use crate::{
    Criterion, Lattice, Weights, modular,
    subset_sum::{Real, SubsetSum},
    weights::Resolved,
};

impl Lattice {
    /// The figure of merit of the whole rule, to at least five digits.
    ///
    /// It is a small sum of large terms of both signs, so it is redone with twice the precision
    /// when `f64` is not enough.
    ///
    /// # Errors
    ///
    /// If the weights do not fit or overflow, if the merit is too small to resolve even so (as P_6
    /// is for millions of points), or if n times the dimension is above 2^38.
    pub fn merit(&self, criterion: Criterion, weights: &Weights) -> Result<f64, Error> {
        let weights = weights.resolve(self.dim())?;
        if work(self.capacity(), &weights) > 1 << 38 {
            return Err(Error::TooMuchWork {
                what: "this figure of merit",
                remedy: "take fewer points or coordinates".into(),
            });
        }
        let resolved = |(merit, noise): (f64, f64), precision: f64| {
            (merit >= 1e6 * noise * precision).then_some(merit)
        };
        let rough = evaluate::<f64>(self, criterion, &weights);
        if !rough.0.is_finite() {
            return Err(overflow());
        }
        let precise = || {
            resolved(evaluate::<TwoFloat>(self, criterion, &weights), f64::EPSILON * f64::EPSILON)
        };
        resolved(rough, f64::EPSILON).or_else(precise).ok_or_else(|| {
            Error::invalid(
                "criterion",
                format!(
                    "{} is too small to resolve for this many points; use p2",
                    criterion.name()
                ),
            )
        })
    }

    /// The worst-case error in the weighted, unanchored Sobolev space, as a root mean square over
    /// shifts: the root of [`Criterion::Sobolev`].
    ///
    /// # Errors
    ///
    /// Those of [`merit`](Self::merit).
    pub fn worst_case_error(&self, weights: &Weights) -> Result<f64, Error> {
        self.merit(Criterion::Sobolev, weights).map(f64::sqrt)
    }
}

pub(crate) fn overflow() -> Error {
    Error::invalid(
        "weights",
        "the criterion overflows with them; make them smaller, or let them decay",
    )
}

/// The steps that one figure of merit takes.
pub(crate) fn work(n: u64, weights: &Resolved) -> u128 {
    u128::from(n) * weights.coordinates.len() as u128 * (weights.factors.len() as u128 / 2 + 1)
}

/// The merit, and its rounding error in units of the precision of `T`.
pub(crate) fn evaluate<T: Real>(
    lattice: &Lattice,
    criterion: Criterion,
    weights: &Resolved,
) -> (f64, f64) {
    const BATCH: usize = 512;
    let n = lattice.capacity();
    let (mut total, mut size) = (TwoFloat::from(0.0), 0.0f64);
    // The kernel is the same at k and n - k.
    let count = n / 2 + 1;
    let len = count.min(BATCH as u64) as usize;
    let multiples = |&a: &u64| (0..len as u64).map(|k| modular::multiply(k, a, n) as f64).collect();
    let offsets: Vec<Vec<f64>> = lattice.vector().iter().map(multiples).collect();
    let mut values = vec![T::from(0.0); len];
    for first in (0..count).step_by(BATCH) {
        let mut sum = SubsetSum::new(weights, len);
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (j, (&a, offsets)) in lattice.vector().iter().zip(&offsets).enumerate() {
                    let (base, n) = (modular::multiply(first, a, n) as f64, n as f64);
                    for (value, offset) in values.iter_mut().zip(offsets) {
                        *value = criterion.kernel(
                            if base + offset < n { base + offset } else { base + offset - n },
                            n,
                        );
                    }
                    sum.push(j, &values);
                }
                sum.totals(&mut values);
            },
        );
        for (&value, k) in values.iter().zip(first..count) {
            let value = value * if k == 0 || 2 * k == n { 1.0 } else { 2.0 };
            let high: f64 = value.into();
            total += TwoFloat::new_add(high, (value + -high).into());
            size += high.abs();
        }
    }
    // The errors at different points are nearly independent.
    (f64::from(total) / n as f64, size / n as f64 * (lattice.dim() as f64 / n as f64).sqrt())
}

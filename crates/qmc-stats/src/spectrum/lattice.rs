//! Recognizing a shifted rank-1 lattice from its points.

use qmc_core::{Error, PointSet};

/// A point is on the lattice if it is within this share of a step 1 / n. With n up to 2^24, rounding moves
/// it by about a hundredth of that or less.
const STEP_TOLERANCE: f64 = 1e-6;

/// Point i is `places[i]` × `vector` / n, plus the shift.
pub(crate) struct Lattice {
    pub(super) vector: Vec<usize>,
    pub(super) places: Vec<usize>,
}

/// A Bernoulli polynomial, at a difference x with x (1 - x) equal to `hump`.
#[inline(always)]
pub(super) fn kernel(hump: f64, smoothness: u32) -> f64 {
    if smoothness == 1 { 1.0 / 6.0 - hump } else { 1.0 / 30.0 - hump * hump }
}

impl Lattice {
    /// The lattice that `n` points from `start` form, or `None` if they form none.
    pub(super) fn of(set: &dyn PointSet, start: u64, n: usize) -> Result<Option<Self>, Error> {
        let mut shift = vec![0.0; set.dim()];
        set.fill_rows(start, &mut shift)?;
        Ok(Self::with_shift(set, start, n, &shift))
    }

    fn with_shift(set: &dyn PointSet, start: u64, n: usize, shift: &[f64]) -> Option<Self> {
        let mut point = vec![0.0; set.dim()];
        // This writes the steps of 1 / n from the first point to point i, or fails if they are not whole.
        let mut steps = |i: usize, out: &mut [usize]| {
            set.point(start + i as u64, &mut point);
            for ((out, x), shift) in out.iter_mut().zip(&point).zip(shift) {
                let steps = (x - shift + 1.0) * n as f64;
                let is_whole = (steps - steps.round()).abs() < STEP_TOLERANCE;
                if !is_whole {
                    return None;
                }
                *out = steps.round() as usize % n;
            }
            Some(())
        };
        let mut vector = vec![0; set.dim()];
        // The generating vector is the point that is one step along in the first coordinate. If a point
        // is off the lattice, the search ends there, and the loop below refuses it.
        (1..n).find(|&i| steps(i, &mut vector).is_none() || vector[0] == 1)?;
        let mut places = Vec::new();
        let mut seen = vec![false; n];
        let mut row = vector.clone();
        for i in 0..n {
            steps(i, &mut row)?;
            let fits = row
                .iter()
                .zip(&vector)
                .all(|(&x, &z)| x as u64 == row[0] as u64 * z as u64 % n as u64);
            if !fits || seen[row[0]] {
                return None;
            }
            seen[row[0]] = true;
            places.push(row[0]);
        }
        Some(Self { vector, places })
    }

    /// Writes one coordinate's kernel between the first point and each other, in the transform's order.
    pub(super) fn kernel_row(&self, coordinate: usize, smoothness: u32, row: &mut [f64]) {
        let n = self.places.len();
        let step = self.vector[coordinate];
        let mut place = 0;
        for entry in row {
            let hump = (place as f64 / n as f64) * ((n - place) as f64 / n as f64);
            *entry = kernel(hump, smoothness);
            place = if place + step >= n { place + step - n } else { place + step };
        }
    }
}

//! Recognizing a shifted rank-1 lattice from its points, so that anyone's will do.

use qmc_core::{Error, PointSet};

/// Point i is `places[i]` × `vector` / n, plus the shift.
pub(super) struct Order {
    pub(super) vector: Vec<usize>,
    places: Vec<usize>,
}

impl Order {
    pub(super) fn of(set: &dyn PointSet, start: u64, n: usize) -> Result<Self, Error> {
        let refusal = || {
            let reason =
                format!("these {n} points are not a whole rank-1 lattice, shifted and not folded");
            Error::not_applicable("Bayesian cubature", reason)
        };
        let (mut shift, mut point) = (vec![0.0; set.dim()], vec![0.0; set.dim()]);
        set.fill_rows(start, &mut shift)?;
        // The steps of 1/n from the first point to point i.
        let mut steps = |i: usize, out: &mut [usize]| {
            set.point(start + i as u64, &mut point);
            for ((out, x), shift) in out.iter_mut().zip(&point).zip(&shift) {
                let steps = (x - shift + 1.0) * n as f64;
                *out =
                    ((steps - steps.round()).abs() < 1e-6).then_some(steps.round() as usize % n)?;
            }
            Some(())
        };
        let mut vector = vec![0; set.dim()];
        (1..n).find(|&i| steps(i, &mut vector).is_none() || vector[0] == 1).ok_or_else(refusal)?;
        let (mut places, mut seen, mut row) = (Vec::new(), vec![false; n], vector.clone());
        for i in 0..n {
            steps(i, &mut row).ok_or_else(refusal)?;
            let fits = row
                .iter()
                .zip(&vector)
                .all(|(&x, &z)| x as u64 == row[0] as u64 * z as u64 % n as u64);
            if !fits || std::mem::replace(&mut seen[row[0]], true) {
                return Err(refusal());
            }
            places.push(row[0]);
        }
        Ok(Self { vector, places })
    }

    pub(super) fn arrange(&self, values: &[f64]) -> Vec<f64> {
        let mut arranged = vec![0.0; values.len()];
        self.places.iter().zip(values).for_each(|(&place, &value)| arranged[place] = value);
        arranged
    }
}

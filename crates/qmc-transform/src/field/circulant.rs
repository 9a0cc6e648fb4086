//! Circulant embedding: a stationary field on a periodic grid has the Fourier modes as its principal
//! components.

use std::{collections::HashMap, fmt, sync::Arc};

use qmc_core::Error;
use rustfft::{Fft, FftPlannerScalar, num_complex::Complex};

const MOST_PLACES: usize = 1 << 24;
/// Negative eigenvalues that add up to less than this share of all are taken for rounding.
const NEGLIGIBLE: f64 = 1e-10;

#[derive(Clone)]
pub(super) struct Circulant {
    /// A transform along each axis of the periodic grid.
    axes: Vec<Arc<dyn Fft<f64>>>,
    /// The frequency of each mode, as a position in the periodic grid.
    frequencies: Vec<usize>,
    /// The position of each of the user's places.
    places: Vec<usize>,
}

/// Folds `step(so_far, axis, index)` over the axes, for each place of a grid in order.
fn over_grid(shape: &[usize], step: impl Fn(usize, usize, usize) -> usize) -> Vec<usize> {
    let mut found = vec![0];
    for (axis, &len) in shape.iter().enumerate() {
        found = found
            .iter()
            .flat_map(|&so_far| (0..len).map(move |index| (so_far, index)))
            .map(|(so_far, index)| step(so_far, axis, index))
            .collect();
    }
    found
}

fn transform(
    axes: &[Arc<dyn Fft<f64>>],
    values: &mut Vec<Complex<f64>>,
    spare: &mut Vec<Complex<f64>>,
) {
    for fft in axes.iter().rev() {
        fft.process(values);
        // Transposing brings the next axis to the end, and after all of them the order is as it was.
        spare.clear();
        (0..fft.len()).for_each(|first| spare.extend(values[first..].iter().step_by(fft.len())));
        std::mem::swap(values, spare);
    }
}

impl Circulant {
    /// The embedding, and the variance of each mode. `covariance` takes a distance in steps of the grid.
    pub(super) fn new(
        shape: &[usize],
        covariance: &dyn Fn(f64) -> f64,
    ) -> Result<(Self, Vec<f64>), Error> {
        let mut periods = Vec::from_iter(
            shape.iter().map(|&len| (2 * (len.min(MOST_PLACES) - 1)).next_power_of_two()),
        );
        let mut known = HashMap::new();
        while periods
            .iter()
            .try_fold(1usize, |size, &period| size.checked_mul(period))
            .is_some_and(|size| size <= MOST_PLACES)
        {
            let squares = over_grid(&periods, |sum, axis, index| {
                sum + index.min(periods[axis] - index).pow(2)
            });
            let entry = |square: usize| {
                Complex::from(
                    *known.entry(square).or_insert_with(|| covariance((square as f64).sqrt())),
                )
            };
            let mut row = Vec::from_iter(squares.into_iter().map(entry));
            let (size, variance) = (row.len(), row[0].re);
            // Each entry of a covariance is at most the variance.
            if !row
                .iter()
                .all(|entry| entry.re.is_finite() && entry.re.abs() <= variance * (1.0 + 1e-12))
            {
                return Err(Error::invalid(
                    "covariance",
                    "it must be finite, and largest in size at the distance 0",
                ));
            }
            // The planner with vector instructions would round differently from one CPU to another.
            let mut planner = FftPlannerScalar::new();
            let axes =
                Vec::from_iter(periods.iter().map(|&period| planner.plan_fft_forward(period)));
            transform(&axes, &mut row, &mut Vec::new());
            let share = |frequency: usize| row[frequency].re / size as f64;
            if (0..size).map(|frequency| (-share(frequency)).max(0.0)).sum::<f64>()
                <= NEGLIGIBLE * variance
            {
                let mut frequencies = Vec::from_iter(0..size);
                frequencies.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
                let variances =
                    frequencies.iter().map(|&frequency| share(frequency).max(0.0)).collect();
                let places =
                    over_grid(shape, |position, axis, index| position * periods[axis] + index);
                return Ok((Self { axes, frequencies, places }, variances));
            }
            // A longer period lets the covariance die away before it wraps around. The shortest go first.
            let least = periods.iter().copied().filter(|&period| period > 1).min().unwrap_or(1);
            periods.iter_mut().filter(|period| **period == least).for_each(|period| *period *= 2);
        }
        let reason = "it fits no periodic grid of up to 2^24 places; take a coarser grid, a shorter length, or given places";
        Err(Error::invalid("covariance", reason))
    }

    pub(super) fn width(&self) -> usize {
        self.places.len()
    }

    /// Writes a field for each row of `normals`, which has an entry for each of the modes' `variances`.
    pub(super) fn synthesize(&self, normals: &[f64], variances: &[f64], fields: &mut [f64]) {
        let (mut values, mut spare) = (Vec::new(), Vec::new());
        for (normals, field) in normals.chunks(variances.len()).zip(fields.chunks_mut(self.width()))
        {
            values.clear();
            values.resize(self.frequencies.len(), Complex::ZERO);
            for ((normal, variance), &frequency) in
                normals.iter().zip(variances).zip(&self.frequencies)
            {
                values[frequency].re = normal * variance.sqrt();
            }
            transform(&self.axes, &mut values, &mut spare);
            // Hartley's modes, a cosine plus a sine, are real and have the same eigenvalues.
            field
                .iter_mut()
                .zip(&self.places)
                .for_each(|(x, &place)| *x = values[place].re + values[place].im);
        }
    }
}

impl fmt::Debug for Circulant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.axes.iter().map(|fft| fft.len())).finish()
    }
}

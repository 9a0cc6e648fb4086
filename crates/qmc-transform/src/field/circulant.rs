//! Circulant embedding: a stationary field on a periodic grid has the Fourier modes as its principal
//! components.

use std::{collections::HashMap, fmt, sync::Arc};

use qmc_core::Error;
use rustfft::{Fft, FftPlannerScalar, num_complex::Complex};

const MOST_PLACES: usize = 1 << 24;
/// Negative eigenvalues that add up to less than this share of all are taken for rounding.
const NEGLIGIBLE: f64 = 1e-10;
/// For each place of a periodic grid: its complex entry, two more for a transform, and its share of
/// the table of covariances.
const BYTES_PER_PLACE: u128 = 64;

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

/// A covariance at the distances of a grid, each of which is computed once.
struct Covariances<'a> {
    of_steps: &'a dyn Fn(f64) -> f64,
    by_square: HashMap<usize, f64>,
}

impl Covariances<'_> {
    /// The covariance at the distance whose square is so many steps.
    fn at(&mut self, square: usize) -> f64 {
        *self.by_square.entry(square).or_insert_with(|| (self.of_steps)((square as f64).sqrt()))
    }
}

/// The eigenvalues of a covariance on a periodic grid.
struct Spectrum {
    axes: Vec<Arc<dyn Fft<f64>>>,
    /// The variance that each frequency carries, which is negative where the covariance does not fit.
    shares: Vec<f64>,
    variance: f64,
}

impl Spectrum {
    fn new(periods: &[usize], covariances: &mut Covariances<'_>) -> Result<Self, Error> {
        let size: usize = periods.iter().product();
        let what = format!("the periodic grid of {size} places that this field lies in");
        let remedy = "take a coarser grid, or a shorter length";
        qmc_core::check_memory(&what, BYTES_PER_PLACE * size as u128, remedy)?;
        let variance = covariances.at(0);
        let squares =
            over_grid(periods, |sum, axis, index| sum + index.min(periods[axis] - index).pow(2));
        let mut row = Vec::with_capacity(size);
        for square in squares {
            let entry = covariances.at(square);
            // Each entry of a covariance is at most the variance.
            let is_sound = entry.is_finite() && entry.abs() <= variance * (1.0 + 1e-12);
            if !is_sound {
                let reason = "it must be finite, and largest in size at the distance 0";
                return Err(Error::invalid("covariance", reason));
            }
            row.push(Complex::from(entry));
        }
        // The planner with vector instructions would round differently from one CPU to another.
        let mut planner = FftPlannerScalar::new();
        let axes = Vec::from_iter(periods.iter().map(|&period| planner.plan_fft_forward(period)));
        transform(&axes, &mut row, &mut Vec::new());
        let shares = row.iter().map(|eigenvalue| eigenvalue.re / size as f64).collect();
        Ok(Self { axes, shares, variance })
    }

    /// Whether the negative eigenvalues add up to at most this share of all.
    fn fits_within(&self, share: f64) -> bool {
        self.shares.iter().map(|each| (-each).max(0.0)).sum::<f64>() <= share * self.variance
    }
}

/// The spectrum on a grid with these periods, if the covariance fits that.
fn fit(periods: &[usize], covariances: &mut Covariances<'_>) -> Result<Option<Spectrum>, Error> {
    // The shares along one axis are sums of those of the whole grid, so no more of them is negative.
    // One axis thus rules out most grids at a tiny part of their cost. The factor 2 allows for rounding.
    let shortest = periods.iter().copied().filter(|&period| period > 1).min().unwrap_or(1);
    let has_other_axes = periods.iter().product::<usize>() > shortest;
    if has_other_axes && !Spectrum::new(&[shortest], covariances)?.fits_within(2.0 * NEGLIGIBLE) {
        return Ok(None);
    }
    let spectrum = Spectrum::new(periods, covariances)?;
    Ok(spectrum.fits_within(NEGLIGIBLE).then_some(spectrum))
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
        let mut covariances = Covariances { of_steps: covariance, by_square: HashMap::new() };
        while periods
            .iter()
            .try_fold(1usize, |size, &period| size.checked_mul(period))
            .is_some_and(|size| size <= MOST_PLACES)
        {
            if let Some(Spectrum { axes, shares, .. }) = fit(&periods, &mut covariances)? {
                let mut frequencies = Vec::from_iter(0..shares.len());
                frequencies.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
                let variances =
                    frequencies.iter().map(|&frequency| shares[frequency].max(0.0)).collect();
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

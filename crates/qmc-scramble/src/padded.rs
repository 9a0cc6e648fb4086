use qmc_core::{Balance, Error, PointSet, Seed, assert_point, count_points};

use crate::Independent;

/// Any point set, followed by independent uniform coordinates.
///
/// Use it past the last dimension of a construction, and give the first coordinates to the inputs
/// that matter most. The variance then falls at Monte Carlo's rate, but from only the part of the
/// integrand that involves the padding. Randomize the points first, and pad after.
///
/// ```
/// use qmc_core::{Randomization, Sampler};
/// use qmc_digital::DigitalNet;
/// use qmc_scramble::{LinearMatrix, Padded};
///
/// let sobol = DigitalNet::sobol(100)?;
/// let sampler = Sampler::from_fn(move |seed| {
///     Padded::new(LinearMatrix.randomize(sobol.clone(), seed)?, 30_000, seed)
/// })?;
/// assert_eq!(sampler.dim(), 30_000);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Padded<P> {
    points: P,
    padding: Independent,
}

impl<P: PointSet> Padded<P> {
    /// Pads `points` to `dim` coordinates in all.
    ///
    /// # Errors
    ///
    /// Unless that adds from 1 to 2^20 coordinates.
    pub fn new(points: P, dim: usize, seed: Seed) -> Result<Self, Error> {
        if dim <= points.dim() {
            let reason =
                format!("the points have {} coordinates, and {dim} is no more", points.dim());
            return Err(Error::invalid("padding", reason));
        }
        Ok(Self { padding: Independent::new(dim - points.dim(), seed.named("padding"))?, points })
    }
}

impl<P: PointSet> PointSet for Padded<P> {
    fn dim(&self) -> usize {
        self.points.dim() + self.padding.dim()
    }

    fn capacity(&self) -> u64 {
        self.points.capacity().min(self.padding.capacity())
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        let (first, rest) = out.split_at_mut(self.points.dim());
        self.points.point(index, first);
        self.padding.point(index, rest);
    }

    fn balance(&self) -> Balance {
        self.points.balance()
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        const ROWS: usize = 256;
        count_points(self, start, out.len())?;
        let (dim, mut part) = (self.dim(), Vec::new());
        for (rows, first) in out.chunks_mut(ROWS * dim).zip((start..).step_by(ROWS)) {
            for (points, left) in
                [(&self.points as &dyn PointSet, 0), (&self.padding, self.points.dim())]
            {
                part.resize(rows.len() / dim * points.dim(), 0.0);
                points.fill_rows(first, &mut part)?;
                for (row, part) in rows.chunks_exact_mut(dim).zip(part.chunks_exact(points.dim())) {
                    row[left..left + part.len()].copy_from_slice(part);
                }
            }
        }
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        let (first, rest) = out.split_at_mut(count * self.points.dim());
        self.points.fill_columns(start, first)?;
        self.padding.fill_columns(start, rest)
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        qmc_core::check_range(start, out.len() as u64, self.capacity())?;
        match coordinate.checked_sub(self.points.dim()) {
            Some(padded) => self.padding.fill_coordinate(start, padded, out),
            None => self.points.fill_coordinate(start, coordinate, out),
        }
    }
}

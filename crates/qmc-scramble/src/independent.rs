use qmc_core::{Error, PointSet, Radix, Seed, assert_point, count_points};
use qmc_simd::{PCG_RUN, PCG_STREAM};
use rand_core::Rng;
use rand_pcg::Pcg32;

/// Independent uniform points: plain Monte Carlo, from the PCG32 generator.
///
/// Like every other point set, they can be read in any order and extended in size and dimension.
///
/// ```
/// use qmc_core::Sampler;
/// use qmc_scramble::Independent;
///
/// let monte_carlo = Sampler::from_fn(|seed| Independent::new(5, seed))?;
/// assert_eq!(monte_carlo.dim(), 5);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Independent {
    /// One for each coordinate.
    seeds: Vec<Seed>,
}

impl Independent {
    /// 2^63 points in `dim` dimensions.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 2^20.
    pub fn new(dim: usize, seed: Seed) -> Result<Self, Error> {
        Ok(Self { seeds: coordinate_seeds(dim, seed.named("independent"))?.collect() })
    }

    fn fill_column(&self, mut start: u64, coordinate: usize, mut out: &mut [f64]) {
        while !out.is_empty() {
            let (key, skip) = self.locate(start, coordinate);
            let (now, later) = out.split_at_mut(out.len().min(PCG_RUN - skip));
            qmc_simd::pcg_fractions(key, skip, now);
            (start, out) = (start + now.len() as u64, later);
        }
    }

    /// The key of the run that holds a point, and the point's place in it. Each run has a generator
    /// of its own, so that any point is a short step from a key.
    fn locate(&self, index: u64, coordinate: usize) -> (u64, usize) {
        (self.seeds[coordinate].word(index / PCG_RUN as u64), (index % PCG_RUN as u64) as usize)
    }
}

/// A seed for each coordinate of points that no table limits.
pub(crate) fn coordinate_seeds(
    dim: usize,
    seed: Seed,
) -> Result<impl Iterator<Item = Seed>, Error> {
    Error::check_size("dimension of random points", dim as u64, 1 << 20, "use fewer coordinates")?;
    Ok((0..dim as u64).map(move |j| seed.child(j)))
}

impl PointSet for Independent {
    fn dim(&self) -> usize {
        self.seeds.len()
    }

    fn capacity(&self) -> u64 {
        1 << 63
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        for (j, x) in out.iter_mut().enumerate() {
            let (key, place) = self.locate(index, j);
            let mut generator = Pcg32::new(key, PCG_STREAM);
            generator.advance(2 * place as u64);
            *x = Radix::BINARY.midpoint(generator.next_u64() >> 12);
        }
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        qmc_simd::fill_by_columns(out, self.dim(), |j, first, column| {
            self.fill_column(start + first as u64, j, column);
        });
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        for (j, column) in out.chunks_exact_mut(count.max(1)).enumerate() {
            self.fill_column(start, j, column);
        }
        Ok(())
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        qmc_core::check_range(start, out.len() as u64, self.capacity())?;
        self.fill_column(start, coordinate, out);
        Ok(())
    }
}

use qmc_core::{Balance, Error, PointSet, Radix, Seed, assert_point, count_points};

use crate::{independent::coordinate_seeds, shuffle};

/// A Latin hypercube: each coordinate has one uniform point in each of n equal intervals, in an
/// order of its own.
///
/// It removes the additive part of an integrand's variance, for any n and dimension, and leaves the
/// rest as in Monte Carlo. Only the whole set is balanced. The orders are keyed, not stored.
///
/// ```
/// use qmc_core::{PointSet, Seed};
///
/// let mut x = [0.0; 10];
/// qmc_scramble::LatinHypercube::new(1, 10, Seed::new(7))?.fill_rows(0, &mut x)?;
/// x.sort_by(f64::total_cmp);
/// assert!((0.3..0.4).contains(&x[3]));
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LatinHypercube {
    n: u32,
    /// For each coordinate, the seeds of its permutation and of its places within the intervals.
    seeds: Vec<[Seed; 2]>,
}

impl LatinHypercube {
    /// `n` points in `dim` dimensions.
    ///
    /// # Errors
    ///
    /// If either is 0, `n` is above 2^31, or `dim` is above 2^20.
    pub fn new(dim: usize, n: u64, seed: Seed) -> Result<Self, Error> {
        Error::check_size(
            "number of points in a Latin hypercube",
            n,
            1 << 31,
            "use more replicates",
        )?;
        let seeds =
            coordinate_seeds(dim, seed.named("lhs"))?.map(|seed| [seed.child(0), seed.child(1)]);
        Ok(Self { n: n as u32, seeds: seeds.collect() })
    }

    fn fill_column(&self, start: u64, coordinate: usize, out: &mut [f64]) {
        const BATCH: usize = 256;
        const TWO_TO_52: f64 = (1u64 << 52) as f64;
        let [order, within] = self.seeds[coordinate];
        // Whole steps in each interval, so that no rounding can move a point out of its own.
        let step_bits = (Radix::BINARY.cells() / u64::from(self.n)).ilog2();
        let steps = (u64::from(self.n) << step_bits) as f64;
        let mut intervals = [0; BATCH];
        for (out, first) in out.chunks_mut(BATCH).zip((start as u32..).step_by(BATCH)) {
            qmc_simd::vectorize(
                #[inline(always)]
                || {
                    let intervals = &mut intervals[..out.len()];
                    intervals
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, interval)| *interval = first + i as u32);
                    shuffle::swap_or_not(order, self.n, intervals);
                    for (x, &interval) in out.iter_mut().zip(&*intervals) {
                        let interval = u64::from(interval);
                        let step =
                            interval << step_bits | within.word(interval) >> (64 - step_bits);
                        // The step is below 2^52, so this is exact, and unlike a cast it vectorizes.
                        let whole = f64::from_bits(step | TWO_TO_52.to_bits()) - TWO_TO_52;
                        *x = (whole + 0.5) / steps;
                    }
                },
            );
        }
    }
}

impl PointSet for LatinHypercube {
    fn dim(&self) -> usize {
        self.seeds.len()
    }

    fn capacity(&self) -> u64 {
        self.n.into()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        out.chunks_mut(1).enumerate().for_each(|(j, x)| self.fill_column(index, j, x));
    }

    fn balance(&self) -> Balance {
        Balance::Whole
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        qmc_simd::fill_by_columns(out, self.dim(), |j, first, column| {
            self.fill_column(start + first as u64, j, column)
        });
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        out.chunks_exact_mut(count.max(1))
            .enumerate()
            .for_each(|(j, column)| self.fill_column(start, j, column));
        Ok(())
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        qmc_core::check_range(start, out.len() as u64, self.capacity())?;
        self.fill_column(start, coordinate, out);
        Ok(())
    }
}

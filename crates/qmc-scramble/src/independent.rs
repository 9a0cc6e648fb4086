use qmc_core::{Error, PointSet, Radix, Seed, assert_point, count_points};
use rand_core::Rng;
use rand_pcg::Pcg32;

/// Each coordinate starts a new generator for each run of this many points, so that any point is a
/// short step from a key.
const RUN: usize = 256;

// The generator's state moves by x -> MULTIPLIER x + INCREMENT.
const MULTIPLIER: u64 = 6_364_136_223_846_793_005;
const STREAM: u64 = 721_347_520_444_481_703;
const INCREMENT: u64 = STREAM << 1 | 1;

/// Point i of a run starts from the state `JUMPS[0][i]` times the run's key plus `JUMPS[1][i]`.
/// With no state to wait for, a whole run can be computed side by side.
static JUMPS: [[u64; RUN]; 2] = {
    // `Pcg32::new` adds the increment to the key, and takes one step.
    let (mut factor, mut term) = (MULTIPLIER, step(INCREMENT));
    let (mut jumps, mut i) = ([[0; RUN]; 2], 0);
    while i < RUN {
        (jumps[0][i], jumps[1][i]) = (factor, term);
        factor = factor.wrapping_mul(MULTIPLIER).wrapping_mul(MULTIPLIER);
        term = step(step(term));
        i += 1;
    }
    jumps
};

#[inline(always)]
const fn step(state: u64) -> u64 {
    state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT)
}

/// What `Pcg32::next_u64` gives from this state. Random access uses the real one, and the contract
/// tests hold the two together.
#[inline(always)]
fn next_u64(state: u64) -> u64 {
    let output =
        |state: u64| (((state >> 18 ^ state) >> 27) as u32).rotate_right((state >> 59) as u32);
    u64::from(output(step(state))) << 32 | u64::from(output(state))
}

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
            let (now, later) = out.split_at_mut(out.len().min(RUN - skip));
            qmc_simd::vectorize(
                #[inline(always)]
                || {
                    for ((x, factor), &term) in
                        now.iter_mut().zip(&JUMPS[0][skip..]).zip(&JUMPS[1][skip..])
                    {
                        *x = uniform(next_u64(factor.wrapping_mul(key).wrapping_add(term)));
                    }
                },
            );
            (start, out) = (start + now.len() as u64, later);
        }
    }

    /// The key of the run that holds a point, and the point's place in it.
    fn locate(&self, index: u64, coordinate: usize) -> (u64, usize) {
        (self.seeds[coordinate].word(index / RUN as u64), (index % RUN as u64) as usize)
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

#[inline(always)]
fn uniform(bits: u64) -> f64 {
    Radix::BINARY.midpoint(bits >> 12)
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
            let mut generator = Pcg32::new(key, STREAM);
            generator.advance(2 * place as u64);
            *x = uniform(generator.next_u64());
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
}

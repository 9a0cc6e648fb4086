use qmc_core::{Error, PointSet, assert_point, count_points};
use qmc_simd::SubsetSums;

use crate::{lattice::check_dim, modular};

/// An index has this many bits.
const INDEX_BITS: u32 = 48;
/// With this many bits of α, the step for each bit of the index has 64 that are right.
const FRACTION_BITS: u32 = 64 + INDEX_BITS;

/// Kronecker's sequence {i α}, for a vector α of irrational numbers.
///
/// It is like a lattice that never closes, so any n will do, though none is as good as a searched
/// lattice. It has 2^48 points, each within 2^-51 of its true place.
///
/// ```
/// use qmc_core::PointSet;
///
/// let mut point = [0.0; 2];
/// qmc_lattice::Kronecker::new(2)?.point(10, &mut point);
/// assert!((point[1] - 300f64.sqrt().fract()).abs() < 1e-14);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Kronecker {
    sums: SubsetSums,
    dim: usize,
}

impl Kronecker {
    /// Richtmyer's choice: α holds the square roots of the first `dim` primes.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 100000.
    pub fn new(dim: usize) -> Result<Self, Error> {
        check_dim(dim)?;
        Ok(Self::from_fixed_point(
            (2..).filter(|&n| modular::is_prime(n)).take(dim).map(square_root),
        ))
    }

    /// The sequence for your own α, of which only the fractional parts matter.
    ///
    /// # Errors
    ///
    /// If it is empty, or an entry is not finite or is a whole number.
    pub fn from_alpha(alpha: &[f64]) -> Result<Self, Error> {
        check_dim(alpha.len())?;
        if let Some((j, a)) = (1..).zip(alpha).find(|(_, a)| !a.is_finite() || a.fract() == 0.0) {
            return Err(Error::invalid(
                "α",
                format!("entry {j} is {a}, and must have a fractional part"),
            ));
        }
        let scale = (1u128 << FRACTION_BITS) as f64;
        Ok(Self::from_fixed_point(alpha.iter().map(|a| (a.fract() * scale) as i128 as u128)))
    }

    fn from_fixed_point(alpha: impl Iterator<Item = u128>) -> Self {
        let steps: Vec<u64> = alpha
            .flat_map(|a| (0..INDEX_BITS).map(move |c| (a >> (INDEX_BITS - c)) as u64))
            .collect();
        let dim = steps.len() / INDEX_BITS as usize;
        Self { sums: SubsetSums::wrapping(steps, vec![0; dim]), dim }
    }
}

/// The root of `n` < 2^22 in fixed point, a bit at a time.
fn square_root(n: u64) -> u128 {
    let mut root = u128::from(n.isqrt());
    let mut rest = u128::from(n) - root * root;
    for _ in 0..FRACTION_BITS {
        let (trial, quadrupled) = (4 * root + 1, 4 * rest);
        (root, rest) = if quadrupled >= trial {
            (2 * root + 1, quadrupled - trial)
        } else {
            (2 * root, quadrupled)
        };
    }
    root
}

impl PointSet for Kronecker {
    fn dim(&self) -> usize {
        self.dim
    }

    fn capacity(&self) -> u64 {
        1 << INDEX_BITS
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        self.sums.fill_rows(index, false, out);
    }

    fn additive_steps(&self, coordinate: usize) -> Option<Vec<u64>> {
        Some(self.sums.matrix(coordinate).to_vec())
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len()).map(|_| self.sums.fill_rows(start, false, out))
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len()).map(|_| self.sums.fill_columns(start, false, out))
    }
}

use qmc_core::{DigitalSequence, Error, Randomization, Seed};
use qmc_digital::Field;

use crate::{Scrambled, block_triangular::BlockTriangular};

/// Matoušek's linear matrix scramble, followed by a digital shift.
///
/// The digits of each coordinate are multiplied by a random, invertible, lower triangular matrix.
/// This keeps the t-value of a net and has the variance of nested uniform scrambling, at no cost
/// per point. Its errors have heavier tails, though: a variance estimated from few replicates
/// tends to be too small.
///
/// In a base that has no [`Field`], such as 10, the arithmetic is modulo the base. Estimates are
/// still unbiased, but the variance is no longer that of nested scrambling.
///
/// It needs digits, so it does not compile for a point set that has none:
///
/// ```compile_fail,E0277
/// use qmc_core::{Randomization, Seed};
/// use qmc_scramble::{Independent, LinearMatrix};
///
/// let points = Independent::new(2, Seed::new(1)).unwrap();
/// LinearMatrix.randomize(points, Seed::new(2));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct LinearMatrix;

impl<P: DigitalSequence> Randomization<P> for LinearMatrix {
    type Output = Scrambled<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        Ok(Scrambled::affine(
            points,
            BlockTriangular { seed: seed.named("lms"), block_sizes: Vec::new() },
        ))
    }
}

/// Suzuki's coarse scramble (2026), in its affine form.
///
/// A coordinate built from a polynomial of degree e is scrambled e digits at a time. No integrand
/// can then do worse than Monte Carlo by more than a factor of order log s, where under
/// [`LinearMatrix`] that factor grows exponentially. The price is that a coordinate is fully
/// stratified only when its degree divides m, for n = b^m, so nearly additive integrands do worse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coarse;

impl<P: DigitalSequence> Randomization<P> for Coarse {
    type Output = Scrambled<P>;

    /// # Errors
    ///
    /// [`Error::NotApplicable`] unless each coordinate has a [degree](DigitalSequence::degree) from
    /// 1 to 52, and a [`Field`] if that is above 1.
    fn randomize(&self, points: P, seed: Seed) -> Result<Scrambled<P>, Error> {
        let block_size = |j| match points.degree(j) {
            Some(1) => Ok(1),
            Some(degree @ 2..=52) if Field::new(points.radix(j).base()).is_ok() => {
                Ok(degree as usize)
            }
            _ => Err(Error::not_applicable(
                "the coarse scramble",
                format!(
                    "it needs the degree of the polynomial behind coordinate {}, as Sobol' and Niederreiter points have",
                    j + 1
                ),
            )),
        };
        let block_sizes = (0..points.dim()).map(block_size).collect::<Result<_, _>>()?;
        Ok(Scrambled::affine(points, BlockTriangular { seed: seed.named("coarse"), block_sizes }))
    }
}

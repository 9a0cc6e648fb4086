//! Niederreiter's sequences, of which Faure's are the case of degree 1.

use qmc_core::Error;

use crate::{DigitalNet, Field, polynomial, primes};

/// As many as Sobol' points have. Finding more polynomials would take seconds.
const MAX_DIM: u64 = 21201;

impl DigitalNet {
    /// Faure's (0, s)-sequence (1982), in a prime or prime-power `base` of at least `dim`. `None`
    /// takes the smallest prime that will do.
    ///
    /// Its t-value is the best possible, but only powers of the base are balanced, and in many
    /// dimensions those are few and far apart.
    ///
    /// ```
    /// use qmc_core::PointSet;
    ///
    /// let mut point = [0.0; 3];
    /// qmc_digital::DigitalNet::faure(3, None)?.point(3, &mut point);
    /// assert_eq!(point, [1.0 / 9.0, 4.0 / 9.0, 7.0 / 9.0]);
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no [`Field`] of that order, or `dim` is 0, above the base or above 21201.
    #[doc(alias = "Faure")]
    pub fn faure(dim: usize, base: Option<u32>) -> Result<Self, Error> {
        Error::check_size("dimension of Faure points", dim as u64, MAX_DIM, PAD)?;
        let field = Field::new(base.or_else(|| primes::from(dim as u32).next()).unwrap_or(2))?;
        let what = "dimension of Faure points in this base";
        Error::check_size(
            what,
            dim as u64,
            field.order().into(),
            "use a base at least as large, or Niederreiter points",
        )?;
        Ok(from_polynomials(field, (0..dim as u32).map(|root| vec![field.sub(0, root), 1])))
    }

    /// Niederreiter's sequence (1988) over the field with `base` elements.
    ///
    /// Coordinate j comes from the j-th monic irreducible polynomial, by degree and then by value,
    /// and t is the sum of their degrees less one each. The matrices are unit upper triangular.
    /// Libraries differ in that choice, and so in their points, but not in the bound on t.
    ///
    /// # Errors
    ///
    /// If there is no [`Field`] of that order, or `dim` is 0 or above 21201.
    #[doc(alias = "Niederreiter")]
    pub fn niederreiter(dim: usize, base: u32) -> Result<Self, Error> {
        Error::check_size("dimension of Niederreiter points", dim as u64, MAX_DIM, PAD)?;
        let field = Field::new(base)?;
        Ok(from_polynomials(field, polynomial::irreducibles(field).take(dim)))
    }
}

const PAD: &str = "pad the rest with independent points";

/// Row r of a matrix is the series of 1 / p^(⌊r / degree⌋ + 1), moved to start on the diagonal.
fn from_polynomials(field: Field, polynomials: impl Iterator<Item = Vec<u32>>) -> DigitalNet {
    let (radix, size) = (field.radix(), field.radix().digits());
    let (mut columns, mut degrees) = (Vec::new(), Vec::new());
    for p in polynomials {
        let degree = p.len() - 1;
        let mut series = polynomial::from_value(field, 1, size);
        let mut matrix = vec![0; size];
        for r in 0..size {
            if r % degree == 0 {
                polynomial::divide_series(field, &mut series, &p);
            }
            let weight = radix.cells() / u64::from(radix.base()).pow(r as u32 + 1);
            matrix[r..]
                .iter_mut()
                .zip(&series)
                .for_each(|(word, &entry)| *word += weight * u64::from(entry));
        }
        columns.extend(matrix);
        degrees.push(degree as u32);
    }
    DigitalNet::from_words(field, degrees.len(), columns).with_degrees(degrees)
}

use qmc_core::{Balance, Error};

use crate::{DigitalNet, Field, polynomial};

impl DigitalNet {
    /// The polynomial lattice rule over the field with `base` elements.
    ///
    /// Each polynomial is given by its value at the base, so x⁴ + x³ + 1 in base 2 is 25. With a
    /// `modulus` Q of degree k there are base^k points, balanced only as a whole. Coordinate j of
    /// point h has the digits of h a_j / Q, to the full precision of a word.
    ///
    /// ```
    /// use qmc_core::PointSet;
    ///
    /// let rule = qmc_digital::DigitalNet::polynomial_lattice(2, 25, &[1, 7])?;
    /// assert_eq!(rule.capacity(), 16);
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no [`Field`] of that order, if the modulus is constant or has more than 2^63
    /// points, or if `vector` is empty or has a polynomial that is 0 or of degree k or more.
    pub fn polynomial_lattice(base: u32, modulus: u64, vector: &[u64]) -> Result<Self, Error> {
        let field = Field::new(base)?;
        let degree = modulus.checked_ilog(base.into()).unwrap_or(0) as usize;
        let n = u64::from(base).pow(degree as u32);
        if degree == 0 || n > 1 << 63 {
            let reason = format!("{modulus} must have degree at least 1, and at most 2^63 points");
            return Err(Error::invalid("modulus", reason));
        }
        if vector.is_empty() {
            return Err(Error::invalid("generating vector", "it is empty"));
        }
        let mut divisor = polynomial::from_value(field, modulus.into(), degree + 1);
        let scale = field.inverse(divisor[degree]).unwrap_or(1);
        divisor.iter_mut().for_each(|c| *c = field.mul(*c, scale));
        let mut columns = Vec::new();
        for (j, &a) in (1..).zip(vector) {
            if !(1..n).contains(&a) {
                let reason = format!("component {j} is {a}, and must lie from 1 to {}", n - 1);
                return Err(Error::invalid("generating vector", reason));
            }
            let numerator = polynomial::from_value(field, a.into(), degree);
            let mut series: Vec<u32> =
                numerator.iter().rev().map(|&c| field.mul(c, scale)).collect();
            series.resize(degree + field.radix().digits(), 0);
            polynomial::divide_series(field, &mut series, &divisor);
            // Multiplying by x moves the series one place.
            columns.extend((0..degree).map(|c| field.radix().pack(series[c..].iter().copied())));
        }
        Ok(Self::from_words(field, vector.len(), columns).with_balance(Balance::Whole))
    }
}

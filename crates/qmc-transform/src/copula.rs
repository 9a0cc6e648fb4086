mod one_factor;

use qmc_core::{Block, Error, Layout};

use self::one_factor::OneFactor;
use crate::{
    Distribution, Factorization, Gaussian, Marginals, Transform,
    distribution::StudentCdf,
    transform::{coordinates, inside, rebuild},
};

/// With fewer degrees of freedom, the chi-squared quantile of a randomized coordinate could underflow.
const LEAST_FREEDOM: f64 = 0.2;
/// Long before this many degrees of freedom, t equals the normal to rounding.
const MOST_FREEDOM: f64 = 1e30;

/// Dependent inputs with given distributions: each is its quantile at Φ of a correlated normal.
///
/// The correlations are those of the normals. The inputs' rank correlations are 6/π asin(ρ/2).
/// [`with_degrees_of_freedom`](Self::with_degrees_of_freedom) makes it a t copula.
#[derive(Clone, Debug)]
pub struct GaussianCopula {
    normals: Gaussian,
    marginals: Marginals,
    factorization: Factorization,
    student: Option<Student>,
}

/// What a t copula adds to a Gaussian one.
#[derive(Clone, Debug)]
struct Student {
    freedom: f64,
    chi_squared: Distribution,
    cdf: StudentCdf,
    /// A faster form of the normals' factor, if it has one.
    one_factor: Option<OneFactor>,
}

impl GaussianCopula {
    /// The correlation matrix is given row by row.
    ///
    /// # Errors
    ///
    /// Those of [`Gaussian::new`], and [`Error::Invalid`] unless the diagonal is 1.
    pub fn new(
        marginals: Marginals,
        correlation: &[f64],
        factorization: Factorization,
    ) -> Result<Self, Error> {
        let dim = marginals.dim();
        let normals = Gaussian::new(&vec![0.0; dim], correlation, factorization)?;
        let mut diagonal = (1..).zip(correlation.iter().step_by(dim + 1));
        if let Some((j, entry)) =
            diagonal.find(|(_, entry)| (*entry - 1.0).abs() > crate::covariance::SLACK)
        {
            let reason = format!("entry ({j}, {j}) is {entry:?}, and must be 1");
            return Err(Error::invalid("correlation", reason));
        }
        Ok(Self { normals, marginals, factorization, student: None })
    }

    /// The t copula with the same correlation matrix, under which inputs tend to be extreme together.
    ///
    /// The normals are all divided by one scale, √(χ² / `freedom`), and each input is its quantile at
    /// the t distribution function of that ratio. The scale takes the first coordinate, so
    /// [`dim`](Transform::dim) is one more than the number of inputs, which is
    /// [`width`](Transform::width). Infinite `freedom` gives the Gaussian copula, with no such
    /// coordinate.
    ///
    /// Kendall's tau is 2/π asin ρ, as for the Gaussian copula, but Spearman's correlation differs.
    /// With Cholesky's factor, an identity or one-factor matrix costs time linear in its size.
    ///
    /// ```
    /// use qmc_transform::{Distribution, Factorization, GaussianCopula, Marginals, Transform};
    ///
    /// let losses = Marginals::new(vec![Distribution::exponential(1.0)?; 2]);
    /// let copula = GaussianCopula::new(losses, &[1.0, 0.3, 0.3, 1.0], Factorization::Cholesky)?
    ///     .with_degrees_of_freedom(4.0)?;
    /// assert_eq!((copula.dim(), copula.width()), (3, 2));
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless `freedom` is at least 0.2.
    pub fn with_degrees_of_freedom(self, freedom: f64) -> Result<Self, Error> {
        if freedom.is_nan() || freedom < LEAST_FREEDOM {
            let reason = format!("it is {freedom:?}, and must be at least {LEAST_FREEDOM}");
            return Err(Error::invalid("degrees of freedom", reason));
        }
        if freedom == f64::INFINITY {
            return Ok(Self { student: None, ..self });
        }
        let freedom = freedom.min(MOST_FREEDOM);
        let one_factor = match self.factorization {
            Factorization::Cholesky => OneFactor::of(&self.normals.rows),
            Factorization::PrincipalComponents => None,
        };
        let chi_squared = Distribution::chi_squared(freedom)?;
        let student = Student { freedom, chi_squared, cdf: StudentCdf::new(freedom), one_factor };
        Ok(Self { student: Some(student), ..self })
    }

    /// The correlation of two normals whose ranks have this correlation (Spearman's). It does not hold
    /// for a t copula.
    pub fn correlation_for_ranks(rank_correlation: f64) -> f64 {
        // The formula misses ±1 by rounding.
        if rank_correlation.abs() >= 1.0 {
            return rank_correlation;
        }
        2.0 * libm::sin(std::f64::consts::FRAC_PI_6 * rank_correlation)
    }

    /// The square root of the correlation matrix that it uses, row by row.
    pub fn factor(&self) -> Vec<f64> {
        self.normals.factor()
    }
}

impl Student {
    /// Replaces each point with a multivariate t vector, which has one entry fewer.
    fn draw(&self, normals: &Gaussian, block: &mut Block) -> Result<(), Error> {
        coordinates(block, 1 + normals.dim())?;
        let len = block.len();
        rebuild(block, normals.dim(), |points, out| {
            let (multipliers, independent) = points.split_at_mut(len);
            self.chi_squared.invert(multipliers);
            for value in multipliers.iter_mut() {
                // A multiplier that is finite cannot make NaN of a normal that is 0.
                *value = self.freedom.sqrt() / value.clamp(f64::MIN_POSITIVE, f64::MAX).sqrt();
            }
            qmc_simd::normal_quantile(independent);
            match &self.one_factor {
                Some(factor) => factor.apply(independent, len, out),
                None => qmc_simd::combine(&normals.rows, independent, len, out),
            }
            for column in out.chunks_exact_mut(len) {
                column.iter_mut().zip(&*multipliers).for_each(|(x, multiplier)| *x *= multiplier);
            }
        });
        Ok(())
    }
}

impl Transform for GaussianCopula {
    fn dim(&self) -> usize {
        self.width() + usize::from(self.student.is_some())
    }

    fn width(&self) -> usize {
        self.marginals.dim()
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        if let Some(student) = &self.student {
            student.draw(&self.normals, block)?;
            student.cdf.apply(block.values(Layout::Columns));
        } else {
            self.normals.apply(block)?;
            qmc_simd::fixed_normal_cdf(block.values(Layout::Columns));
        }
        block.values(Layout::Columns).iter_mut().for_each(|p| *p = inside(*p));
        self.marginals.apply(block)
    }
}

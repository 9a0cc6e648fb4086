mod heinrich;
pub(crate) mod pairs;

use qmc_core::Error;
use twofloat::TwoFloat;

use crate::Sample;

/// A discrepancy that is a root mean square. SciPy's `discrepancy` gives the squares of all but the
/// first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum L2 {
    /// Over the boxes with a corner at the origin.
    Star,
    /// Over the boxes from a point to its nearest corner, in every projection.
    Centered,
    /// Over the boxes on the torus, in every projection.
    WrapAround,
    /// Zhou, Fang and Ning's blend of the last two.
    Mixture,
}

impl L2 {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Star, Self::Centered, Self::WrapAround, Self::Mixture];

    /// The name that it parses from.
    pub fn name(self) -> &'static str {
        match self {
            Self::Star => "l2-star",
            Self::Centered => "centered",
            Self::WrapAround => "wrap-around",
            Self::Mixture => "mixture",
        }
    }
}

impl std::str::FromStr for L2 {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        qmc_core::find_by_name("L2 discrepancy", name, Self::ALL, |choice| choice.name()).copied()
    }
}

// Each is the worst-case error for a kernel K that is a product over coordinates:
// D² = ∫∫K - (2/n) Σ ∫K(x_i, ·) + (1/n²) Σ Σ K(x_i, x_k). These are the factors of one coordinate.
impl L2 {
    fn double_integral(self) -> TwoFloat {
        let twelfths = match self {
            Self::Star => 4.0,
            Self::Centered => 13.0,
            Self::WrapAround => 16.0,
            Self::Mixture => 19.0,
        };
        TwoFloat::from(twelfths) / 12.0
    }

    pub(crate) fn integral(self, x: f64) -> TwoFloat {
        let z = TwoFloat::new_sub(x, 0.5).abs();
        match self {
            Self::Star => (1.0 - TwoFloat::new_mul(x, x)) * 0.5,
            Self::Centered => (z - z * z) * 0.5 + 1.0,
            Self::WrapAround => self.double_integral(),
            Self::Mixture => TwoFloat::from(5.0) / 3.0 - (z + z * z) * 0.25,
        }
    }

    #[inline(always)]
    pub(crate) fn kernel(self, x: f64, y: f64) -> f64 {
        let (gap, off_center) = ((x - y).abs(), (x - 0.5).abs() + (y - 0.5).abs());
        match self {
            Self::Star => 1.0 - if x > y { x } else { y },
            Self::Centered => 1.0 + 0.5 * (off_center - gap),
            Self::WrapAround => 1.5 - gap * (1.0 - gap),
            Self::Mixture => 1.875 - 0.25 * off_center + gap * (0.5 * gap - 0.75),
        }
    }
}

impl Sample {
    /// An L2 discrepancy. Its three terms nearly cancel, so they are summed with twice the
    /// precision.
    ///
    /// [`L2::Star`] uses Warnock's formula, or Heinrich's recursion where that is faster: for many
    /// points in up to four dimensions.
    ///
    /// # Errors
    ///
    /// [`Error::TooMuchWork`] if s n² is above 2^44. [`Error::Invalid`] if the square is outside
    /// the range of `f64`, as it is in over a thousand dimensions.
    pub fn l2(&self, kind: L2) -> Result<f64, Error> {
        let pairs = match kind {
            L2::Star if heinrich::is_faster(self) => heinrich::sum(self),
            L2::Star => pairs::star(self)?,
            L2::Centered => pairs::centered(self)?,
            L2::WrapAround => pairs::sum(
                self,
                #[inline(always)]
                |x, y| L2::WrapAround.kernel(x, y),
            )?,
            L2::Mixture => pairs::sum(
                self,
                #[inline(always)]
                |x, y| L2::Mixture.kernel(x, y),
            )?,
        };
        let product = |factor: &dyn Fn(usize) -> TwoFloat| {
            (0..self.dim).fold(TwoFloat::from(1.0), |product, j| product * factor(j))
        };
        let singles = (0..self.n)
            .fold(TwoFloat::from(0.0), |sum, i| sum + product(&|j| kind.integral(self.at(i, j))));
        let n = self.n as f64;
        root(
            (product(&|_| kind.double_integral()) - singles * 2.0 / n + pairs / n / n).into(),
            1e-290,
        )
    }
}

/// The root of a squared discrepancy, which can be trusted from `least` up.
pub(crate) fn root(square: f64, least: f64) -> Result<f64, Error> {
    if !(least..=f64::MAX).contains(&square) {
        return Err(Error::invalid(
            "discrepancy",
            "its square is outside the range of f64; take fewer coordinates",
        ));
    }
    Ok(square.sqrt())
}

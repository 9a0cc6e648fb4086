use std::f64::consts::PI;

use qmc_core::Error;

use crate::subset_sum::Real;

/// A figure of merit for a lattice: a weighted sum over its dual. Smaller is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// The square of the worst-case error in the unanchored Sobolev space, averaged over shifts. It
    /// is P_2 with each coordinate's weight divided by 2π².
    Sobolev,
    /// P_2: for periodic integrands with one square-integrable derivative.
    P2,
    /// P_4: for those with two.
    P4,
    /// P_6: for those with three.
    P6,
}

impl Criterion {
    /// Every criterion.
    pub const ALL: &[Self] = &[Self::Sobolev, Self::P2, Self::P4, Self::P6];

    /// The name that it parses from.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sobolev => "sobolev",
            Self::P2 => "p2",
            Self::P4 => "p4",
            Self::P6 => "p6",
        }
    }

    /// The kernel ω at 0.
    fn peak(self) -> f64 {
        let square = PI * PI;
        match self {
            Self::Sobolev => 1.0 / 6.0,
            Self::P2 => square / 3.0,
            Self::P4 => square * square / 45.0,
            Self::P6 => 2.0 * square * square * square / 945.0,
        }
    }

    /// ω(k / n), a multiple of a Bernoulli polynomial. Its coefficients here are whole numbers: a
    /// rounded one would add the same error at every k, and swamp a small merit.
    #[inline(always)]
    pub(crate) fn kernel<T: Real>(self, k: f64, n: f64) -> T {
        let u = T::from(k) * (n - k) / n / n;
        let shape = match self {
            Self::Sobolev | Self::P2 => u * -6.0 + 1.0,
            Self::P4 => u * u * -30.0 + 1.0,
            Self::P6 => u * u * (u * -42.0 + -21.0) + 1.0,
        };
        shape * self.peak()
    }

    /// The mean of ω over the multiples of 1 / n: the merit of one coordinate with weight 1.
    pub(crate) fn one_dimensional(self, n: f64) -> f64 {
        let squares = match self {
            Self::Sobolev | Self::P2 => 1,
            Self::P4 => 2,
            Self::P6 => 3,
        };
        (0..squares).fold(self.peak(), |merit, _| merit / (n * n))
    }
}

impl std::str::FromStr for Criterion {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        qmc_core::find_by_name("criterion", name, Self::ALL, |choice| choice.name()).copied()
    }
}

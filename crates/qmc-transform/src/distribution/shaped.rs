//! The gamma, beta, t and F quantiles, solved for one probability at a time.

use libm::exp;
use qmc_core::Error;

use super::{
    Quantile,
    log_odds::LogOdds,
    parameters::{positive, shape},
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shaped {
    odds: LogOdds,
    family: Family,
}

#[derive(Clone, Copy, Debug)]
enum Family {
    Gamma { shape: f64, scale: f64 },
    Beta,
    Student,
    Fisher,
}

impl Shaped {
    pub(crate) fn gamma(a: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::any_gamma(shape("shape", a)?, positive("scale", scale)?))
    }

    pub(crate) fn chi_squared(freedom: f64) -> Result<Self, Error> {
        Ok(Self::any_gamma(shape("degrees of freedom", freedom)? / 2.0, 2.0))
    }

    fn any_gamma(shape: f64, scale: f64) -> Self {
        Self { odds: LogOdds::gamma(shape), family: Family::Gamma { shape, scale } }
    }

    pub(crate) fn beta(a: f64, b: f64) -> Result<Self, Error> {
        let odds = LogOdds::new(shape("first shape", a)?, shape("second shape", b)?);
        Ok(Self { odds, family: Family::Beta })
    }

    pub(crate) fn student_t(freedom: f64) -> Result<Self, Error> {
        // Long before this, t equals the normal to rounding.
        let freedom = shape("degrees of freedom", if freedom > 1e30 { 1e30 } else { freedom })?;
        Ok(Self { odds: LogOdds::new(0.5, freedom / 2.0), family: Family::Student })
    }

    pub(super) fn fisher_f(numerator: f64, denominator: f64) -> Result<Self, Error> {
        let [a, b] = [numerator, denominator].map(|freedom| shape("degrees of freedom", freedom));
        Ok(Self { odds: LogOdds::new(a? / 2.0, b? / 2.0), family: Family::Fisher })
    }

    /// Whether the quantile is 0 at p = 1/2.
    pub(super) fn is_centered(&self) -> bool {
        matches!(self.family, Family::Student)
    }

    /// A number that the quantiles from `least` on are best measured from: a beta's crowd up to 1.
    pub(super) fn origin(&self, least: f64) -> f64 {
        if matches!(self.family, Family::Beta) && least >= 0.5 { 1.0 } else { 0.0 }
    }

    /// The quantile with these probabilities below and above it, less an [`origin`](Self::origin). Only
    /// the smaller probability has to be exact.
    pub(super) fn between(&self, [below, above]: [f64; 2], origin: f64) -> f64 {
        match self.family {
            Family::Gamma { shape, scale } => {
                scale * (shape * exp(self.odds.solve([below, above])))
            }
            Family::Beta => {
                let (_, [x, y]) = self.odds.place(self.odds.solve([below, above]).clamp(-1e4, 1e4));
                if x < 0.5 { x - origin } else { (1.0 - origin) - y }
            }
            Family::Fisher => exp(self.odds.solve([below, above])),
            Family::Student => {
                let outside = 2.0 * below.min(above);
                exp(self.odds.solve([1.0 - outside, outside]) / 2.0).copysign(below - above)
            }
        }
    }
}

impl Quantile for Shaped {
    fn quantile(&self, p: f64) -> f64 {
        if (0.0..=1.0).contains(&p) { self.between([p, 1.0 - p], 0.0) } else { f64::NAN }
    }
}

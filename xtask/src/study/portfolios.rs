//! Credit portfolios under a t copula, and their exact tails by quadrature.
//!
//! An obligor defaults if (a Z + √(1 - a²) ε) / √(W / ν) exceeds its threshold. Here Z is a common normal
//! factor, a the obligor's loading on it, ε a normal of its own, and W is chi-squared with ν degrees of
//! freedom.

use std::f64::consts::{SQRT_2, TAU};

use anyhow::Result;
use rqmc::{
    Distribution, Integrand,
    transform::{Marginals, Transformed},
};

/// The rules of quadrature end this many standard deviations out, which leaves out under 1e-13.
const REACH: f64 = 7.5;

/// The exact figures of one tail.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExactTail {
    pub(super) quantile: f64,
    pub(super) shortfall: f64,
    /// The variance of Monte Carlo's shortfall, times its evaluations.
    pub(super) monte_carlo_variance: f64,
}

impl ExactTail {
    /// Takes the first two moments of the excess over the quantile, and the probability of the tail.
    fn new(quantile: f64, [mean, square]: [f64; 2], share: f64) -> Self {
        let monte_carlo_variance = (square - mean * mean) / (share * share);
        Self { quantile, shortfall: quantile + mean / share, monte_carlo_variance }
    }

    /// The upper tail of a loss that is a whole number, from the probability of each.
    pub(super) fn of_whole_numbers(probabilities: &[f64], share: f64) -> Self {
        let beyond = |loss: usize| probabilities[loss + 1..].iter().sum::<f64>();
        let quantile = (0..probabilities.len()).find(|&loss| beyond(loss) <= share).unwrap_or(0);
        let moment = |power: i32| {
            let excesses = (0..).zip(&probabilities[quantile..]);
            excesses.map(|(excess, probability)| f64::from(excess).powi(power) * probability).sum()
        };
        Self::new(quantile as f64, [moment(1), moment(2)], share)
    }
}

fn normal_cdf(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

/// The nodes and weights of the trapezoidal rule for a standard normal, which converges exponentially on
/// a smooth integrand.
fn normal_rule(step: f64) -> Vec<(f64, f64)> {
    let last = (REACH / step) as i32;
    let nodes = (-last..=last).map(|number| f64::from(number) * step);
    nodes.map(|z| (z, step * normal_density(z))).collect()
}

/// The same for the scale √(W / ν).
fn scale_rule(freedom: f64, step: f64) -> Result<Vec<(f64, f64)>> {
    let law = Distribution::chi_squared(freedom)?;
    let scale = |z: f64| (law.quantile(normal_cdf(z)) / freedom).sqrt();
    Ok(normal_rule(step).into_iter().map(|(z, weight)| (scale(z), weight)).collect())
}

/// The place in a range at which a rising function reaches 0.
pub(super) fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    // These halvings leave under 1e-15 of the range.
    for _ in 0..50 {
        let middle = low.midpoint(high);
        if function(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

/// Adds an independent obligor to the probabilities of each whole loss.
pub(super) fn add_obligor(probabilities: &mut Vec<f64>, exposure: usize, default: f64) {
    probabilities.resize(probabilities.len() + exposure, 0.0);
    for loss in (0..probabilities.len()).rev() {
        let before = loss.checked_sub(exposure).map_or(0.0, |before| probabilities[before]);
        probabilities[loss] += default * (before - probabilities[loss]);
    }
}

/// A model of `normals` standard normals and then W.
fn model_of(
    normals: usize,
    freedom: f64,
    loss: impl Fn(&[f64], f64) -> f64 + Sync + 'static,
) -> Result<Box<dyn Integrand>> {
    let mut inputs = vec![Distribution::normal(0.0, 1.0)?; normals];
    inputs.push(Distribution::chi_squared(freedom)?);
    let function =
        rqmc::integrand(normals + 1, move |x| loss(&x[..normals], (x[normals] / freedom).sqrt()));
    Ok(Box::new(Transformed::new(Marginals::new(inputs), function)))
}

#[derive(Clone, Copy)]
pub(super) struct Obligor {
    pub(super) exposure: usize,
    pub(super) threshold: f64,
}

/// Obligors that each default or not, and all have the same loading.
#[derive(Clone)]
pub(super) struct Defaults {
    obligors: Vec<Obligor>,
    correlation: f64,
    freedom: f64,
}

impl Defaults {
    /// Takes each obligor's exposure and its probability of default.
    pub(super) fn new(
        obligors: impl Iterator<Item = (usize, f64)>,
        correlation: f64,
        freedom: f64,
    ) -> Result<Self> {
        let law = Distribution::student_t(freedom)?;
        let obligor = |(exposure, default)| Obligor { exposure, threshold: -law.quantile(default) };
        Ok(Self { obligors: obligors.map(obligor).collect(), correlation, freedom })
    }

    fn loss(&self, latent: impl Iterator<Item = f64>, scale: f64) -> f64 {
        let pairs = self.obligors.iter().zip(latent);
        let defaulted = pairs.filter(|(obligor, latent)| *latent > obligor.threshold * scale);
        defaulted.map(|(obligor, _)| obligor.exposure as f64).sum()
    }

    /// The model whose first input is the common factor.
    pub(super) fn with_factor(self) -> Result<Box<dyn Integrand>> {
        let loading = self.correlation.sqrt();
        let own = (1.0 - self.correlation).sqrt();
        model_of(self.obligors.len() + 1, self.freedom, move |z, scale| {
            self.loss(z[1..].iter().map(|each| loading * z[0] + own * each), scale)
        })
    }

    /// The model that mixes its inputs by the Cholesky factor of the correlations, so that the common
    /// factor is spread over all of them.
    pub(super) fn with_matrix(self) -> Result<Box<dyn Integrand>> {
        // Each column of the factor has one entry on the diagonal, and another all the way below it.
        let mut columns = Vec::new();
        let mut explained = 0.0f64;
        for _ in &self.obligors {
            let diagonal = (1.0 - explained).sqrt();
            let below = (self.correlation - explained) / diagonal;
            explained += below * below;
            columns.push((diagonal, below));
        }
        model_of(self.obligors.len(), self.freedom, move |z, scale| {
            let mut shared = 0.0;
            let latent = z.iter().zip(&columns).map(|(z, (diagonal, below))| {
                let latent = shared + diagonal * z;
                shared += below * z;
                latent
            });
            self.loss(latent, scale)
        })
    }

    /// Given Z and W the defaults are independent, so the law of their sum follows by convolution.
    pub(super) fn exact(&self, share: f64) -> Result<ExactTail> {
        /// The step in Z for one obligor. The probability of a given loss is a peak in Z, which narrows with
        /// the square root of the number of obligors, so the step shrinks in the same way.
        const STEP_FOR_ONE_OBLIGOR: f64 = 1.25;
        /// A small portfolio's peaks are wide, but the steps must still resolve the normal density.
        const LONGEST_STEP: f64 = 0.25;

        let obligors = self.obligors.len() as f64;
        let step = (STEP_FOR_ONE_OBLIGOR / obligors.sqrt()).min(LONGEST_STEP);
        let loading = self.correlation.sqrt();
        let own = (1.0 - self.correlation).sqrt();
        let factors = normal_rule(step);
        let mut total = Vec::new();
        for (scale, scale_weight) in scale_rule(self.freedom, step)? {
            for &(factor, factor_weight) in &factors {
                let mut given = vec![scale_weight * factor_weight];
                for obligor in &self.obligors {
                    let default = normal_cdf((loading * factor - obligor.threshold * scale) / own);
                    add_obligor(&mut given, obligor.exposure, default);
                }
                total.resize(given.len(), 0.0);
                total.iter_mut().zip(given).for_each(|(sum, probability)| *sum += probability);
            }
        }
        Ok(ExactTail::of_whole_numbers(&total, share))
    }
}

/// One rating class of a large portfolio.
#[derive(Clone, Copy)]
struct Class {
    threshold: f64,
    /// Its loadings on the market, and on a factor that sets the sectors apart.
    market: f64,
    sector: f64,
}

/// A portfolio so large that its loss is the expected one, given the factors.
#[derive(Clone)]
pub(super) struct LargePortfolio {
    classes: Vec<Class>,
    freedom: f64,
}

impl LargePortfolio {
    /// Four equal classes, whose probabilities of default run from 0.2% to 3%.
    pub(super) fn new(freedom: f64) -> Result<Self> {
        let law = Distribution::student_t(freedom)?;
        let classes =
            [(0.002, 0.55, 0.3), (0.005, 0.5, -0.3), (0.01, 0.45, 0.2), (0.03, 0.4, -0.1)];
        let class =
            |(default, market, sector)| Class { threshold: -law.quantile(default), market, sector };
        Ok(Self { classes: classes.map(class).into(), freedom })
    }

    fn loss(&self, market: f64, sector: f64, scale: f64) -> f64 {
        let share_lost = |class: &Class| {
            let own = (1.0 - class.market.powi(2) - class.sector.powi(2)).sqrt();
            let common = class.market * market + class.sector * sector;
            normal_cdf((common - class.threshold * scale) / own)
        };
        self.classes.iter().map(share_lost).sum::<f64>() / self.classes.len() as f64
    }

    /// The model of an even number of factors. The market is their sum, and the sectors' factor is the
    /// first half less the second.
    pub(super) fn with_factors(self, count: usize) -> Result<Box<dyn Integrand>> {
        let root = (count as f64).sqrt();
        model_of(count, self.freedom, move |z, scale| {
            let (first, second) = z.split_at(count / 2);
            let [first, second] = [first, second].map(|half| half.iter().sum::<f64>() / root);
            self.loss(first + second, first - second, scale)
        })
    }

    /// The loss rises with the market, so along that factor the tail begins at one place.
    pub(super) fn exact(&self, share: f64) -> Result<ExactTail> {
        /// The step in the two outer variables, and Simpson's panels along the market.
        const STEP: f64 = 0.4;
        const PANELS: u32 = 200;
        let mut lines = Vec::new();
        for (scale, scale_weight) in scale_rule(self.freedom, STEP)? {
            let sectors = normal_rule(STEP).into_iter();
            lines.extend(sectors.map(|(sector, weight)| (sector, scale, weight * scale_weight)));
        }
        let entry = |sector: f64, scale: f64, loss: f64| {
            root(-REACH, REACH, |market| self.loss(market, sector, scale) - loss)
        };
        let beyond = |loss: f64| -> f64 {
            let along = |&(sector, scale, weight): &(f64, f64, f64)| {
                weight * normal_cdf(-entry(sector, scale, loss))
            };
            lines.iter().map(along).sum()
        };
        let quantile = root(0.0, 1.0, |loss| share - beyond(loss));
        let mut moments = [0.0; 2];
        for &(sector, scale, weight) in &lines {
            let from = entry(sector, scale, quantile);
            let width = (REACH - from) / f64::from(PANELS);
            for panel in 0..PANELS {
                for (place, multiple) in [(0.0, 1.0), (0.5, 4.0), (1.0, 1.0)] {
                    let market = from + (f64::from(panel) + place) * width;
                    let excess = self.loss(market, sector, scale) - quantile;
                    let mass = weight * multiple * width / 6.0 * normal_density(market);
                    moments[0] += mass * excess;
                    moments[1] += mass * excess * excess;
                }
            }
        }
        Ok(ExactTail::new(quantile, moments, share))
    }
}

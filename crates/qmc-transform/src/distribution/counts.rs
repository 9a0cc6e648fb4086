//! The quantiles of distributions on 0, 1, 2, ...

use std::sync::OnceLock;

use libm::{exp, log};
use qmc_core::Error;
use qmc_simd::one_normal_quantile;

use super::{Quantile, log_odds::LogOdds, parameters::within};

const LARGEST: f64 = 1e12;

/// A p that equals a step of the distribution function belongs to that step, whichever way the step
/// was rounded.
const TIE: f64 = 1e-14;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Counts {
    Poisson { mean: f64 },
    Binomial { trials: f64, chance: f64 },
}

/// The chances of at most k and of more than k.
type Step = [f64; 2];

#[inline]
fn reaches([below, above]: Step, p: f64) -> bool {
    if p <= 0.5 { below >= p } else { above <= 1.0 - p }
}

impl Counts {
    pub(crate) fn poisson(mean: f64) -> Result<Self, Error> {
        Ok(Self::Poisson { mean: within("mean", mean, 0.0..=LARGEST)? })
    }

    pub(crate) fn binomial(trials: u64, chance: f64) -> Result<Self, Error> {
        let trials = within("number of trials", trials as f64, 0.0..=LARGEST)?;
        Ok(Self::Binomial { trials, chance: within("chance", chance, 0.0..=1.0)? })
    }

    fn step(self, k: f64) -> Step {
        let (odds, ratio) = match self {
            Self::Poisson { mean } => (LogOdds::gamma(k + 1.0), mean / (k + 1.0)),
            Self::Binomial { trials, .. } if k >= trials => return [1.0, 0.0],
            Self::Binomial { trials, chance } => (
                LogOdds::new(k + 1.0, trials - k),
                chance * (trials - k) / ((1.0 - chance) * (k + 1.0)),
            ),
        };
        let [above, below] = odds.tails(log(ratio).max(-800.0)).logs;
        [exp(below + TIE), exp(above - TIE)]
    }

    /// The mean, the variance, the third cumulant over that, and the largest value.
    fn outline(self) -> [f64; 4] {
        match self {
            Self::Poisson { mean } => [mean, mean, 1.0, f64::INFINITY],
            Self::Binomial { trials, chance } => {
                [trials * chance, trials * chance * (1.0 - chance), 1.0 - 2.0 * chance, trials]
            }
        }
    }
}

impl Quantile for Counts {
    fn quantile(&self, p: f64) -> f64 {
        let [mean, variance, skew, largest] = self.outline();
        match p {
            _ if !(0.0..=1.0).contains(&p) => return f64::NAN,
            _ if variance == 0.0 => return mean,
            0.0 => return 0.0,
            1.0 => return largest,
            _ => {}
        }
        let z = one_normal_quantile(p);
        let guess = mean + z * variance.sqrt() + skew * (z * z - 1.0) / 6.0;
        // Strides double away from the guess until the answer is between two probes, and then
        // halve.
        let (mut short, mut enough) = (-1.0, largest);
        let (mut probe, mut stride) = (guess.round().clamp(0.0, largest - 1.0), 1.0);
        while enough - short > 1.0 {
            if reaches(self.step(probe), p) {
                (enough, probe) = (probe, probe - stride);
            } else {
                (short, probe) = (probe, probe + stride);
            }
            stride *= 2.0;
            if probe <= short || probe >= enough {
                probe = short.midpoint(enough).floor();
            }
        }
        enough
    }
}

/// [`Counts`] with its likely steps kept, if they are few enough.
pub(super) struct Counted {
    counts: Counts,
    /// The first k, and the steps from there on.
    table: OnceLock<(f64, Vec<Step>)>,
}

impl Counted {
    pub(super) fn new(counts: Counts) -> Self {
        Self { counts, table: OnceLock::new() }
    }
}

impl Quantile for Counted {
    fn quantile(&self, p: f64) -> f64 {
        const RARE: f64 = 1e-6;
        let (first, steps) = self.table.get_or_init(|| {
            let [first, last] = [RARE, 1.0 - RARE].map(|p| self.counts.quantile(p));
            let len = Some((last - first) as u32).filter(|&len| len <= 1 << 15).unwrap_or(0);
            (first, (0..len).map(|k| self.counts.step(first + f64::from(k))).collect())
        });
        if steps.is_empty() || !(RARE..=1.0 - RARE).contains(&p) {
            return self.counts.quantile(p);
        }
        first + steps.partition_point(|&step| !reaches(step, p)) as f64
    }
}

pub(super) struct Categorical {
    /// The chance of each index or a lower one.
    steps: Vec<f64>,
}

impl Categorical {
    pub(super) fn new(weights: &[f64]) -> Result<Self, Error> {
        let mut total = 0.0;
        let mut steps = Vec::with_capacity(weights.len());
        for &weight in weights {
            total += within("weight", weight, 0.0..=f64::MAX)?;
            steps.push(total);
        }
        super::parameters::positive("sum of the weights", total)?;
        steps.iter_mut().for_each(|step| *step /= total);
        Ok(Self { steps })
    }
}

impl Quantile for Categorical {
    fn quantile(&self, p: f64) -> f64 {
        if !(0.0..=1.0).contains(&p) {
            return f64::NAN;
        }
        self.steps.partition_point(|&step| step < p || step == 0.0) as f64
    }
}

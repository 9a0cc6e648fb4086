//! The quantiles of distributions on 0, 1, 2, ...

use std::sync::OnceLock;

use libm::{exp, log, log1p};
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
    Binomial { trials: f64, probability: f64 },
    NegativeBinomial { successes: f64, probability: f64 },
}

/// The probabilities of at most k and of more than k.
type Step = [f64; 2];

#[inline]
fn reaches([below, above]: Step, p: f64) -> bool {
    if p <= 0.5 { below >= p } else { above <= 1.0 - p }
}

impl Counts {
    pub(crate) fn poisson(mean: f64) -> Result<Self, Error> {
        Ok(Self::Poisson { mean: within("mean", mean, 0.0..=LARGEST)? })
    }

    pub(crate) fn binomial(trials: u64, probability: f64) -> Result<Self, Error> {
        let trials = within("number of trials", trials as f64, 0.0..=LARGEST)?;
        Ok(Self::Binomial { trials, probability: within("probability", probability, 0.0..=1.0)? })
    }

    pub(super) fn negative_binomial(successes: f64, probability: f64) -> Result<Self, Error> {
        let successes = within("number of successes", successes, 1e-50..=LARGEST)?;
        // The farthest quantile is about (successes + 40) / probability, and must be a whole float.
        let probability = within("probability", probability, (successes + 40.0) / 1e14..=1.0)?;
        Ok(Self::NegativeBinomial { successes, probability })
    }

    /// The quantile of a small count, from the running sum of its probabilities. `None` if the count may be
    /// large, or if `p` is so near a step that rounding in that sum could matter.
    fn by_summing(self, p: f64) -> Option<f64> {
        const MARGIN: f64 = 1e-11;
        // The probability of k + 1 over that of k is (base + slope k) / (k + 1).
        let (log_first, base, slope) = match self {
            Self::Poisson { mean } => (-mean, mean, 0.0),
            Self::Binomial { trials, probability } => {
                let odds = probability / (1.0 - probability);
                (trials * log1p(-probability), trials * odds, -odds)
            }
            Self::NegativeBinomial { successes, probability } => {
                (successes * log(probability), successes * (1.0 - probability), 1.0 - probability)
            }
        };
        if self.outline()[0] > 100.0 || log_first < -300.0 {
            return None;
        }
        let (mut probability, mut below) = (exp(log_first), 0.0);
        for k in (0..256).map(f64::from) {
            if below + probability >= p {
                return (below + MARGIN < p && p < below + probability - MARGIN).then_some(k);
            }
            below += probability;
            probability *= (base + slope * k) / (k + 1.0);
        }
        None
    }

    fn step(self, k: f64) -> Step {
        let (odds, ratio) = match self {
            Self::Poisson { mean } => (LogOdds::gamma(k + 1.0), mean / (k + 1.0)),
            Self::Binomial { trials, .. } if k >= trials => return [1.0, 0.0],
            Self::Binomial { trials, probability } => (
                LogOdds::new(k + 1.0, trials - k),
                probability * (trials - k) / ((1.0 - probability) * (k + 1.0)),
            ),
            Self::NegativeBinomial { successes, probability } => (
                LogOdds::new(k + 1.0, successes),
                (1.0 - probability) * successes / (probability * (k + 1.0)),
            ),
        };
        let [above, below] = odds.tails(log(ratio).max(-800.0)).logs;
        [exp(below + TIE), exp(above - TIE)]
    }

    /// The mean, the variance, the third cumulant over that, and the largest value.
    fn outline(self) -> [f64; 4] {
        match self {
            Self::Poisson { mean } => [mean, mean, 1.0, f64::INFINITY],
            Self::Binomial { trials, probability } => [
                trials * probability,
                trials * probability * (1.0 - probability),
                1.0 - 2.0 * probability,
                trials,
            ],
            Self::NegativeBinomial { successes, probability } => {
                let mean = successes * (1.0 - probability) / probability;
                [mean, mean / probability, (2.0 - probability) / probability, f64::INFINITY]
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
        if let Some(count) = self.by_summing(p) {
            return count;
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

    fn quantile_once(&self, p: f64) -> f64 {
        self.counts.quantile(p)
    }
}

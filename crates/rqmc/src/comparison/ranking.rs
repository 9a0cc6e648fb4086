use std::{fmt, time::Duration};

use qmc_core::Warning;
use qmc_stats::{Choice, Summary};

use crate::{Method, Randomize, Sampling};

/// The largest sizes of each method, over which its variance is averaged to judge it.
const JUDGED: usize = 3;
/// Two methods are told apart by this many standard errors.
const MARGIN: f64 = 2.5;

/// One method at one n. All figures are those of a single replicate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The number of points.
    pub n: u64,
    /// The estimate of the integral, from all replicates.
    pub estimate: f64,
    /// The variance of the mean over n points.
    pub variance: f64,
    /// The time, as a share of that for all replicates.
    pub seconds: f64,
    /// The logarithm of the variance, which exists even where that underflows.
    log: f64,
    /// The variance of that logarithm.
    doubt: f64,
    /// Whether its values were not all equal.
    has_varied: bool,
}

/// One method's part in a [`Ranking`]. It prints as its name.
#[derive(Clone, Debug)]
pub struct Contender {
    sampling: Sampling,
    adaptation: Option<Choice>,
    rows: Vec<Measurement>,
}

/// The result of a [`Comparison`](crate::Comparison).
///
/// Methods are judged by their variance at the largest n, as it is extrapolated from their last
/// three sizes. Time is left out: it matters only for an integrand that costs about as little as
/// its points.
#[derive(Clone, Debug)]
pub struct Ranking {
    contenders: Vec<Contender>,
    /// The best, and then those that cannot be told from it.
    leaders: Vec<usize>,
    seed: u64,
    evaluations: u64,
    warnings: Vec<Warning>,
}

impl Measurement {
    pub(super) fn new(n: u64, summary: &Summary, time: Duration) -> Self {
        let count = summary.replicate_means().len() as f64;
        let deviation = summary.std_error() * count.sqrt();
        let doubt = 2.0 / (count - 1.0) + summary.excess_kurtosis().unwrap_or(0.0).max(0.0) / count;
        let (variance, seconds) = (deviation * deviation, time.as_secs_f64() / count);
        let (log, has_varied) = (2.0 * deviation.ln(), summary.monte_carlo_std_error() > 0.0);
        Self { n, estimate: summary.mean(), variance, seconds, log, doubt, has_varied }
    }
}

impl Contender {
    pub(super) fn new(
        sampling: Sampling,
        adaptation: Option<Choice>,
        rows: Vec<Measurement>,
    ) -> Self {
        Self { sampling, adaptation, rows }
    }

    /// For the method under [`adapt`](crate::Integration::adapt), the rotation that its pilots chose. Their
    /// cost is not in its measurements.
    pub fn adaptation(&self) -> Option<Choice> {
        self.adaptation
    }

    /// The method.
    pub fn sampling(&self) -> &Sampling {
        &self.sampling
    }

    /// The method's measurements, with the least n first.
    pub fn rows(&self) -> &[Measurement] {
        &self.rows
    }

    /// The slope of log variance against log n, which is -1 for Monte Carlo. `None` unless two
    /// sizes have a positive variance.
    pub fn rate(&self) -> Option<f64> {
        let logs = Vec::from_iter(
            self.rows
                .iter()
                .filter(|row| row.log.is_finite())
                .map(|row| ((row.n as f64).ln(), row.log)),
        );
        let center = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
        let covariance: f64 = logs.iter().map(|(x, y)| (x - center) * y).sum();
        (logs.len() > 1).then(|| {
            covariance / logs.iter().map(|(x, _)| (x - center) * (x - center)).sum::<f64>()
        })
    }

    /// The sizes that it is judged by.
    fn last_rows(&self) -> &[Measurement] {
        &self.rows[self.rows.len().saturating_sub(JUDGED)..]
    }

    /// The logarithm of its variance at `n`, and the variance of that.
    fn score(&self, n: u64) -> (f64, f64) {
        let (rows, rate) = (self.last_rows(), self.rate().unwrap_or(-1.0));
        let logs =
            Vec::from_iter(rows.iter().map(|row| row.log + rate * (n as f64 / row.n as f64).ln()));
        let (count, mean) = (rows.len() as f64, logs.iter().sum::<f64>() / rows.len() as f64);
        // A lattice's variance jumps from one n to the next by more than its sampling error.
        let scatter =
            logs.iter().map(|log| (log - mean) * (log - mean)).sum::<f64>() / (count - 1.0);
        (mean, (rows.iter().map(|row| row.doubt).sum::<f64>() / count).max(scatter) / count)
    }

    /// The linear and the nested scramble of one net have the same variance. Few replicates seldom
    /// show that, since most of the linear one's lies in rare outliers.
    fn equals_in_theory(&self, other: &Self) -> bool {
        let nested = |sampling: &Sampling| {
            let is_full = matches!(
                sampling.randomization(),
                Some(Randomize::LinearMatrix | Randomize::Nested | Randomize::StoredNested)
            );
            is_full.then(|| format!("{:?}", sampling.clone().randomize(Randomize::Nested)))
        };
        self.adaptation == other.adaptation
            && nested(&self.sampling).is_some_and(|own| Some(own) == nested(&other.sampling))
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.sampling, if self.adaptation.is_some() { ", adapt" } else { "" })
    }
}

impl Ranking {
    pub(super) fn new(
        contenders: Vec<Contender>,
        seed: u64,
        evaluations: u64,
        mut warnings: Vec<Warning>,
    ) -> Self {
        let n = largest_n(&contenders);
        let scores = Vec::from_iter(contenders.iter().map(|contender| contender.score(n)));
        let mut leaders = Vec::from_iter(0..contenders.len());
        leaders.sort_by(|&a, &b| scores[a].0.total_cmp(&scores[b].0));
        let (best, (least, doubt)) = (&contenders[leaders[0]], scores[leaders[0]]);
        // A method that missed a rare event has no variance, and would win by that.
        let is_blind = !contenders.iter().flat_map(Contender::last_rows).all(|row| row.has_varied);
        warnings.extend(is_blind.then_some(Warning::NothingToCompare));
        leaders.retain(|&k| {
            is_blind
                || scores[k].0 <= least + MARGIN * (doubt + scores[k].1).sqrt()
                || contenders[k].equals_in_theory(best)
        });
        Self { contenders, leaders, seed, evaluations, warnings }
    }

    /// Every method, in the order given.
    pub fn methods(&self) -> &[Contender] {
        &self.contenders
    }

    /// The method with the least variance. With [nothing to compare](Warning::NothingToCompare), all
    /// the others tie with it.
    pub fn best(&self) -> &Contender {
        &self.contenders[self.leaders[0]]
    }

    /// The others that the measurements cannot tell from it.
    pub fn ties(&self) -> impl Iterator<Item = &Contender> {
        self.leaders[1..].iter().map(|&k| &self.contenders[k])
    }

    /// Which method to use, in a sentence or two.
    pub fn recommendation(&self) -> String {
        if self.warnings.contains(&Warning::NothingToCompare) {
            return format!("No advice: {}.", Warning::NothingToCompare);
        }
        let (best, n) = (self.best(), largest_n(&self.contenders));
        let plain = self
            .contenders
            .iter()
            .find(|contender| contender.sampling.method() == Method::MonteCarlo);
        let merit = match plain.map(|plain| (plain.score(n).0 - best.score(n).0).exp()) {
            _ if best.score(n).0.is_infinite() => "its replicates all agree".into(),
            Some(gain @ 1.5..) => {
                let gain = if gain < 1e3 { format!("{gain:.0}") } else { format!("{gain:.0e}") };
                format!("near n = {n}, Monte Carlo has about {gain} times its variance")
            }
            _ => format!("near n = {n}, it has the least variance"),
        };
        let ties = Vec::from_iter(self.ties().map(|tie| format!("({tie})")));
        let caution = if ties.is_empty() {
            String::new()
        } else {
            format!(" It cannot be told apart from {}.", ties.join(" or "))
        };
        let pilots = best
            .adaptation
            .map(|choice| format!(" Its pilots take {} evaluations more.", choice.evaluations));
        format!("Use ({best}): {merit}.{}{caution}", pilots.unwrap_or_default())
    }

    /// The seed that repeats this trial, all but its times.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The evaluations of the integrand, for all methods together.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Why any of the usual methods was left out, or why there is no advice.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

fn largest_n(contenders: &[Contender]) -> u64 {
    contenders.iter().flat_map(|contender| &contender.rows).map(|row| row.n).max().unwrap_or(1)
}

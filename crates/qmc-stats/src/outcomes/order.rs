//! Figures that depend only on the order of the values.

use qmc_core::{Error, Warning};

use super::{
    Outcomes, check_probability,
    sorted::{self, Side, Sorted},
};
use crate::{Estimate, Summary};

/// A quantile needs about this many values beyond it in each replicate.
const BEYOND: f64 = 4.0;

/// Two intervals that each hold a given share of an output's values (JCGM 101, 7.7).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coverage {
    /// The shortest one. Its length is known far better than its place.
    pub shortest: [f64; 2],
    /// The one with equal shares below it and above it.
    pub symmetric: [f64; 2],
}

/// The share of an output's values in each of some equal bins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Histogram {
    /// One more than the bins. A bin holds its upper edge, and the first its lower edge too.
    pub edges: Vec<f64>,
    /// They add up to less than 1 if a long tail is left out.
    pub shares: Vec<f64>,
}

/// The nearer end to the quantile of probability `p`, and the share on that side of it.
fn tail_of(p: f64) -> (Side, f64) {
    if p > 0.5 { (Side::Upper, 1.0 - p) } else { (Side::Lower, p) }
}

impl Sorted {
    pub(super) fn at(&self, p: f64) -> f64 {
        let (side, share) = tail_of(p);
        self.quantile(side, share)
    }
}

impl Outcomes {
    /// The share of the values on one side of `y`, with its interval.
    fn share(&self, sorted: &Sorted, side: Side, y: f64) -> Summary {
        let (share, replicates) = (sorted.share(side, y), &sorted.replicates);
        let total = replicates.iter().map(|each| each.total).sum::<f64>() / replicates.len() as f64;
        let shares =
            replicates.iter().map(|each| share + (each.mass(side, y) - share * each.total) / total);
        let mut summary = Summary::student(share, shares.collect(), self.run.level);
        if self.run.is_guarded {
            // Counting values is integrating a jump, whose size is the share of one point there.
            let count = sorted.count(side, y);
            let one = if count > 0 { share / count as f64 } else { 1.0 / self.points() };
            let unseen = libm::log(2.0 / (1.0 - self.run.level)) * one;
            summary.widen(summary.reaches().map(|reach| libm::hypot(reach, unseen)));
        }
        summary
    }

    /// The distribution function: the probability of a value at or below `y`.
    ///
    /// # Errors
    ///
    /// If `y` is NaN.
    pub fn cdf(&self, y: f64) -> Result<Estimate, Error> {
        Ok(self.figure(
            self.outputs().map(|output| self.cdf_of(output, y)).collect::<Result<_, _>>()?,
            Vec::new(),
        ))
    }

    /// [`cdf`](Self::cdf) for one output, as a plot of it needs.
    ///
    /// # Errors
    ///
    /// If `y` is NaN, or there is no such output.
    #[doc(hidden)]
    pub fn cdf_of(&self, output: usize, y: f64) -> Result<Summary, Error> {
        self.check_output(output)?;
        if y.is_nan() {
            return Err(Error::invalid("threshold", "it is NaN"));
        }
        let sorted = self.sorted(output);
        // Under exact weights the two sides need not add up to 1, and the smaller is the better known.
        let summary = if self.run.has_exact_weights && sorted.share(Side::Upper, y) < 0.5 {
            self.share(sorted, Side::Upper, y).mapped(|share| 1.0 - share, -1.0)
        } else {
            self.share(sorted, Side::Lower, y)
        };
        Ok(summary.mapped(|share| share.clamp(0.0, 1.0), 1.0))
    }

    /// The least value with at least the probability `p` at or below it.
    ///
    /// It is taken from the values of all replicates together, since the average of their own
    /// quantiles has a bias that more replicates do not lower. The interval holds the values at which
    /// that of the distribution function holds `p` (Woodruff, 1952), so atoms and gaps do no harm.
    ///
    /// # Errors
    ///
    /// Unless `p` lies between 0 and 1.
    pub fn quantile(&self, p: f64) -> Result<Estimate, Error> {
        check_probability(p)?;
        let (side, share) = tail_of(p);
        let (mut outputs, mut warnings) = (Vec::new(), Vec::new());
        for output in self.outputs() {
            let sorted = self.sorted(output);
            let value = sorted.quantile(side, share);
            // At an atom, the share on either side of it may be the one that matters.
            let reach = [value, value.next_down()].map(|y| self.share(sorted, side, y).reach());
            let reach = reach[0].max(reach[1]);
            let ends = [share - reach, share + reach].map(|share| sorted.quantile(side, share));
            let own = sorted.replicates.chunks(1).map(|one| sorted::quantile(one, side, share));
            // A replicate with no weight has no quantile.
            let own = own.map(|own| if own.is_nan() { value } else { own });
            let ends = [ends[0].min(ends[1]), ends[0].max(ends[1])];
            outputs.push(Summary::pooled(value, own.collect(), ends, self.run.level));
            if warnings.is_empty() {
                warnings.extend(self.too_few_beyond(sorted, p));
            }
        }
        Ok(self.figure(outputs, warnings))
    }

    /// A warning if too few values lie beyond the quantile of probability `p`.
    pub(super) fn too_few_beyond(&self, sorted: &Sorted, p: f64) -> Option<Warning> {
        let (n, (side, share)) = (self.mean().n as f64, tail_of(p));
        let mut beyond = share * n;
        if self.run.is_weighted {
            let value = sorted.quantile(side, share);
            let y = if side == Side::Upper { value.next_down() } else { value };
            beyond = sorted.count(side, y) as f64 / sorted.replicates.len() as f64;
        }
        let enough = ((n * BEYOND / beyond) as u64).min(1 << 62).next_power_of_two();
        (beyond < BEYOND).then_some(Warning::FewBeyond { enough })
    }

    /// For each output, the shortest and the symmetric interval that hold the share `p` of its values.
    ///
    /// # Errors
    ///
    /// Unless `p` lies between 0 and 1.
    pub fn coverage(&self, p: f64) -> Result<Vec<Coverage>, Error> {
        check_probability(p)?;
        let coverage = |output| {
            let sorted = self.sorted(output);
            let symmetric =
                [Side::Lower, Side::Upper].map(|side| sorted.quantile(side, (1.0 - p) / 2.0));
            Coverage { shortest: shortest(sorted, p), symmetric }
        };
        Ok(self.outputs().map(coverage).collect())
    }

    /// A histogram of one output. It leaves out the last 0.1% of a tail that is long.
    ///
    /// # Errors
    ///
    /// If there is no such output, or unless there are from 1 to 2^20 bins.
    pub fn histogram(&self, output: usize, bins: usize) -> Result<Histogram, Error> {
        self.check_output(output)?;
        Error::check_size("number of bins", bins as u64, 1 << 20, "use fewer")?;
        let sorted = self.sorted(output);
        let [least, low, high, most] = [0.0, 0.001, 0.999, 1.0].map(|p| sorted.at(p));
        let is_near = |gap: f64| low == high || gap <= (high - low) / 4.0;
        let mut low_edge = if is_near(low - least) { least } else { low };
        let mut high_edge = if is_near(most - high) { most } else { high };
        if low_edge == high_edge {
            let margin = if low == 0.0 { 0.5 } else { low.abs() / 2.0 };
            (low_edge, high_edge) = (low - margin, high + margin);
        }
        let edge = |k: usize| {
            let part = k as f64 / bins as f64;
            (1.0 - part) * low_edge + part * high_edge
        };
        let edges = Vec::from_iter((0..=bins).map(edge));
        let below = |k: usize| {
            sorted.share(Side::Lower, if k == 0 { edges[0].next_down() } else { edges[k] })
        };
        Ok(Histogram { shares: (0..bins).map(|k| below(k + 1) - below(k)).collect(), edges })
    }

    fn check_output(&self, output: usize) -> Result<(), Error> {
        if self.outputs().contains(&output) {
            return Ok(());
        }
        Err(Error::invalid("output", format!("it is number {output} of {:?}", self.outputs())))
    }
}

/// Tries shares below the interval on a grid, and then on finer ones around the best.
fn shortest(sorted: &Sorted, p: f64) -> [f64; 2] {
    const STEPS: u32 = 64;
    let starting_at = |below: f64| {
        let low = sorted.quantile(Side::Lower, below);
        // All of an atom at the lower end is inside.
        [low, sorted.quantile(Side::Lower, sorted.share(Side::Lower, low.next_down()) + p)]
    };
    let (mut best_share, mut best) = (0.0, starting_at(0.0));
    // At the last of these, the share below the lower end is still no more than 1 - p.
    let most = 1.0 - p + 1e-12;
    let (mut first, mut last) = (0.0, most);
    for _ in 0..3 {
        let step = (last - first) / f64::from(STEPS);
        for below in (0..=STEPS).map(|k| first + step * f64::from(k)) {
            let ends = starting_at(below);
            if ends[1] - ends[0] < best[1] - best[0] {
                (best_share, best) = (below, ends);
            }
        }
        (first, last) = ((best_share - step).max(0.0), (best_share + step).min(most));
    }
    best
}

//! Figures that depend only on the order of the values.

use qmc_core::{Error, Warning};

use super::{
    Outcomes, check_probability,
    sorted::{self, Side, Sorted},
};
use crate::{Estimate, Summary, guards::unseen_points};

/// A quantile needs about this many values beyond it in each replicate. With fewer, the replicates' counts
/// are too coarse and skewed for Student's interval. It is a judgement, and
/// `cargo xtask study honesty --only outcomes` checks that quantiles then cover or warn.
const BEYOND: f64 = 4.0;
/// The n that a warning suggests is at most this, so that rounding it up cannot overflow.
const MOST_SUGGESTED_N: u64 = 1 << 62;

const MOST_BINS: u64 = 1 << 20;
/// A histogram may leave out the values beyond these quantiles.
const HISTOGRAM_QUANTILES: [f64; 2] = [0.001, 0.999];
/// It does so if they would widen it by more than this share, and so squeeze the rest into few bins.
const LONG_TAIL: f64 = 0.25;

/// The search for the shortest interval makes this many rounds, each on a grid of this many steps. They
/// fix the share below the interval to one part in 65536 of its range.
const SEARCH_ROUNDS: usize = 3;
const SEARCH_STEPS: u32 = 64;
/// The search goes this far past 1 - p, so that rounding cannot hide the last interval.
const SEARCH_SLACK: f64 = 1e-12;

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

/// A warning if too few values lie `beyond` a quantile, in each replicate of `n` points.
pub(super) fn few_beyond(n: f64, beyond: f64) -> Option<Warning> {
    let enough = ((n * BEYOND / beyond) as u64).min(MOST_SUGGESTED_N).next_power_of_two();
    (beyond < BEYOND).then_some(Warning::FewBeyond { enough })
}

impl Sorted {
    /// The quantile of probability `p`, counted from the nearer end, where the weights are known best.
    pub(super) fn at(&self, p: f64) -> f64 {
        let (side, share) = tail_of(p);
        self.quantile(side, share)
    }
}

impl Outcomes {
    /// The share of the values on one side of `y`, with its interval.
    fn share(&self, sorted: &Sorted, side: Side, y: f64) -> Summary {
        let share = sorted.share(side, y);
        let replicates = &sorted.replicates;
        // The share is a ratio, so each replicate gives its linearized value, as in the delta method.
        let total = replicates.iter().map(|each| each.total).sum::<f64>() / replicates.len() as f64;
        let shares =
            replicates.iter().map(|each| share + (each.mass(side, y) - share * each.total) / total);
        let mut summary = Summary::student(share, shares.collect(), self.run.level);
        if self.run.is_guarded {
            // Counting values is integrating a jump, whose size is the share of one point there.
            let count = sorted.count(side, y);
            let one = if count > 0 { share / count as f64 } else { 1.0 / self.points() };
            let unseen = unseen_points(self.run.level) * one;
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
        let mut outputs = Vec::new();
        let mut warnings = Vec::new();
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
        let n = self.mean().n as f64;
        let (side, share) = tail_of(p);
        let mut beyond = share * n;
        if self.run.is_weighted {
            // Importance sampling puts more points in a tail than its share says, so they are counted.
            let value = sorted.quantile(side, share);
            let y = if side == Side::Upper { value.next_down() } else { value };
            beyond = sorted.count(side, y) as f64 / sorted.replicates.len() as f64;
        }
        few_beyond(n, beyond)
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
        Error::check_size("number of bins", bins as u64, MOST_BINS, "use fewer")?;
        let sorted = self.sorted(output);
        let [least, most] = [0.0, 1.0].map(|p| sorted.at(p));
        let [low, high] = HISTOGRAM_QUANTILES.map(|p| sorted.at(p));
        let is_near = |gap: f64| low == high || gap <= LONG_TAIL * (high - low);
        let mut low_edge = if is_near(low - least) { least } else { low };
        let mut high_edge = if is_near(most - high) { most } else { high };
        if low_edge == high_edge {
            // All values are equal, and the bins still need some width.
            let margin = if low == 0.0 { 0.5 } else { low.abs() / 2.0 };
            low_edge = low - margin;
            high_edge = high + margin;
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

/// The shortest interval that holds the share `p`. It tries shares below the interval on a grid, and then
/// on finer ones around the best.
fn shortest(sorted: &Sorted, p: f64) -> [f64; 2] {
    let starting_at = |below: f64| {
        let low = sorted.quantile(Side::Lower, below);
        // All of an atom at the lower end is inside.
        [low, sorted.quantile(Side::Lower, sorted.share(Side::Lower, low.next_down()) + p)]
    };
    let mut best_share = 0.0;
    let mut best = starting_at(0.0);
    // At the last of these, the share below the lower end is still no more than 1 - p.
    let most = 1.0 - p + SEARCH_SLACK;
    let mut first = 0.0;
    let mut last = most;
    for _ in 0..SEARCH_ROUNDS {
        let step = (last - first) / f64::from(SEARCH_STEPS);
        for below in (0..=SEARCH_STEPS).map(|k| first + step * f64::from(k)) {
            let ends = starting_at(below);
            if ends[1] - ends[0] < best[1] - best[0] {
                best_share = below;
                best = ends;
            }
        }
        first = (best_share - step).max(0.0);
        last = (best_share + step).min(most);
    }
    best
}

//! Figures that are means of some function of the values. A tally of results makes each, so the
//! guards apply to them.

use qmc_core::{Error, Warning};

use super::{Outcomes, check_probability};
use crate::{Estimate, Guards, Importance, Plan, Summary, guards::unseen_points};

/// In a run with fewer values than this, the guards have too few spacings to fit the tail of the squares.
const FEW_VALUES: f64 = 2048.0;
/// The shape of that tail is taken to be at most this, at which an unseen square is expected to be
/// about seven times the largest. At 0.75, a sixth of the intervals from 160 values of Fréchet's law with
/// the shape 2.5 fall short, and at 0.9 those of an exponential law reach twice its deviation.
const MOST_SHAPE: f64 = 0.85;

/// What the squares beyond the largest of a few may add to their mean.
///
/// Squares have a natural origin, so Hill's estimator applies. It takes far fewer values than a fit to their
/// spacings, though it makes a light tail look somewhat heavier than it is.
fn unseen_by_few(mut squares: Vec<f64>, level: f64) -> f64 {
    squares.sort_unstable_by(|a, b| b.total_cmp(a));
    let count = squares.len() as f64;
    let tail = &squares[..=(count.sqrt() as usize).min(squares.len() - 1)];
    let threshold = tail[tail.len() - 1];
    let logs = tail.iter().map(|square| libm::log(square / threshold));
    let shape = (logs.sum::<f64>() / (tail.len() - 1) as f64).min(MOST_SHAPE);
    unseen_points(level) / count * squares[0] * shape / (1.0 - shape)
}

/// How the values of one output are brought to about unit size, before they are squared.
struct Standardizer {
    center: f64,
    /// A power of 2, so that multiplying by it rounds nothing.
    factor: f64,
}

impl Outcomes {
    /// The mean of `term(output, value)` for each output.
    fn mean_of(&self, term: impl Fn(usize, f64) -> f64) -> Result<Estimate, Error> {
        let run = &self.run;
        let outputs = self.outputs().len();
        let guards = if run.is_guarded { Guards::Values } else { Guards::Off };
        let mut plan = Plan::new().seed(self.mean().seed).level(run.level).guards(guards);
        if run.is_weighted {
            let is_exact = run.has_exact_weights;
            plan = plan.importance(if is_exact {
                Importance::Exact
            } else {
                Importance::SelfNormalized
            });
        }
        let width = outputs + usize::from(run.is_weighted);
        let mut tally = plan.tally_results(width)?;
        let mut rows = Vec::new();
        for (&(replicate, index), piece) in &run.values.0 {
            let len = piece.len() / run.width;
            rows.resize(len * width, 0.0);
            for (output, column) in piece.chunks(len).take(outputs).enumerate() {
                let cells = rows.chunks_exact_mut(width).zip(column);
                cells.for_each(|(row, &value)| row[output] = term(output, value));
            }
            if run.is_weighted {
                let cells = rows.chunks_exact_mut(width).zip(&piece[piece.len() - len..]);
                cells.for_each(|(row, &log)| row[outputs] = log);
            }
            tally.record(replicate, index, &rows)?;
        }
        tally.estimate()
    }

    /// The standard deviation.
    ///
    /// # Errors
    ///
    /// [`Error::Overflow`] if the values are too far apart for `f64`.
    pub fn std(&self) -> Result<Estimate, Error> {
        let means = self.mean().outputs();
        // In units of about the spread, no square overflows or underflows.
        let standardizer = |(output, mean): (usize, &Summary)| {
            let center = mean.mean();
            // The first piece of the values is enough to tell their size.
            let pieces = self.run.values.pieces(0, output, self.run.width).take(1);
            let distances =
                pieces.flat_map(|(_, values)| values).map(|value| (value - center).abs());
            let farthest = distances.filter(|distance| distance.is_normal()).reduce(f64::max);
            let unit = farthest.map_or(1.0, |distance| libm::exp2(libm::log2(distance).floor()));
            Standardizer { center, factor: 1.0 / unit }
        };
        let scales = Vec::from_iter(means.iter().enumerate().map(standardizer));
        let square = |output: usize, value: f64| {
            let Standardizer { center, factor } = scales[output];
            let distance = (value - center) * factor;
            distance * distance
        };
        let mut squares = self.mean_of(square)?;
        if self.run.is_guarded && !self.run.is_weighted && self.points() < FEW_VALUES {
            for (output, summary) in squares.outputs.iter_mut().enumerate() {
                let replicates = 0..self.mean().replicates();
                let values = replicates.flat_map(|replicate| self.values(replicate, output));
                let all = Vec::from_iter(values.map(|value| square(output, value)));
                summary.widen([0.0, unseen_by_few(all, self.run.level)]);
            }
        }
        let root = |(square, &Standardizer { factor, .. }): (&Summary, &Standardizer)| {
            let slope = if square.value() > 0.0 { 0.5 / square.value().sqrt() } else { 0.0 };
            square.mapped(|square| square.max(0.0).sqrt() / factor, slope / factor)
        };
        // If the mean of the squares may not exist, it is the output's variance that looks infinite.
        let warnings = squares.warnings.iter().filter_map(|warning| match warning.clone() {
            Warning::MeanMayNotExist { outputs } => Some(Warning::InfiniteVariance { outputs }),
            few @ Warning::FewPoints { .. } => Some(few),
            _ => None,
        });
        let constants =
            self.mean().warnings.iter().filter(|each| matches!(each, Warning::Constant { .. }));
        let warnings = warnings.chain(constants.cloned()).collect();
        Ok(self.figure(squares.outputs.iter().zip(&scales).map(root).collect(), warnings))
    }

    /// The expected shortfall, or conditional value at risk: the mean of the tail beyond the quantile
    /// of probability `p`. That is the upper tail if `p` is at least 1/2, and otherwise the lower.
    ///
    /// Of an atom at the quantile, just enough is counted to give the tail its probability.
    ///
    /// # Errors
    ///
    /// Unless `p` lies between 0 and 1, and [`Error::Overflow`].
    pub fn shortfall(&self, p: f64) -> Result<Estimate, Error> {
        check_probability(p)?;
        let is_upper = p >= 0.5;
        let sign = if is_upper { 1.0 } else { -1.0 };
        let share = if is_upper { 1.0 - p } else { p };
        // The shortfall is q + E (Y - q)⁺ / (1 - p), in which an error in the quantile q cancels to
        // first order. So only the mean excess needs an interval.
        let quantiles = Vec::from_iter(self.outputs().map(|output| self.sorted(output).at(p)));
        let excesses =
            self.mean_of(|output, value| (sign * (value - quantiles[output])).max(0.0))?;
        let shortfall = |(excess, quantile): (&Summary, &f64)| {
            excess.mapped(|excess| quantile + sign * excess / share, sign / share)
        };
        let is_about_the_tail = |warning: &&Warning| {
            matches!(
                warning,
                Warning::FewPoints { .. }
                    | Warning::InfiniteVariance { .. }
                    | Warning::MeanMayNotExist { .. }
            )
        };
        let mut warnings =
            Vec::from_iter(excesses.warnings.iter().filter(is_about_the_tail).cloned());
        warnings
            .extend(self.outputs().find_map(|output| self.too_few_beyond(self.sorted(output), p)));
        Ok(self.figure(excesses.outputs.iter().zip(&quantiles).map(shortfall).collect(), warnings))
    }
}

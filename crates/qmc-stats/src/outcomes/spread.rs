//! Figures that are means of some function of the values. A tally of results makes each, so the
//! guards apply to them.

use qmc_core::{Error, Warning};

use super::{Outcomes, check_probability};
use crate::{Estimate, Guards, Importance, Plan, Summary};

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
        let squares = self.mean_of(|output, value| {
            let Standardizer { center, factor } = scales[output];
            let distance = (value - center) * factor;
            distance * distance
        })?;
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

//! Far quantiles and shortfalls, by importance sampling that is aimed at them.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Sampler, Warning};

use crate::{
    Estimate, Guards, Plan,
    adaptation::{End, Level, TailFit},
    outcomes::{FarOutcomes, Figure, WeightedLosses, check_probability},
    plan::Restate,
    results::KeptRun,
};

/// The least probability of a tail. Coordinates near 1 are 1e-16 apart, which is 1e-4 of this.
const LEAST_SHARE: f64 = 1e-12;
/// The rounding of a probability such as 1 - 1e-12 may move its tail by this factor.
const ROUNDING: f64 = 0.999;

/// Where to sample for some quantiles and shortfalls of each output of a model. It serves the facade's
/// `Study`, and may change in any release.
///
/// Each tail of each output has a mixture of its own, which all its levels share. The
/// [applied](Self::apply) integrand gives a loss and a weight for each component. A
/// [prepared](Self::prepare) plan keeps those, and reports the figures in place of their means.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct TailSampling {
    quantiles: Vec<f64>,
    shortfalls: Vec<f64>,
    /// In order of output, and then the lower tail before the upper.
    fits: Vec<TailFit>,
}

/// Whether a probability stands for an upper tail, and the probability of that tail.
fn tail_of(p: f64) -> (bool, f64) {
    if p >= 0.5 { (true, 1.0 - p) } else { (false, p) }
}

impl TailSampling {
    /// Checks the probabilities of the quantiles and of the shortfalls.
    ///
    /// # Errors
    ///
    /// If there are none, or one is not at least 1e-12 from both 0 and 1.
    pub fn check(quantiles: &[f64], shortfalls: &[f64]) -> Result<(), Error> {
        if quantiles.is_empty() && shortfalls.is_empty() {
            let reason = "none was given; give that of a quantile or a shortfall, such as 0.999";
            return Err(Error::invalid("probability", reason));
        }
        for &p in quantiles.iter().chain(shortfalls) {
            check_probability(p)?;
            if tail_of(p).1 < ROUNDING * LEAST_SHARE {
                let reason = format!(
                    "it is {p:?}, and must be at least {LEAST_SHARE:e} from 0 and 1, since the \
                     points have too few digits further out"
                );
                return Err(Error::invalid("probability", reason));
            }
        }
        Ok(())
    }

    /// Runs the pilots. The plan gives the seed and the guards.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check), and if the points are not randomized or have another dimension.
    pub fn learn(
        model: &dyn Integrand,
        quantiles: &[f64],
        shortfalls: &[f64],
        plan: &Plan,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        Self::check(quantiles, shortfalls)?;
        let levels_of = |is_upper: bool| {
            let mut all = Vec::from_iter(quantiles.iter().chain(shortfalls).copied());
            all.retain(|&p| tail_of(p).0 == is_upper);
            all.sort_by(f64::total_cmp);
            all.dedup();
            let level =
                |p: f64| Level { share: tail_of(p).1, has_shortfall: shortfalls.contains(&p) };
            Vec::from_iter(all.into_iter().map(level))
        };
        let mut fits = Vec::new();
        for output in 0..model.outputs() {
            for is_upper in [false, true] {
                let levels = levels_of(is_upper);
                if !levels.is_empty() {
                    let end = End { output, is_upper };
                    fits.push(TailFit::learn(model, end, &levels, plan, sampler)?);
                }
            }
        }
        Ok(Self { quantiles: quantiles.into(), shortfalls: shortfalls.into(), fits })
    }

    /// The evaluations of the model that each point takes.
    pub fn runs(&self) -> usize {
        self.fits.iter().map(TailFit::parts).sum()
    }

    /// The most evaluations that each point takes for one tail of one output.
    pub fn most_runs_for_a_tail(&self) -> usize {
        self.fits.iter().map(TailFit::parts).max().unwrap_or(1)
    }

    /// The integrand to run. `model` must be the one that this was learnt from.
    pub fn apply<'a>(&'a self, model: &'a dyn Integrand) -> impl Integrand + 'a {
        Aimed { sampling: self, model }
    }

    /// The plan for that integrand. Its estimate has each quantile for every output, and then each
    /// shortfall for every output. It counts the pilots, and any tolerance applies to all of its figures.
    pub fn prepare(&self, plan: Plan) -> Plan {
        let sampling = self.clone();
        let asked = plan.clone();
        let restate = Restate::new(move |means| sampling.figures(means, &asked));
        // The means of the losses and of the weights are not reported, so they need no guards.
        Plan { restate: Some(restate), ..plan.keep(true).guards(Guards::Off) }
    }

    fn figures(&self, mut estimate: Estimate, plan: &Plan) -> Result<Estimate, Error> {
        let run = estimate.kept.take().expect("the plan keeps its values");
        estimate.warnings.retain(|warning| {
            matches!(
                warning,
                Warning::UnbalancedSize { .. }
                    | Warning::UnbalancedStart { .. }
                    | Warning::OneReplicate
            )
        });
        let asked = Vec::from_iter(self.quantiles.iter().chain(&self.shortfalls));
        let mut by_level = vec![Vec::new(); asked.len()];
        let mut first_part = 0;
        for fit in &self.fits {
            let outcomes = outcomes_of(&run, first_part..first_part + fit.parts(), plan);
            first_part += fit.parts();
            for (number, &&p) in asked.iter().enumerate() {
                let (is_upper, share) = tail_of(p);
                if is_upper != fit.end.is_upper {
                    continue;
                }
                let level = outcomes.at(share, fit.blind_spots(share));
                let is_quantile = number < self.quantiles.len();
                let Figure { summary, warnings } =
                    if is_quantile { level.quantile()? } else { level.shortfall()? };
                let sign = fit.end.sign();
                // Adding 0 turns -0 into 0.
                by_level[number].push(summary.mapped(|loss| sign * loss + 0.0, sign));
                for warning in warnings {
                    add_warning(&mut estimate.warnings, warning, fit.end.output);
                }
            }
        }
        estimate.outputs = by_level.concat();
        Ok(estimate.with_pilot(self.fits.iter().map(|fit| fit.evaluations).sum()))
    }
}

/// The losses and weights of some components, each of which has two columns in the run.
fn outcomes_of(run: &KeptRun, parts: std::ops::Range<usize>, plan: &Plan) -> FarOutcomes {
    let of_replicate = |replicate: usize| {
        let column = |number: usize| run.values.column(replicate, number, run.width);
        let of_part = |part: usize| WeightedLosses {
            losses: column(2 * part),
            weights: column(2 * part + 1),
        };
        parts.clone().map(of_part).collect()
    };
    FarOutcomes::new((0..run.means.replicates()).map(of_replicate).collect(), plan)
}

/// Adds a warning about one figure of an output, unless another figure has given it.
fn add_warning(warnings: &mut Vec<Warning>, mut warning: Warning, output: usize) {
    match &mut warning {
        Warning::Constant { outputs } | Warning::MeanMayNotExist { outputs } => {
            *outputs = vec![output]
        }
        Warning::TailIncomplete { output: own } => *own = output,
        _ => {}
    }
    if !warnings.contains(&warning) {
        warnings.push(warning);
    }
}

struct Aimed<'a> {
    sampling: &'a TailSampling,
    model: &'a dyn Integrand,
}

impl Integrand for Aimed<'_> {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let len = points.len();
        let columns = values.reshape(len, self.outputs(), Layout::Columns);
        let parts =
            self.sampling.fits.iter().flat_map(|fit| (0..fit.parts()).map(move |k| (fit, k)));
        let mut evaluations = 0;
        for ((fit, part), pair) in parts.zip(columns.chunks_mut(2 * len.max(1))) {
            let (losses, weights) = pair.split_at_mut(len);
            evaluations += fit.evaluate(self.model, part, points, losses, weights)?;
        }
        values.set_averaged(evaluations, Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        2 * self.sampling.runs()
    }
}

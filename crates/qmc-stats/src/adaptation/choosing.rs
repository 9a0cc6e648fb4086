//! Choosing among all kinds of change, with pilots only for those that can help.
//!
//! One stage of plain points gives their *efficiency*: their effective sample size, as a share of their number,
//! if each were weighted by the size of the integrand. It is near 1 for a flat integrand and near 0 for a peak.
//!
//! | Efficiency | Rotation | Mixture, in up to 32 dimensions | Map of the axes |
//! |---|---|---|---|
//! | tiny | only where no mixture can be fitted | yes | yes |
//! | small | yes | yes | with the mixture, or for a product |
//! | moderate | yes | unless a rotation has won | with the mixture, or for a product |
//! | large | yes | no | for a product |
//! | nearly 1 | yes | no | no |

use qmc_core::{Error, Integrand, Sampler};

use super::{
    Adaptation,
    explorer::Explorer,
    peaks::{self, Survey},
    proposal::Proposal,
    rotation::{self, Goal, Turn},
};
use crate::Plan;

/// Weights must gain this many times more than their trial itself asks. They make an integrand rougher, so its
/// error falls more slowly with n, and a narrow win in a short trial is often a loss in the run.
const HEAD_START: f64 = 6.0;

/// The kinds of change that a run can take. This serves the facade, and may change in any release.
#[derive(Clone, Copy, Debug)]
pub struct Allowed<'a> {
    /// Whether the values may have weights, as they do under a map towards peaks.
    pub weights: bool,
    /// Sobol' points for the pilots of a rotation, or `None` if the run cannot gain from one.
    pub rotation: Option<&'a Sampler>,
    /// Whether a value may be the mean along a line.
    pub lines: bool,
    /// Whether the change must serve quantiles too.
    pub quantiles: bool,
}

/// What came of the choice, beside the proposal.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Selection {
    pub(super) turn: Option<Turn>,
    /// The variance of plain points over the proposal's, if they met in a trial.
    pub(super) proposal_gain: Option<f64>,
    /// Whether it was chosen among all kinds, and not by [`Adaptation::find_peaks`] alone.
    pub(super) is_of_all_kinds: bool,
}

impl Adaptation {
    /// Learns the best of the changes that are `allowed`: those of [`find_peaks`](Self::find_peaks), a rotation,
    /// or none. This serves the facade, and may change in any release.
    ///
    /// # Errors
    ///
    /// Those of [`find_peaks`](Self::find_peaks).
    #[doc(hidden)]
    pub fn choose(
        self,
        function: &dyn Integrand,
        plan: &Plan,
        sampler: &Sampler,
        allowed: Allowed<'_>,
    ) -> Result<Self, Error> {
        let plain = self.unmoved();
        let weighted = plain.weighted(function);
        let mut explorer = Explorer::new(&weighted, plan, sampler)?;
        let mut chosen = plain.clone();
        chosen.selection.is_of_all_kinds = true;
        if !allowed.weights {
            chosen.selection.turn = chosen.learn_turn(function, plan, allowed)?;
            return Ok(chosen);
        }

        let Some(survey) = Survey::of(&mut explorer)? else {
            return Ok(plain.clone().with_nothing_found(&explorer));
        };
        let turn = if survey.wants_a_mixture_alone() {
            None
        } else {
            chosen.learn_turn(function, plan, allowed)?
        };
        let fit = if survey.may_gain_from_weights(&mut explorer, turn.is_some()) {
            let head_start = HEAD_START * turn.as_ref().map_or(1.0, |turn| turn.gain);
            peaks::fit(&mut explorer, survey, plain.domain.is_some(), head_start)?
        } else {
            survey.unmoved()
        };
        chosen.has_found_nothing = false;
        chosen = chosen.with_peaks(&mut explorer, fit, plan)?;
        chosen.selection.turn = turn.filter(|_| chosen.proposal == Proposal::Uniform);
        Ok(chosen)
    }

    /// Learns a rotation, and counts its pilots. They have a seed of their own, so they leave the others as
    /// they would be alone.
    fn learn_turn(
        &mut self,
        function: &dyn Integrand,
        plan: &Plan,
        allowed: Allowed<'_>,
    ) -> Result<Option<Turn>, Error> {
        let Some(sampler) = allowed.rotation else { return Ok(None) };
        let (turn, evaluations) = {
            let integrand = self.apply(function);
            let mut explorer = Explorer::new(&integrand, plan, sampler)?.named("rotation");
            // Lines are few, and would meet the rare outcomes of an input too seldom.
            let may_have_lines =
                allowed.lines && self.domain.is_none() && function.rare_outcomes().is_empty();
            let goal = Goal { has_quantiles: allowed.quantiles, may_have_lines };
            (rotation::learn(&mut explorer, goal)?, explorer.evaluations())
        };
        self.evaluations += evaluations;
        Ok(turn)
    }
}

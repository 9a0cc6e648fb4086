//! Changes of variables that are learnt from pilot points, and then frozen.

mod applied;
mod audit;
mod axes;
mod choosing;
mod climbing;
mod domain;
mod events;
mod explorer;
mod fitting;
mod frame;
mod mixture;
mod peaks;
mod proposal;
mod ranks;
mod reach;
mod rotation;
#[cfg(feature = "serde")]
mod stored;
mod summits;
mod tails;

use std::sync::Arc;

use qmc_core::{Error, Integrand, Sampler, Warning};

pub(crate) use self::tails::{End, Level, TailFit};
use self::{
    applied::{Applied, Weighted},
    audit::Audit,
    choosing::Selection,
    domain::Domain,
    explorer::{Explorer, Sample},
    peaks::{Outcome, PeakFit, Survey},
    proposal::Proposal,
    reach::Breakdown,
};
pub use self::{
    choosing::Allowed,
    rotation::{Rotation, ScriptPass, ScriptPilots},
    summits::Summits,
};
use crate::{Change, Choice, Estimate, Guards, Plan};

/// The multiples of the golden ratio, modulo 1, spread evenly with no pattern.
const GOLDEN: f64 = 0.618033988749895;

/// A change of variables that makes a hard integral easy: one over any box, with sharp peaks, or of a
/// rare event.
///
/// It is learnt from pilot points, which enter no estimate. The replicates that follow are fresh, so
/// their mean is unbiased and the [guards](Plan::guards) apply. The same seed learns the same change.
///
/// Unless the plan's guards are off, the pilots also look for what their first fit has lost, and fit that too.
///
/// [`prepare`](Self::prepare) gives the plan to run and [`apply`](Self::apply) its integrand, and
/// [`finish`](Self::finish) completes the estimate.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "stored::Stored", into = "stored::Stored"))]
pub struct Adaptation {
    domain: Option<Domain>,
    proposal: Proposal,
    /// For an event, the most likely point of each part of it that was found.
    likeliest: Option<Vec<Vec<f64>>>,
    evaluations: u64,
    has_found_nothing: bool,
    audit: Audit,
    selection: Selection,
}

impl Adaptation {
    /// The version of the pilots. It rises with each release in which a seed learns another change of
    /// variables, so that saved work can tell whether learning again would give the one that it used.
    pub const VERSION: u32 = 3;

    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Learns a map for the integral of `function` over a box, volume included. The function takes points of the
    /// box, and each pair of `limits` may be infinite.
    ///
    /// Equal limits give 0, and each reversed pair changes the sign. Along an infinite side, scans of
    /// the function find its location, its scale, and how slowly it decays.
    ///
    /// # Errors
    ///
    /// Unless each coordinate has two limits, and none is NaN.
    pub fn over(function: &dyn Integrand, limits: &[[f64; 2]]) -> Result<Self, Error> {
        let fit = Domain::learn(function, limits)?;
        Ok(Self {
            domain: Some(fit.domain),
            evaluations: fit.evaluations,
            has_found_nothing: !fit.is_seen,
            audit: Audit { is_amended: fit.is_amended, ..Audit::default() },
            ..Self::new()
        })
    }

    /// Checks the map of a domain against points all over it. The scans see only lines, so a peak may lie
    /// between them. If one does, it gets a component of a mixture. The plan gives the seed and the guards.
    ///
    /// [`find_peaks`](Self::find_peaks) makes this check too, so call only one of the two.
    ///
    /// # Errors
    ///
    /// If no seed is given, and the system has none to give.
    pub fn check_domain(self, function: &dyn Integrand, plan: &Plan) -> Result<Self, Error> {
        if !self.is_unbounded() || self.has_found_nothing {
            return Ok(self);
        }
        let plain = self.clone();
        let integrand = plain.weighted(function);
        let mut explorer = Explorer::without_sampler(&integrand, plan)?;
        let fit = PeakFit::uniform(&mut explorer, plan.guards != Guards::Off)?;
        self.with_peaks(&mut explorer, fit, plan)
    }

    /// Whether its domain has a side with a map that was learnt.
    fn is_unbounded(&self) -> bool {
        self.domain.as_ref().is_some_and(Domain::is_learnt)
    }

    /// Also learns where the integrand lies.
    ///
    /// The pilots fit a smooth map of each axis, and in up to 32 dimensions a mixture of Gaussian or t
    /// components with fitted means and covariances. Short trial runs then pick the better one, or
    /// neither. The plan gives the seed.
    ///
    /// # Errors
    ///
    /// If the points are not randomized or have another dimension, or if the plan has weights.
    pub fn find_peaks(
        self,
        function: &dyn Integrand,
        plan: &Plan,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        let plain = self.unmoved();
        let integrand = plain.weighted(function);
        let mut explorer = Explorer::new(&integrand, plan, sampler)?;
        let Some(survey) = Survey::of(&mut explorer)? else {
            return Ok(plain.clone().with_nothing_found(&explorer));
        };
        let fit = peaks::fit(&mut explorer, survey, plain.domain.is_some(), 1.0)?;
        Self { has_found_nothing: false, ..plain.clone() }.with_peaks(&mut explorer, fit, plan)
    }

    /// The map of its domain alone.
    fn unmoved(self) -> Self {
        let audit = Audit { is_amended: self.audit.is_amended, ..Audit::default() };
        Self { proposal: Proposal::Uniform, audit, selection: Selection::default(), ..self }
    }

    fn with_nothing_found(self, explorer: &Explorer<'_>) -> Self {
        Self {
            has_found_nothing: true,
            evaluations: self.evaluations + explorer.evaluations(),
            ..self
        }
    }

    /// Checks a fit, and takes its proposal.
    fn with_peaks(
        mut self,
        explorer: &mut Explorer<'_>,
        mut fit: PeakFit,
        plan: &Plan,
    ) -> Result<Self, Error> {
        // Plain points on a bounded domain have moved away from nothing.
        if fit.proposal != Proposal::Uniform || self.is_unbounded() {
            if plan.guards != Guards::Off {
                let unbounded = self.domain.as_ref().filter(|domain| domain.is_learnt());
                let outcome = peaks::check(explorer, &mut fit, unbounded)?;
                self.audit.is_amended |= outcome != Outcome::NothingLost;
                self.audit.blind_spots.has_lost_a_peak = outcome != Outcome::NothingLost;
                self.audit.blind_spots.has_unmeasured_part = outcome == Outcome::Incomplete;
            }
            let log_sizes = fit.sizes.logs(&fit.sample.values);
            let is_failure = |value: &f64| !value.is_finite();
            match reach::find(explorer, &fit.proposal, &fit.sample, &log_sizes, is_failure)? {
                Breakdown::NotOurs => {}
                Breakdown::HoldWithin(reach) => self.audit.reach = Some(reach),
                Breakdown::Unavoidable => {
                    self.audit.is_amended |= fit.proposal != Proposal::Uniform;
                    fit.proposal = Proposal::Uniform;
                }
            }
            self.selection.proposal_gain = fit.gain.filter(|_| fit.proposal != Proposal::Uniform);
            self.proposal = fit.proposal;
            self.note_blind_spots(&fit.sample, &log_sizes);
        }
        self.evaluations += explorer.evaluations();
        Ok(self)
    }

    fn note_blind_spots(&mut self, sample: &Sample, log_sizes: &[f64]) {
        self.audit.blind_spots.spots =
            audit::blind_spots(sample, log_sizes, &self.proposal, self.audit.reach);
    }

    /// Learns where to sample for the probability that the one output of `margin` is below 0.
    ///
    /// In standard normal coordinates, it lowers a threshold on the margin in stages, and fits a mixture
    /// to the points below each (the cross-entropy method). A margin that falls steadily towards the
    /// event leads it there.
    ///
    /// # Errors
    ///
    /// Those of [`find_peaks`](Self::find_peaks), and unless there is one output.
    pub fn for_event(
        margin: &dyn Integrand,
        plan: &Plan,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        if margin.outputs() != 1 {
            return Err(Error::invalid("margin of an event", "it must be one number"));
        }
        let mut explorer = Explorer::new(margin, plan, sampler)?;
        let fit = events::learn(&mut explorer, plan.guards != Guards::Off)?;
        let mut adaptation = Self {
            has_found_nothing: fit.likeliest.is_empty(),
            proposal: fit.proposal,
            likeliest: Some(fit.likeliest),
            ..Self::new()
        };
        if adaptation.proposal != Proposal::Uniform {
            let audit = &mut adaptation.audit;
            audit.is_amended = fit.is_amended;
            audit.blind_spots.is_event = true;
            audit.blind_spots.has_unmeasured_part = fit.is_incomplete;
            // From here on, the values are those of the integrand: the event's indicator.
            let mut sample = fit.sample;
            for value in sample.values.iter_mut().filter(|margin| !margin.is_nan()) {
                *value = f64::from(*value < 0.0);
            }
            let log_size = |&hit: &f64| if hit == 1.0 { 0.0 } else { f64::NEG_INFINITY };
            let log_sizes = Vec::from_iter(sample.values.iter().map(log_size));
            let is_failure = |margin: &f64| margin.is_nan();
            if let Breakdown::HoldWithin(reach) =
                reach::find(&mut explorer, &adaptation.proposal, &sample, &log_sizes, is_failure)?
            {
                audit.reach = Some(reach);
            }
            adaptation.note_blind_spots(&sample, &log_sizes);
        }
        adaptation.evaluations = explorer.evaluations();
        Ok(adaptation)
    }

    /// The earliest [version](Self::VERSION) of the pilots that learns this same change of variables.
    pub fn first_version(&self) -> u32 {
        if self.selection.is_of_all_kinds {
            return 3;
        }
        // Version 2 makes the same first fit as version 1, and then checks it.
        if self.audit.is_amended { 2 } else { 1 }
    }

    /// Tells a plan where the pilots have seen more than its points may. Its guards then widen the interval
    /// or warn, and it meets no tolerance with an interval that leaves a part out.
    ///
    /// `averaged` is the number of values of the [applied](Self::apply) integrand that make up one value of
    /// the run. That is 2 for [antithetic](crate::Antithetic) pairs, and otherwise 1.
    pub fn prepare(&self, plan: Plan, averaged: u32) -> Plan {
        let mut blind_spots = self.audit.blind_spots.clone();
        blind_spots.spots.iter_mut().for_each(|spot| spot.probability *= f64::from(averaged));
        blind_spots.is_rotated = self.selection.turn.is_some();
        blind_spots.smooths_a_jump =
            self.selection.turn.as_ref().is_some_and(|turn| turn.smooths_a_jump);
        Plan { blind_spots: Some(Arc::new(blind_spots)), ..plan }
    }

    /// The integrand on the unit cube whose integral is the one that is wanted. `function` must be
    /// the one that this was learnt from.
    pub fn apply<'a, F: Integrand + 'a>(&'a self, function: F) -> impl Integrand + 'a {
        Applied { weighted: self.weighted(function), is_for_probe: false }
    }

    /// The function under the changes that have weights, which are all but a rotation.
    fn weighted<F>(&self, function: F) -> Weighted<'_, F> {
        Weighted { adaptation: self, function }
    }

    /// What the pilots chose.
    #[doc(hidden)]
    pub fn choice(&self) -> Choice {
        let turn = self.selection.turn.as_ref();
        let change = match (&self.proposal, turn) {
            (Proposal::Axes(_), _) => Change::Axes,
            (Proposal::Mixture(_), _) => Change::Mixture,
            (Proposal::Uniform, Some(turn)) if turn.has_lines => Change::Preintegration,
            (Proposal::Uniform, Some(_)) => Change::Rotation,
            (Proposal::Uniform, None) => Change::None,
        };
        let gain = turn.map(|turn| turn.gain).or(self.selection.proposal_gain);
        Choice { change, gain, evaluations: self.evaluations }
    }

    /// The evaluations of the function that each point of the [applied](Self::apply) integrand takes.
    pub fn runs(&self) -> usize {
        self.proposal.parts() * self.points_for_a_value() as usize
    }

    /// For an event, the most likely point of the cube in each part of it that was found, with the
    /// likeliest first.
    pub fn likeliest(&self) -> &[Vec<f64>] {
        self.likeliest.as_deref().unwrap_or_default()
    }

    /// Adds the pilots' evaluations to an estimate, and a warning if they found nothing, or found more than
    /// they could fit.
    pub fn finish(&self, mut estimate: Estimate) -> Estimate {
        // A line stands for as many of the points that were asked for as it takes evaluations.
        estimate.n *= self.points_for_a_value();
        for warning in &mut estimate.warnings {
            if let Warning::ToleranceNotMet { n, .. } = warning {
                *n = estimate.n;
            }
        }
        let is_event = self.likeliest.is_some();
        let mut is_incomplete = self.audit.blind_spots.has_unmeasured_part;
        estimate.warnings.retain(|warning| {
            // A probability has a mean and a variance, so a heavy tail is the fault of the weights.
            let is_about_the_fit = match warning {
                Warning::PilotsIncomplete { .. } => true,
                Warning::InfiniteVariance { .. } | Warning::MeanMayNotExist { .. } => is_event,
                _ => false,
            };
            is_incomplete |= is_about_the_fit;
            !is_about_the_fit
        });
        estimate
            .with_pilot(self.evaluations)
            .with_warnings(is_incomplete.then_some(Warning::PilotsIncomplete { is_event }))
            .with_warnings(
                self.has_found_nothing.then_some(Warning::PilotsFoundNothing { is_event }),
            )
    }
}

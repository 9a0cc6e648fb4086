//! Learning a rotation, in stages that each end the work if it cannot pay.
//!
//! 1. A few points show whether the model is a sum of functions of one input each, which no rotation improves.
//! 2. A few whole gradients show whether it has directions that matter more than others.
//! 3. A short trial shows whether mixing the inputs spoils more than it gains, as it does for most models of a
//!    few unlike inputs.
//! 4. Many gradients are taken within the span of the leading directions and the slow waves of a random walk.
//!    They are cheap, and free of the noise of the quick waves.
//! 5. A longer trial chooses between their rotation, the walk's own, one that faces a [jump](super::boundary),
//!    and none.
//! 6. Another says whether it [pays to integrate](super::lining) the leading direction out.
//!
//! The sizes trade pilot evaluations against a poor rotation. They were tuned on some of the models of
//! `cargo xtask study rotation`, which also measures them on others that were held out.

use qmc_core::Error;

use super::{
    MOST_DIM, MOST_DIRECTIONS, Rotation,
    boundary::normal_of_jump,
    directions::{combination, leading, orthonormal, share_along},
    gradients::{self, Along},
    interactions, lining,
    trials::{Size, Trial},
    walks::Walk,
};
use crate::adaptation::{explorer::Explorer, mixture::dot};

/// Interactions with under this share of the variance hardly add to the error of a run of the usual size.
const NEGLIGIBLE_INTERACTIONS: f64 = 1e-5;
/// The points integrate the interactions among this many first coordinates well.
const WELL_INTEGRATED: usize = 4;
/// A rotation that leaves this many times less of the other interactions wins a large run, even if it only
/// matched plain points in its trial.
const FEWER_INTERACTIONS: f64 = 20.0;
/// Two trials match if neither has this many times the variance of the other.
const MATCH: f64 = 2.0;

/// The evaluations for the whole gradients, and the least and the most of those gradients.
const FIRST_EVALUATIONS: usize = 2048;
const LEAST_FIRST_GRADIENTS: usize = 6;
const MOST_FIRST_GRADIENTS: usize = 32;
/// Their step, in standard deviations. Along one of many axes, a narrower one would seldom cross a jump.
const AXIS_STEP: f64 = 1.0;
/// A direction stands out if it holds this many times the share of the gradients that any would, or this
/// share of them in a few dimensions.
const OUTSTANDING: f64 = 3.0;
const OUTSTANDING_SHARE: f64 = 0.35;

/// The directions of the second gradients, and how many of those come from the first gradients.
const SPAN: usize = 24;
const LEARNT_IN_SPAN: usize = 4;
const SECOND_GRADIENTS: usize = 256;
/// Their step. A leading direction moves all inputs at once, so this is as wide for the model as the other.
const SPAN_STEP: f64 = 0.3;
/// Gradients across a jump are noisy, and are drawn towards the walk with this many times the weight of that
/// noise. From 10 to 30 did equally well, and 0 left twice the variance on a digital option.
const PULL_OF_THE_WALK: f64 = 15.0;

const SHORT_TRIAL: Size = Size { n: 128, replicates: 8 };
/// The walk's rotation is left out of the longer trial unless it gained clearly in the short one, and was
/// less than this many times worse than the other.
const FAR_BEHIND: f64 = 3.0;
/// Plain points that gain more than this in a trial have found a smooth model. Their error then falls faster
/// with n than a rotation's, so the rotation needs a larger lead.
const SMOOTH_GAIN: f64 = 10.0;

/// What a rotation has to show.
struct Standard {
    /// The work ends if the short trial gains less than this.
    hopeless: f64,
    long_trial: Size,
    /// The least gain in that trial.
    clear_gain: f64,
}

/// From this many dimensions on, plain points gain little, and a rotation can lose no more than that. So a small
/// lead is enough. Many replicates fix it to about 30%, and this one is two such errors above 1.
pub(super) const MANY_DIM: usize = 16;
const IN_MANY_DIM: Standard =
    Standard { hopeless: 0.5, long_trial: Size { n: 256, replicates: 16 }, clear_gain: 1.8 };
/// In fewer, plain points improve so fast with n that the trial needs a larger n, and the lead must be clear.
const IN_FEW_DIM: Standard =
    Standard { hopeless: 1.5, long_trial: Size { n: 1024, replicates: 4 }, clear_gain: 3.0 };

/// A rotation that has won its trial.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::adaptation) struct Turn {
    pub(in crate::adaptation) rotation: Rotation,
    /// Whether its leading direction is integrated out.
    pub(in crate::adaptation) has_lines: bool,
    /// Whether that removes a jump of the model.
    pub(in crate::adaptation) smooths_a_jump: bool,
    /// The variance of plain points over its own, at equal evaluations.
    pub(in crate::adaptation) gain: f64,
}

/// What a rotation is for.
#[derive(Clone, Copy)]
pub(in crate::adaptation) struct Goal {
    /// Whether the quantiles of the outputs are wanted, beside their means.
    pub(in crate::adaptation) has_quantiles: bool,
    pub(in crate::adaptation) may_have_lines: bool,
}

/// What the whole gradients suggest.
struct Outline {
    /// Their leading directions, of which there is at least one.
    rough: Vec<Vec<f64>>,
    /// The components of the walk that suits them best.
    waves: Vec<Vec<f64>>,
    /// Their share along the slowest of those, which says how much the model is like that walk.
    walk_share: f64,
}

/// What the second gradients suggest.
struct Refined {
    /// Their leading direction. It is the one to follow to a jump, which may face no wave of a walk.
    steepest: Vec<f64>,
    /// Their leading directions once they are drawn towards the walk, of which there is at least one.
    directions: Vec<Vec<f64>>,
}

/// A rotation, with its longer trial.
struct Entrant {
    rotation: Rotation,
    trial: Trial,
}

/// The rotation that pays, if any does. The explorer's points must be Sobol's.
pub(in crate::adaptation) fn learn(
    explorer: &mut Explorer<'_>,
    goal: Goal,
) -> Result<Option<Turn>, Error> {
    let dim = explorer.dim();
    // The quantiles of a sum do gain from a rotation.
    if !(2..=MOST_DIM).contains(&dim) || (!goal.has_quantiles && is_additive(explorer)) {
        return Ok(None);
    }
    let Some(outline) = Outline::of(explorer)? else { return Ok(None) };
    let run_trial = |explorer: &mut Explorer<'_>, rotation: Option<&Rotation>, size: Size| {
        Trial::run(explorer, rotation, size, goal.has_quantiles)
    };

    let standard = if dim < MANY_DIM { IN_FEW_DIM } else { IN_MANY_DIM };
    // In a few dimensions, only a rotation that faces a jump exactly can lead so early. That costs little there.
    let facing = if dim < MANY_DIM {
        facing_a_jump(explorer, &outline.rough[0], &outline.rough)
    } else {
        None
    };
    let of_rough = facing.unwrap_or_else(|| Rotation::towards(&outline.rough));
    let of_walk = Rotation::towards(slowest(&outline.waves));
    let plain = run_trial(explorer, None, SHORT_TRIAL)?;
    let rough_gain = run_trial(explorer, Some(&of_rough), SHORT_TRIAL)?.gain_over(&plain);
    let walk_gain = run_trial(explorer, Some(&of_walk), SHORT_TRIAL)?.gain_over(&plain);
    if rough_gain.max(walk_gain) < standard.hopeless {
        return Ok(None);
    }

    let refined = outline.refine(explorer)?;
    let is_walk_a_rival = walk_gain > standard.clear_gain.max(rough_gain / FAR_BEHIND);
    let rivals = [
        is_walk_a_rival.then_some(of_walk),
        facing_a_jump(explorer, &refined.steepest, &refined.directions),
    ];
    let plain = run_trial(explorer, None, standard.long_trial)?;
    let enter = |explorer: &mut Explorer<'_>, rotation: Rotation| {
        run_trial(explorer, Some(&rotation), standard.long_trial)
            .map(|trial| Entrant { rotation, trial })
    };
    let mut best = enter(explorer, Rotation::towards(&refined.directions))?;
    let plain_gain = plain.gain_over_monte_carlo();
    let mut wins_a_large_run = dim >= MANY_DIM
        && plain_gain > SMOOTH_GAIN
        && best.trial.gain_over(&plain) > 1.0 / MATCH
        && removes_interactions(explorer, &best.rotation);
    for rival in rivals.into_iter().flatten() {
        let rival = enter(explorer, rival)?;
        if rival.trial.gain_over(&best.trial) > if wins_a_large_run { MATCH } else { 1.0 } {
            best = rival;
        }
    }
    let Entrant { rotation, trial } = best;
    let gain = trial.gain_over(&plain);
    let lead_of_smooth = (plain_gain / SMOOTH_GAIN).min(plain_gain.sqrt());
    wins_a_large_run |= gain >= standard.clear_gain.max(lead_of_smooth);
    if !wins_a_large_run || trial.sacrifices_an_output(&plain) {
        return Ok(None);
    }
    let further =
        if goal.may_have_lines { lining::contest(explorer, &rotation, &trial)? } else { None };
    Ok(Some(Turn {
        rotation,
        has_lines: further.is_some(),
        smooths_a_jump: further.as_ref().is_some_and(|win| win.smooths_a_jump),
        gain: gain * further.map_or(1.0, |win| win.gain),
    }))
}

/// Whether every output varied, and only as a sum. One that did not vary may be a rare event.
fn is_additive(explorer: &mut Explorer<'_>) -> bool {
    interactions::shares(explorer, None, 0).iter().all(|&share| share < NEGLIGIBLE_INTERACTIONS)
}

/// Whether a rotation removes most of the interactions that the points integrate badly, and adds none that matter.
fn removes_interactions(explorer: &mut Explorer<'_>, rotation: &Rotation) -> bool {
    let mut largest = |rotation| {
        interactions::shares(explorer, rotation, WELL_INTEGRATED).into_iter().fold(0.0, f64::max)
    };
    let before = largest(None);
    before > NEGLIGIBLE_INTERACTIONS && before > FEWER_INTERACTIONS * largest(Some(rotation))
}

/// As many of the first `waves` as a rotation takes.
fn slowest(waves: &[Vec<f64>]) -> &[Vec<f64>] {
    &waves[..waves.len().min(MOST_DIRECTIONS)]
}

/// The rotation towards some `directions`, with the first turned to face any jump that lies `ahead`.
fn facing_a_jump(
    explorer: &mut Explorer<'_>,
    ahead: &[f64],
    directions: &[Vec<f64>],
) -> Option<Rotation> {
    let normal = normal_of_jump(explorer, ahead)?;
    Some(Rotation::towards(&orthonormal(
        [normal].into_iter().chain(directions[1..].iter().cloned()),
    )))
}

/// Whether one direction holds far more of the gradients than chance would give it. The leading direction of
/// some gradients always seems to, so it is fitted to half of them and judged on the others.
fn has_an_outstanding_direction(gradients: &[Vec<f64>], waves: &[Vec<f64>]) -> bool {
    let half = |first: usize| Vec::from_iter(gradients.iter().skip(first).step_by(2).cloned());
    let halves = [half(0), half(1)];
    let held_out = |fitted: usize| share_along(&leading(&halves[fitted], 1), &halves[1 - fitted]);
    let share = held_out(0).max(held_out(1)).max(share_along(&waves[..1], gradients));
    share > (OUTSTANDING / waves[0].len() as f64).min(OUTSTANDING_SHARE)
}

impl Outline {
    /// `None` unless the model changes, and more in some direction than in others.
    fn of(explorer: &mut Explorer<'_>) -> Result<Option<Self>, Error> {
        let dim = explorer.dim();
        let count = (FIRST_EVALUATIONS / dim).clamp(LEAST_FIRST_GRADIENTS, MOST_FIRST_GRADIENTS);
        let bases = gradients::find_bases(explorer, count)?;
        let first = gradients::measure(explorer, &bases, Along::Axes, AXIS_STEP);
        let rough = leading(&first, MOST_DIRECTIONS);
        if rough.is_empty() {
            return Ok(None);
        }
        let waves = Walk::fitted_to(&first).components(dim, SPAN);
        let walk_share = share_along(slowest(&waves), &first);
        Ok(has_an_outstanding_direction(&first, &waves).then_some(Self {
            rough,
            waves,
            walk_share,
        }))
    }

    /// The leading directions of many gradients, within the span of the rough directions and the waves.
    fn refine(&self, explorer: &mut Explorer<'_>) -> Result<Refined, Error> {
        let mut span =
            orthonormal(self.rough.iter().take(LEARNT_IN_SPAN).chain(&self.waves).cloned());
        span.truncate(SPAN);
        let bases = gradients::find_bases(explorer, SECOND_GRADIENTS)?;
        let mut second = gradients::measure(explorer, &bases, Along::Directions(&span), SPAN_STEP);
        let Some(steepest) = leading(&second, 1).pop() else {
            return Ok(Refined { steepest: self.rough[0].clone(), directions: self.rough.clone() });
        };

        // What lies outside the few leading directions is taken for noise. A model that has none, such as a
        // function of one sum, keeps its exact direction.
        let total: f64 = second.iter().map(|gradient| dot(gradient, gradient)).sum();
        let noise =
            total * (1.0 - share_along(&leading(&second, LEARNT_IN_SPAN), &second)).max(0.0);
        let pull = (PULL_OF_THE_WALK * self.walk_share * noise).sqrt();
        for (wave, rank) in self.waves.iter().zip(1..) {
            // The components of a walk shrink as 1 over their rank.
            let size = pull / f64::from(rank);
            second.push(span.iter().map(|direction| size * dot(direction, wave)).collect());
        }
        let mut found = leading(&second, MOST_DIRECTIONS);
        if found.is_empty() {
            found.push(steepest.clone());
        }
        Ok(Refined {
            steepest: combination(&steepest, &span),
            directions: found.iter().map(|weights| combination(weights, &span)).collect(),
        })
    }
}

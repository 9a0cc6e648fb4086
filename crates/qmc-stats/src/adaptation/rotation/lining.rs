//! Whether it pays to integrate the leading direction of a rotation out.
//!
//! A line costs as much as 32 points. That is repaid where it smooths a jump, or where hardly any variance is
//! left across the lines. Beside a mere kink, the points usually do better.

use std::convert::Infallible;

use qmc_core::{Block, Error};

use super::{
    Rotation,
    strays::has_strays,
    trials::{Size, Trial},
    turned::points_at,
};
use crate::{
    adaptation::explorer::Explorer,
    arithmetic::Moments,
    lines::{self, EVALUATIONS_ON_A_LINE, Effort, LineMeans, Site},
};

/// The lines of the first look, and the share of them that must have a kink or a jump.
const SCOUTED_LINES: usize = 32;
const MOST_LINES: f64 = 0.75;
/// Rotated points that gained less than this over Monte Carlo are held back by a jump.
const GAIN_BESIDE_A_JUMP: f64 = 100.0;
/// The means along lines are then smooth, and the points may gain up to about this much more on them.
const GAIN_ONCE_SMOOTH: f64 = 30.0;
/// The trial of the lines. That of the points has as many evaluations.
const TRIAL: Size = Size { n: 64, replicates: 4 };
/// Lines must gain this much in it, which repays the search for [strays](super::strays).
const CLEAR_GAIN: f64 = 3.0;

/// How lines have won.
pub(super) struct Win {
    /// The variance of rotated points over theirs, at equal evaluations.
    pub(super) gain: f64,
    /// Whether what they smooth is a jump, and not a kink.
    pub(super) smooths_a_jump: bool,
}

/// Whether lines clearly beat rotated points. `rotated` is an earlier trial of those points.
pub(super) fn contest(
    explorer: &mut Explorer<'_>,
    rotation: &Rotation,
    rotated: &Trial,
) -> Result<Option<Win>, Error> {
    let mut points = explorer.points(SCOUTED_LINES)?;
    let scouts = along_lines(explorer, rotation, &mut points);
    if !is_promising(&scouts, rotated) {
        return Ok(None);
    }
    let of_lines = Trial::of_smooth_values(explorer, TRIAL, |explorer, points| {
        along_lines(explorer, rotation, points).into_iter().flat_map(|line| line.means).collect()
    })?;
    let equal_cost = Size { n: TRIAL.n * EVALUATIONS_ON_A_LINE as usize, ..TRIAL };
    let of_points = Trial::run(explorer, Some(rotation), equal_cost, false)?;
    let gain = of_lines.gain_over(&of_points);
    if gain < CLEAR_GAIN
        || of_lines.sacrifices_an_output(&of_points)
        || has_strays(explorer, rotation)?
    {
        return Ok(None);
    }
    Ok(Some(Win { gain, smooths_a_jump: has_only_jumps(&scouts) }))
}

fn has_only_jumps(lines: &[LineMeans]) -> bool {
    !lines.iter().any(|line| line.has_kink)
}

/// Whether most lines have a break, and hold so much of some output's variance that they may win.
fn is_promising(lines: &[LineMeans], rotated: &Trial) -> bool {
    let broken = lines.iter().filter(|line| line.has_break).count();
    let has_values = lines.iter().flat_map(|line| &line.means).all(|mean| mean.is_finite());
    if !has_values || (broken as f64) < MOST_LINES * lines.len() as f64 {
        return false;
    }
    let to_beat = rotated.gain_over_monte_carlo();
    let is_held_back = to_beat < GAIN_BESIDE_A_JUMP;
    // Points that face a jump exactly are already within what the guards allow for it, with lines or without.
    if !is_held_back && has_only_jumps(lines) {
        return false;
    }
    let allowance = if is_held_back { GAIN_ONCE_SMOOTH } else { 1.0 };
    (0..lines[0].means.len()).any(|output| {
        let across =
            Moments::of(&Vec::from_iter(lines.iter().map(|line| line.means[output]))).deviation();
        let along =
            Moments::of(&Vec::from_iter(lines.iter().map(|line| line.variances[output]))).mean();
        allowance * along > to_beat * EVALUATIONS_ON_A_LINE as f64 * across * across
    })
}

/// The means along the line of each point, in the leading direction of a rotation.
fn along_lines(
    explorer: &mut Explorer<'_>,
    rotation: &Rotation,
    points: &mut Block,
) -> Vec<LineMeans> {
    let outputs = explorer.integrand.outputs();
    let offsets = points.columns().next_back().unwrap_or_default().to_vec();
    let mut evaluate = |sites: &[Site]| {
        let mut moved = points_at(points, sites);
        rotation.apply(&mut moved);
        Ok::<_, Infallible>(explorer.values(&mut moved))
    };
    let Ok(found) = lines::integrate(&offsets, outputs, Effort::FIXED, &mut evaluate);
    found.into_iter().flatten().collect()
}

//! Places that pilots have seen, and that the points of a run may not reach.
//!
//! Under a change of variables, a part of the integrand that the map neglects gives values that are
//! large and rare. A run that meets none of them has replicates that agree on too small a mean. The
//! pilots explore more widely than the run, so their points tell how much lies above its largest value.

use super::{
    Blend, Evidence,
    verdict::{if_noticeable, largest_size},
};
use crate::{Summary, results::Standing};

/// The interval reaches further by this many times the mass that the pilots have seen beyond the run's
/// values. A few pilot points give that mass, so it is only rough.
const BLIND_MARGIN: f64 = 2.0;
/// If that mass is this many times the reach of the interval, it is the main error, and there is a warning.
const BLIND_OVER_REACH: f64 = 2.0;
/// A value is beyond a run's only if it is this many times their largest. The pilots often meet a slightly
/// larger one, in a corner of a smooth integrand that the run integrates well.
const BEYOND: f64 = 2.0;

/// One pilot point at which the weighted value is large.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct BlindSpot {
    /// For each output, the part of its integral that this point stands for.
    pub(crate) masses: Vec<f64>,
    /// The probability that one point of a run falls in that part. A mass over this is the value that
    /// the run would then see.
    pub(crate) probability: f64,
}

/// What the pilots know of the places that their change of variables neglects.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct BlindSpots {
    pub(crate) spots: Vec<BlindSpot>,
    /// Whether they also found a part that they could neither fit nor measure.
    pub(crate) has_unmeasured_part: bool,
    /// Whether their first fit lost a peak. Smaller parts may then be slighted where no pilot has been.
    pub(crate) has_lost_a_peak: bool,
    pub(crate) is_event: bool,
    /// Whether the points are rotated, so that they split no jump across an axis exactly.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) is_rotated: bool,
    /// Whether each value is the mean along a line, which integrates the model's main jump out.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) smooths_a_jump: bool,
}

impl BlindSpots {
    /// The part of an output's integral that lies beyond the values of a run, whose largest size is
    /// `largest`. It is negative if those values are.
    fn unseen_mass(&self, output: usize, largest: f64) -> f64 {
        let beyond = |spot: &BlindSpot| {
            let mass = spot.masses.get(output).copied().unwrap_or(0.0);
            if mass.abs() > BEYOND * largest * spot.probability { mass } else { 0.0 }
        };
        self.spots.iter().map(beyond).sum()
    }
}

/// The finding that a change of variables leaves out a part that matters.
#[derive(Clone, Copy)]
pub(super) struct Neglect {
    pub(super) is_event: bool,
}

impl Evidence<'_> {
    /// Widens an interval by what the pilots have seen beyond the `ends` of the run's values.
    pub(super) fn allow_for_blind_spots(
        &self,
        summary: &mut Summary,
        blend: &Blend,
        ends: &[[Vec<f64>; 2]],
        unseen_share: f64,
    ) -> Option<Neglect> {
        let blind_spots = self.blind_spots?;
        let mut mass = 0.0;
        let mut slighted = 0.0;
        for (term, ends) in blend.0.iter().zip(ends) {
            // Ends are empty if the values were stored with the guards off.
            if !ends[0].is_empty() {
                let largest = largest_size(ends);
                mass += term.multiple * blind_spots.unseen_mass(term.column, largest);
                // A part that is slighted is taken to stand out as far as any that the run has seen.
                let mean = self.columns[term.column].pooled.mean();
                slighted += term.multiple * unseen_share * (largest.copysign(mean) - mean);
            }
        }
        let reaches = summary.reaches();
        let side = usize::from(mass > 0.0);
        let is_main_error = mass.abs() > BLIND_OVER_REACH * reaches[side];
        let mut wider = reaches;
        wider[side] += BLIND_MARGIN * mass.abs();
        if blind_spots.has_lost_a_peak {
            wider[usize::from(slighted > 0.0)] += slighted.abs();
        }
        summary.widen([0, 1].map(|side| if_noticeable(wider[side], reaches[side])));
        if !is_main_error && !blind_spots.has_unmeasured_part {
            return None;
        }
        summary.standing = Standing::Doubtful;
        Some(Neglect { is_event: blind_spots.is_event })
    }
}

//! What the checks of a change of variables have found.

use super::{
    explorer::Sample,
    mixture::{log_standard, log_sum},
    proposal::Proposal,
};
use crate::guards::{BlindSpot, BlindSpots};

/// This many pilot points are kept as blind spots: those with the largest weighted values. A run that
/// has not seen the size of the last of them has missed so much that the others give a warning.
const MOST_BLIND_SPOTS: usize = 64;
/// A point with less than about 1e-7 of the integral is no blind spot.
const LEAST_LOG_SHARE: f64 = -16.0;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Audit {
    /// Whether the checks have changed the first fit.
    pub(super) is_amended: bool,
    /// How far the moved points stay from the faces of the cube, in standard deviations from its middle,
    /// if the function has no value further out.
    pub(super) reach: Option<f64>,
    pub(super) blind_spots: BlindSpots,
}

/// A row of a sample, with the size of the value that a run would have there, and its probability in a run.
struct Candidate {
    row: usize,
    log_value: f64,
    log_probability: f64,
}

/// Whether a point in standard normal coordinates is further out than any that a run evaluates.
pub(super) fn is_out_of_reach(point: &[f64], reach: Option<f64>) -> bool {
    reach.is_some_and(|reach| point.iter().any(|z| z.abs() > reach))
}

/// The points of a sample at which a run under this proposal would have its largest values. The sample's
/// values are those of the integrand, and `log_sizes` ranks them across its outputs.
pub(super) fn blind_spots(
    sample: &Sample,
    log_sizes: &[f64],
    proposal: &Proposal,
    reach: Option<f64>,
) -> Vec<BlindSpot> {
    let outputs = sample.values.len() / sample.len();
    let log_visits = proposal.log_visits(&sample.points, sample.row(0).len());
    let mut ranked = Vec::new();
    let mut never_reached = vec![0.0; outputs];
    let masses = |row: usize| {
        let weight = libm::exp(sample.log_weights[row]);
        let mass = move |value: &f64| Some(value * weight).filter(|x| x.is_finite()).unwrap_or(0.0);
        sample.values[row * outputs..][..outputs].iter().map(mass)
    };
    for (row, point) in sample.rows().enumerate().filter(|&(row, _)| log_sizes[row].is_finite()) {
        if is_out_of_reach(point, reach) {
            never_reached.iter_mut().zip(masses(row)).for_each(|(sum, mass)| *sum += mass);
            continue;
        }
        let log_gain = log_visits[row] - log_standard(point);
        let log_probability = sample.log_weights[row] + log_gain;
        ranked.push(Candidate { row, log_value: log_sizes[row] - log_gain, log_probability });
    }
    // Points far out can have huge values and no mass to speak of. They must not crowd out the others.
    let log_integral = log_sum(sample.log_masses(log_sizes).into_iter());
    ranked.retain(|each| each.log_value + each.log_probability > log_integral + LEAST_LOG_SHARE);
    ranked.sort_by(|a, b| b.log_value.total_cmp(&a.log_value));
    let spot = |&Candidate { row, log_probability, .. }: &Candidate| BlindSpot {
        masses: masses(row).collect(),
        probability: libm::exp(log_probability).min(1.0),
    };
    let mut spots = Vec::from_iter(ranked.iter().take(MOST_BLIND_SPOTS).map(spot));
    if never_reached.iter().any(|&mass| mass != 0.0) {
        spots.push(BlindSpot { masses: never_reached, probability: 0.0 });
    }
    spots
}

//! Keeping a change of variables away from where the function's arithmetic breaks down.
//!
//! Plain points never come within 1e-20 of a corner, but a map towards a pole does. There, 1 - cos x
//! rounds to 0. Likewise a map of an infinite side goes to where exp(x) overflows. So some points are
//! sent further out than a run would send them. If the function fails there, the run's points are held
//! back from the faces of the cube, provided that next to nothing of the integral lies beyond.

use qmc_core::{Error, Layout};

use super::{
    audit::is_out_of_reach,
    explorer::{Explorer, Sample, normalized},
    mixture::to_cube,
    proposal::Proposal,
};

/// The points that try the far ends of the map, for each of its parts and at least in all.
const TRIALS_FOR_A_PART: usize = 8;
const LEAST_TRIALS: usize = 64;
/// They start this many times as far out as plain normals. A tenth of their coordinates are then beyond
/// 6.5 standard deviations, which a run of a billion points seldom reaches.
const TRIAL_SCALE: f64 = 4.0;
/// At most this many failed points are followed up.
const MOST_FAILURES: usize = 32;
/// No coordinate of the cube is further than this many standard deviations from its middle.
const FULL_REACH: f64 = 38.0;
/// Plain points come this far out about once in a million. A function that fails further in has a fault
/// of its own, which the run reports.
const LEAST_REACH: f64 = 4.75;
/// But where the function has long since vanished, the points may be held as far in as this.
const LEAST_REACH_IF_VANISHED: f64 = 2.0;
/// It has vanished if it is below this share of its largest value.
const VANISHED: f64 = 1e-60;
/// These bisections fix the reach to 2%, and it is then shortened by a little more than that, since
/// other points may fail slightly earlier.
const BISECTIONS: usize = 7;
const SAFETY: f64 = 0.95;
/// At most this share of the integral may lie out of reach. The interval allows for it.
const MOST_LEFT_OUT: f64 = 1e-4;

/// What to do about the places where a function fails.
pub(super) enum Breakdown {
    /// It fails nowhere, or where plain points go too.
    NotOurs,
    /// Hold the points within this many standard deviations.
    HoldWithin(f64),
    /// Too much of the integral lies where it fails, so only plain points are safe.
    Unavoidable,
}

/// Tries the far ends of a proposal. `is_failure` says whether a run would stop at a value, and
/// `log_sizes` are those of the integrand in the `sample`.
pub(super) fn find(
    explorer: &mut Explorer<'_>,
    proposal: &Proposal,
    sample: &Sample,
    log_sizes: &[f64],
    is_failure: fn(&f64) -> bool,
) -> Result<Breakdown, Error> {
    let dim = explorer.dim();
    let outputs = explorer.integrand.outputs();
    let trials = far_points(explorer, proposal)?;
    let values = explorer.values_at_normals(&trials);
    let tried = trials.chunks(dim).zip(values.chunks(outputs));
    let seen = sample.rows().zip(sample.values.chunks(outputs));
    let failed = tried.chain(seen).filter(|(_, values)| values.iter().any(is_failure));
    let failed = Vec::from_iter(failed.take(MOST_FAILURES).flat_map(|(point, _)| point).copied());
    if failed.is_empty() {
        return Ok(Breakdown::NotOurs);
    }
    let mut values_within = |reach: f64| {
        explorer.values_at_normals(&Vec::from_iter(failed.iter().map(|z| z.clamp(-reach, reach))))
    };
    let mut safe = LEAST_REACH_IF_VANISHED;
    let mut failing = FULL_REACH;
    for _ in 0..BISECTIONS {
        let middle = (safe * failing).sqrt();
        if values_within(middle).iter().any(is_failure) {
            failing = middle;
        } else {
            safe = middle;
        }
    }
    let reach = SAFETY * safe;
    let at_reach = values_within(reach);
    let largest = |values: &[f64]| {
        values.iter().map(|x| x.abs()).filter(|x| x.is_finite()).fold(0.0, f64::max)
    };
    let has_vanished = largest(&at_reach) < VANISHED * largest(&sample.values);
    if at_reach.iter().any(is_failure) || (reach < LEAST_REACH && !has_vanished) {
        return Ok(Breakdown::NotOurs);
    }
    let shares = sample.rows().zip(normalized(&sample.log_masses(log_sizes)).weights);
    let left_out: f64 =
        shares.filter(|(point, _)| is_out_of_reach(point, Some(reach))).map(|(_, x)| x).sum();
    Ok(if left_out > MOST_LEFT_OUT { Breakdown::Unavoidable } else { Breakdown::HoldWithin(reach) })
}

/// Points from the far ends of each part of a proposal, in standard normal coordinates.
fn far_points(explorer: &mut Explorer<'_>, proposal: &Proposal) -> Result<Vec<f64>, Error> {
    let count = TRIALS_FOR_A_PART.max(LEAST_TRIALS / proposal.parts());
    let mut all = Vec::new();
    for part in 0..proposal.parts() {
        let mut points = explorer.points(count)?;
        let coordinates = points.values(Layout::Rows);
        qmc_simd::normal_quantile(coordinates);
        coordinates.iter_mut().for_each(|z| *z *= TRIAL_SCALE);
        to_cube(coordinates);
        proposal.apply(part, &mut points, &mut vec![0.0; count]);
        qmc_simd::normal_quantile(points.values(Layout::Rows));
        // Every other point goes on into the nearest corner, where a pole often lies.
        for point in points.rows().step_by(2) {
            point.iter_mut().for_each(|z| *z = (*z * TRIAL_SCALE).clamp(-FULL_REACH, FULL_REACH));
        }
        all.extend_from_slice(points.values(Layout::Rows));
    }
    Ok(all)
}

/// Holds coordinates of the cube within `reach` standard deviations of its middle.
pub(super) fn hold_within(reach: f64, coordinates: &mut [f64]) {
    let mut ends = [-reach, reach];
    to_cube(&mut ends);
    coordinates.iter_mut().for_each(|x| *x = x.max(ends[0]).min(ends[1]));
}

//! Climbing to a far quantile in stages, by the cross-entropy method.

use qmc_core::Error;

use super::{
    cloud::{self, TailCloud},
    target::{self, Level, Target},
};
use crate::adaptation::{
    events::{KEPT, MOST_STAGES, MOST_STALLS, RESTART_SCALE, wide_stage},
    explorer::{Explorer, Sample, normalized},
    mixture::{Component, Mixture},
};

/// The least and the most fits to the target itself. The first rests on few points.
const LEAST_FINAL_FITS: usize = 3;
const MOST_FINAL_FITS: usize = 6;
/// Between those, the fits end once each term of the target rests on this many effective points, and on
/// this many for each coordinate.
const ENOUGH_POINTS: f64 = 200.0;
const ENOUGH_FOR_A_COORDINATE: f64 = 4.0;

/// Raises a threshold on the loss until it reaches the farthest quantile, and then fits a mixture to the
/// target. It gives `None` if the loss has no value at any plain point.
pub(super) fn climb(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    levels: &[Level],
) -> Result<Option<Mixture>, Error> {
    let dim = explorer.dim();
    let least_share = levels.iter().map(|level| level.share).fold(1.0, f64::min);
    let mut mixture = Mixture::standard(dim, 1.0);
    let Some(mut threshold) = add_stage(explorer, sample, &mixture)? else { return Ok(None) };
    explorer.add_stage(&wide_stage(dim), sample)?;
    let mut stalls = 0;
    for _ in 0..MOST_STAGES {
        if threshold >= target::quantile(sample, least_share) || stalls == MOST_STALLS {
            break;
        }
        // Only points strictly above the threshold count, so that a flat loss does not hold it back.
        let log_size = |&loss: &f64| if loss > threshold { 0.0 } else { f64::NEG_INFINITY };
        let log_sizes = Vec::from_iter(sample.values.iter().map(log_size));
        mixture = cloud::fit(sample, &normalized(&sample.log_masses(&log_sizes)).weights);
        match add_stage(explorer, sample, &mixture)? {
            Some(higher) if higher > threshold => threshold = higher,
            _ => stalls += 1,
        }
    }

    if Target::new(sample, levels).least_effective_size == 0.0 {
        // Nothing lies beyond a quantile so far. The loss may have a cap, or a jump that is yet to be met.
        explorer.add_stage(&Mixture::standard(dim, RESTART_SCALE), sample)?;
    }
    let enough = ENOUGH_POINTS.max(ENOUGH_FOR_A_COORDINATE * dim as f64);
    for fits in 1..=MOST_FINAL_FITS {
        let target = Target::new(sample, levels);
        mixture = cloud::fit(sample, &target.shares(sample));
        let is_known = target.least_effective_size >= enough || target.least_effective_size == 0.0;
        if fits == MOST_FINAL_FITS || (fits >= LEAST_FINAL_FITS && is_known) {
            break;
        }
        explorer.add_stage(&mixture, sample)?;
    }
    Ok(Some(mixture))
}

/// A thin component, if the tail calls for one. Other components have few points in such a tail, so stages
/// of its own refine it.
pub(super) fn thin_component(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    levels: &[Level],
) -> Result<Option<Component>, Error> {
    let fit = |sample: &Sample| {
        TailCloud::new(sample.rows(), &Target::new(sample, levels).shares(sample)).thin()
    };
    for _ in 0..LEAST_FINAL_FITS {
        let Some(thin) = fit(sample) else { return Ok(None) };
        explorer.add_stage(&Mixture { components: vec![thin] }, sample)?;
    }
    Ok(fit(sample))
}

/// Adds a stage, and returns the loss that the share [`KEPT`] of its points exceed, if any has a value.
fn add_stage(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    mixture: &Mixture,
) -> Result<Option<f64>, Error> {
    let old = sample.len();
    explorer.add_stage(mixture, sample)?;
    let mut latest = Vec::from_iter(sample.values[old..].iter().copied().filter(|x| !x.is_nan()));
    latest.sort_by(|a, b| b.total_cmp(a));
    Ok(latest.get((KEPT * latest.len() as f64) as usize).copied())
}

//! Learning where a rare event lies, by the cross-entropy method.
//!
//! Each stage samples from a mixture of normals, and fits the next mixture to its points of least
//! margin. The threshold on the margin so falls to 0, where the points are those of the event. A
//! [search](lost) for the ways to fail that this has dropped then checks the fit.
//!
//! The constants here are judgements that trade pilot evaluations against a poor or incomplete fit.
//! `cargo xtask study events` checks the errors and the coverage that they give.

mod amending;
mod design_points;
mod lost;

use qmc_core::Error;

use self::design_points::{DesignPoint, descend};
pub(super) use self::lost::{NeglectTest, component_beyond, scouts};
use super::{
    explorer::{Explorer, Normalized, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Mixture, dot, log_sum, to_cube},
    proposal::Proposal,
};

/// The most components of the first fit. A stage has too few points to tell more apart.
const MOST_COMPONENTS: usize = 8;
/// With [`KEPT`] of the probability left after each, this many stages can reach one of about 1e-25.
pub(super) const MOST_STAGES: usize = 30;
/// Each stage keeps this share of its points. A smaller one takes fewer stages, but fits fewer points.
pub(super) const KEPT: f64 = 0.15;
/// An event that is this likely needs no change of variables.
const COMMON: f64 = 0.05;
/// Coordinates near 1 have no digits left beyond this many standard deviations.
const FARTHEST: f64 = 8.0;
/// The wide stage adds this much to the expected squared length of a point. So its weights stay
/// moderate in any dimension.
const WIDE_EXTRA_VARIANCE: f64 = 12.0;
/// In one or two dimensions, its standard deviation is held to this.
const MOST_WIDE_SCALE: f64 = 2.5;
/// If no point is below the threshold, the next stage searches anew with this standard deviation.
pub(super) const RESTART_SCALE: f64 = 2.0;
/// The stages that fit the event itself. The first such fit rests on few points, so two more refine it.
const FINAL_FITS: usize = 3;
/// The search gives up after this many stages that fail to lower the threshold.
pub(super) const MOST_STALLS: usize = 6;

/// What the pilots have learnt of an event.
pub(super) struct EventFit {
    pub(super) proposal: Proposal,
    /// The most likely point of each part of the event. It is empty if the event was never reached.
    pub(super) likeliest: Vec<Vec<f64>>,
    pub(super) sample: Sample,
    /// Whether the first fit had lost some ways to fail, and whether there are too many to fit them all.
    pub(super) is_amended: bool,
    pub(super) is_incomplete: bool,
}

/// The mixture of the last stage, and whether the event is rare enough to need it.
struct FirstFit {
    mixture: Mixture,
    is_rare: bool,
}

pub(super) fn learn(explorer: &mut Explorer<'_>, is_checked: bool) -> Result<EventFit, Error> {
    let mut fit = EventFit {
        proposal: Proposal::Uniform,
        likeliest: Vec::new(),
        sample: Sample::default(),
        is_amended: false,
        is_incomplete: false,
    };
    let sample = &mut fit.sample;
    let first = lower_threshold(explorer, sample)?;
    let is_rare = first.as_ref().is_none_or(|first| first.is_rare);
    let mut mixture = first.map(|first| first.mixture);
    let mut known = match &mixture {
        Some(mixture) => design_points(explorer, sample, mixture),
        // With very many ways to fail, the stages may be torn between them, and reach none.
        None if is_checked => Vec::from_iter(lost::first_design_point(explorer, sample)),
        None => Vec::new(),
    };
    if is_rare && is_checked && !known.is_empty() {
        let hits = sample.values.iter().zip(&sample.log_weights).filter(|(x, _)| **x < 0.0);
        let log_probability = match mixture {
            Some(_) => log_sum(hits.map(|(_, &log)| log)),
            None => libm::log(qmc_simd::normal_tail(known[0].index())),
        };
        let first_fit = mixture.clone().unwrap_or_default();
        let first_found = known.len();
        let ways = lost::search(explorer, sample, &first_fit, log_probability, &mut known)?;
        fit.is_incomplete = ways.is_cut_short;
        let amended = match ways.has_lost {
            true => amending::amend(explorer, sample, &first_fit, ways.components)?,
            false => None,
        };
        if amended.is_some() {
            fit.is_amended = true;
            mixture = amended;
            known.retain(|design| lost::matters(design, log_probability));
        } else {
            // The others lie in parts that have their likeliest points already.
            known.truncate(first_found);
        }
    }
    let Some(mixture) = mixture else { return Ok(fit) };
    if is_rare {
        fit.proposal = Proposal::Mixture(mixture);
    }
    known.sort_by(|a, b| a.index().total_cmp(&b.index()));
    fit.likeliest = known.into_iter().map(|design| design.point).collect();
    fit.likeliest.iter_mut().for_each(|point| to_cube(point));
    Ok(fit)
}

/// The ways to fail that a search has found.
pub(super) struct AllWays {
    /// The likeliest point of each, in standard normal coordinates.
    pub(super) design_points: Vec<Vec<f64>>,
    /// Whether the search was still finding more when it had to stop.
    pub(super) is_cut_short: bool,
}

/// The ways to fail that a mixture holds, and those that it has lost, however unlikely they are.
pub(super) fn all_ways(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    mixture: &Mixture,
    log_probability: f64,
) -> Result<AllWays, Error> {
    let mut known = design_points(explorer, sample, mixture);
    let mut is_cut_short = false;
    if !known.is_empty() {
        let ways = lost::search(explorer, sample, mixture, log_probability, &mut known)?;
        is_cut_short = ways.is_cut_short;
    }
    let design_points = known.into_iter().map(|design| design.point).collect();
    Ok(AllWays { design_points, is_cut_short })
}

/// A wide stage can meet parts of the event that the margin does not lead to from the origin.
pub(super) fn wide_stage(dim: usize) -> Mixture {
    let scale = (1.0 + WIDE_EXTRA_VARIANCE / dim as f64).sqrt().min(MOST_WIDE_SCALE);
    Mixture::standard(dim, scale)
}

/// Lowers the threshold on the margin in stages, until a mixture fits the event itself. It gives `None` if
/// the event is never reached.
fn lower_threshold(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
) -> Result<Option<FirstFit>, Error> {
    let dim = explorer.dim();
    let mut mixture = Mixture::standard(dim, 1.0);
    let mut lowest = f64::INFINITY;
    let mut stalls = 0;
    let mut final_fits = 0;
    for stage in 0..MOST_STAGES {
        let old = sample.values.len();
        explorer.add_stage(&mixture, sample)?;
        let mut latest =
            Vec::from_iter(sample.values[old..].iter().copied().filter(|x| !x.is_nan()));
        latest.sort_by(f64::total_cmp);
        let Some(&level) = latest.get((KEPT * latest.len() as f64) as usize) else { break };
        if stage == 0 && latest[(COMMON * latest.len() as f64) as usize] < 0.0 {
            return Ok(Some(FirstFit { mixture, is_rare: false }));
        }
        if stage == 0 {
            explorer.add_stage(&wide_stage(dim), sample)?;
        }
        // Only points strictly below the level count, so that a flat margin does not hold it up.
        let threshold = level.min(lowest).max(0.0);
        let below = weights_below(sample, threshold);
        if below.effective_size == 0.0 || (threshold > 0.0 && threshold >= lowest) {
            stalls += 1;
        }
        lowest = threshold;
        if below.effective_size > 0.0 {
            mixture =
                Cloud::new(&sample.points, &below.weights, Family::Tails).fit(MOST_COMPONENTS);
            if threshold == 0.0 {
                final_fits += 1;
            }
        } else {
            mixture = Mixture::standard(dim, RESTART_SCALE);
        }
        let is_out_of_range =
            mixture.components.iter().all(|each| each.center.iter().any(|&z| z > FARTHEST));
        if final_fits == FINAL_FITS || stalls == MOST_STALLS || is_out_of_range {
            break;
        }
    }
    let in_event = weights_below(sample, 0.0);
    if in_event.effective_size == 0.0 {
        return Ok(None);
    }
    // If the stages ended early, the last mixture may be that of a threshold above 0.
    if final_fits < FINAL_FITS {
        mixture = Cloud::new(&sample.points, &in_event.weights, Family::Tails).fit(MOST_COMPONENTS);
    }
    Ok(Some(FirstFit { mixture, is_rare: true }))
}

/// The weights of the points whose margin is below `threshold`, with 0 for the others.
fn weights_below(sample: &Sample, threshold: f64) -> Normalized {
    let pairs = sample.values.iter().zip(&sample.log_weights);
    let logs =
        pairs.map(|(&margin, &log)| if margin < threshold { log } else { f64::NEG_INFINITY });
    normalized(&Vec::from_iter(logs))
}

/// For each component, the likeliest point of the event near it.
fn design_points(
    explorer: &mut Explorer<'_>,
    sample: &Sample,
    mixture: &Mixture,
) -> Vec<DesignPoint> {
    let dim = explorer.dim();
    let mut densities = mixture.densities();
    // Each component starts from the point of the event that is nearest to the origin, among those
    // where it has the highest density.
    let mut starts: Vec<Option<&[f64]>> = vec![None; mixture.components.len()];
    for (point, _) in
        sample.points.chunks(dim).zip(&sample.values).filter(|(_, margin)| **margin < 0.0)
    {
        let logs = densities.logs(point).iter().enumerate();
        let owner = logs.max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(k, _)| k);
        let start = &mut starts[owner];
        if start.is_none_or(|start| dot(point, point) < dot(start, start)) {
            *start = Some(point);
        }
    }
    let mut found = Vec::new();
    for start in starts.into_iter().flatten() {
        let design = descend(explorer, start, &found);
        found.extend(design);
    }
    found
}

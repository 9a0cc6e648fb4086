//! Learning where an integrand lies.

use qmc_core::{Block, Error, Layout};

use super::{
    Proposal,
    axes::Axes,
    explorer::{Explorer, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Factor, Mixture, log_bell, log_standard, log_sum, to_cube},
};
use crate::arithmetic::Moments;

const MOST_MIXED_DIM: usize = 32;
const MOST_COMPONENTS: usize = 8;
const MOST_STAGES: usize = 30;
/// The stages that may see only zeros.
const LONGEST_SEARCH: usize = 64;
const AXIS_STAGES: usize = 5;
/// If the first points are worth this share of equal ones, a change would gain little.
const FLAT: f64 = 0.9;
/// Above this share, the integrand has no peak for a mixture to fit.
const BROAD: f64 = 0.4;
/// Coordinates have no digits left beyond these many standard deviations, above and below.
const EDGES: [f64; 2] = [7.9, -36.0];
/// Below this share, short runs would not show a proposal's variance, and it is left out of them.
const TOO_UNEVEN: f64 = 0.01;

/// The size of the integrand at a point: that of its largest output, each in a unit of its own.
struct Sizes(Vec<f64>);

impl Sizes {
    fn new(values: &[f64], outputs: usize) -> Self {
        let column = |k: usize| {
            values[k..].iter().step_by(outputs).map(|x| x.abs()).filter(|x| x.is_finite())
        };
        let log_unit = |k| {
            Some(log_sum(column(k).map(libm::log))).filter(|log| log.is_finite()).unwrap_or(0.0)
        };
        Self((0..outputs).map(log_unit).collect())
    }

    fn logs(&self, values: &[f64]) -> Vec<f64> {
        let log = |row: &[f64]| {
            let logs = row.iter().zip(&self.0).filter(|(x, _)| x.is_finite());
            logs.map(|(x, unit)| libm::log(x.abs()) - unit).fold(f64::NEG_INFINITY, f64::max)
        };
        values.chunks(self.0.len()).map(log).collect()
    }
}

/// `None` if every value was 0. If the cube `is_a_box`, its lower faces have no more digits than its upper.
pub(super) fn learn(
    explorer: &mut Explorer<'_>,
    is_a_box: bool,
) -> Result<Option<Proposal>, Error> {
    let (dim, outputs) = (explorer.dim(), explorer.integrand.outputs());
    let is_seen = |sample: &Sample| sample.values.iter().any(|x| x.is_finite() && *x != 0.0);
    let (mut sample, mut searches) = (Sample::default(), 0);
    while !is_seen(&sample) {
        if searches == LONGEST_SEARCH {
            return Ok(None);
        }
        // Every other search looks near the middle of the cube, or near its faces.
        sample = Sample::default();
        explorer
            .add_stage(&Mixture::standard(dim, [1.0, 0.4, 1.0, 2.0][searches % 4]), &mut sample)?;
        searches += 1;
    }
    let sizes = Sizes::new(&sample.values, outputs);
    let share = if searches == 1 {
        normalized(&sizes.logs(&sample.values)).1 / explorer.size as f64
    } else {
        0.0
    };
    if share > FLAT {
        return Ok(Some(Proposal::Uniform));
    }
    let mut candidates = Vec::from_iter((share > TOO_UNEVEN).then_some(Proposal::Uniform));
    if dim <= MOST_MIXED_DIM && share <= BROAD {
        let (mixture, share) = mixture(explorer, &mut sample, &sizes)?;
        // The integral may diverge at a face. A change of variables would hide that from the guards.
        if reaches_a_face(&sample, &sizes, if is_a_box { -EDGES[0] } else { EDGES[1] }) {
            return Ok(Some(Proposal::Uniform));
        }
        // Plain points that all miss a peak agree well with each other, too.
        candidates.retain(|_| neglected(&Axes::uniform(dim), &sample, &sizes) < 0.01);
        candidates.push(Proposal::Mixture(mixture));
        // One peak that fits this well, where no map of the axes has a start, needs no rival.
        if candidates.len() == 1 && share > BROAD && candidates[0].parts() == 1 {
            return Ok(candidates.pop());
        }
    }
    let (axes, share) = axes(explorer, &sizes)?;
    // A map that has settled on one of several peaks would win the short runs, with a wrong answer.
    let is_fit = share > TOO_UNEVEN && neglected(&axes, &sample, &sizes) < 1e-4;
    candidates.extend((is_fit || candidates.is_empty()).then_some(Proposal::Axes(axes)));
    choose(explorer, candidates).map(Some)
}

/// Whether a part of the integral that matters lies where coordinates cannot be told from 0 or 1.
fn reaches_a_face(sample: &Sample, sizes: &Sizes, lowest: f64) -> bool {
    let logs = sizes.logs(&sample.values).into_iter().zip(&sample.log_weights);
    let weights = normalized(&Vec::from_iter(logs.map(|(log, weight)| log + weight))).0;
    let points = sample.points.chunks(sample.points.len() / weights.len()).zip(weights);
    let beyond = points.filter(|(point, _)| point.iter().any(|&z| z < lowest || z > EDGES[0]));
    beyond.map(|(_, weight)| weight).sum::<f64>() > 1e-6
}

/// The share of the integral that a sample has seen, and that a map of the axes would hardly visit.
fn neglected(axes: &Axes, sample: &Sample, sizes: &Sizes) -> f64 {
    let logs = sizes.logs(&sample.values);
    let log_terms =
        Vec::from_iter(logs.iter().zip(&sample.log_weights).map(|(log, weight)| log + weight));
    let (log_integral, mut points) = (log_sum(log_terms.iter().copied()), sample.points.clone());
    to_cube(&mut points);
    let rows = points.chunks(points.len() / logs.len()).zip(logs).zip(log_terms);
    let starved = rows.filter(|((point, log), _)| {
        log - log_integral - axes.log_density(point) > libm::log(1000.0)
    });
    starved.map(|(_, log_term)| libm::exp(log_term - log_integral)).sum()
}

/// The map, and the share of equal points that its last stage was worth.
fn axes(explorer: &mut Explorer<'_>, sizes: &Sizes) -> Result<(Axes, f64), Error> {
    // The noise of each axis adds up, so more dimensions take more points.
    let len = explorer.size * (explorer.dim() / 6).clamp(1, 16).next_power_of_two();
    let (mut axes, mut share) = (Axes::uniform(explorer.dim()), 0.0);
    let mut final_stages = 0;
    for _ in 0..MOST_STAGES {
        let (mut points, mut moved, mut weights) =
            (explorer.points(len)?, Block::new(), vec![0.0; len]);
        moved
            .reshape(len, explorer.dim(), Layout::Rows)
            .copy_from_slice(points.values(Layout::Rows));
        axes.apply(&mut moved, &mut weights);
        let logs = sizes.logs(&explorer.values(&mut moved));
        let tempered = |power: f64| {
            let pairs = logs.iter().zip(&weights);
            normalized(&Vec::from_iter(
                pairs.map(|(log, weight)| power * (log + libm::log(*weight))),
            ))
        };
        // A low power of the weighted values leads the map towards a peak that few points see.
        let power = highest_power(|power| tempered(power).1, len as f64 / 10.0);
        share = tempered(1.0).1 / len as f64;
        final_stages += usize::from(power == 1.0);
        // Later stages move the map less, so that their noise averages out.
        let pace = [0.9, 0.9, 0.8, 0.6, 0.4, 0.3][final_stages];
        axes.refine(&mut points, &tempered(power).0, pace);
        if final_stages == AXIS_STAGES {
            break;
        }
    }
    Ok((axes, share))
}

/// Fits mixtures to ever higher powers of the integrand's size, each as high as the points allow. A low
/// power is flat, and so shows all peaks. Returns the last, and the share that its points should be worth.
fn mixture(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    sizes: &Sizes,
) -> Result<(Mixture, f64), Error> {
    let (dim, enough) = (explorer.dim(), explorer.size as f64 / 5.0);
    let (mut usual_variance, mut final_stages) = (1.0, 0);
    for stage in 1.. {
        let logs = sizes.logs(&sample.values);
        let tempered = |power: f64| {
            normalized(&Vec::from_iter(
                logs.iter().zip(&sample.log_weights).map(|(log, weight)| power * log + weight),
            ))
        };
        let power = highest_power(|power| tempered(power).1, enough);
        let weights = tempered(power).0;
        let fitted = Cloud::new(&sample.points, &weights, Family::Peaks { usual_variance })
            .fit(MOST_COMPONENTS);
        final_stages += usize::from(power == 1.0);
        if final_stages == 4 || stage == MOST_STAGES {
            return Ok(with_best_tails(fitted, sample, &tempered(1.0).0, &logs));
        }
        usual_variance = fitted
            .components
            .iter()
            .map(|each| each.weight * mean_variance(&each.factor, dim))
            .sum();
        // Heavy tails let the next stage see what this fit has missed.
        let tail = if final_stages == 2 { 0.7 } else { 0.25 } / (dim + 2) as f64;
        explorer.add_stage(&reshaped(&fitted, 1.0, tail), sample)?;
    }
    unreachable!("the last stage returns")
}

fn mean_variance(factor: &Factor, dim: usize) -> f64 {
    match factor {
        Factor::Triangle(entries) => entries.iter().map(|x| x * x).sum::<f64>() / dim as f64,
        Factor::Axial { across, .. } => across * across,
    }
}

/// The highest power up to 1 at which the points are worth `enough`, or half as many as at the lowest.
fn highest_power(worth: impl Fn(f64) -> f64, enough: f64) -> f64 {
    let (mut low, mut high) = (-30.0, 0.0);
    let enough = enough.min(worth(libm::exp2(low)) / 2.0);
    if worth(1.0) >= enough {
        return 1.0;
    }
    for _ in 0..12 {
        let middle = f64::midpoint(low, high);
        *(if worth(libm::exp2(middle)) >= enough { &mut low } else { &mut high }) = middle;
    }
    libm::exp2(low)
}

fn reshaped(mixture: &Mixture, scale: f64, tail: f64) -> Mixture {
    let mut mixture = mixture.clone();
    for component in &mut mixture.components {
        (component.factor, component.tail) = (component.factor.scaled(scale), tail);
    }
    mixture
}

/// Chooses the scale and the tails at which a high moment of the weighted values is least. That costs a
/// little variance, and leaves no rare large values for an interval to miss.
fn with_best_tails(
    fitted: Mixture,
    sample: &Sample,
    weights: &[f64],
    logs: &[f64],
) -> (Mixture, f64) {
    let (dim, mut spare) = (fitted.components[0].center.len(), Vec::new());
    let log_integral =
        log_sum(logs.iter().zip(&sample.log_weights).map(|(log, weight)| log + weight));
    // For each point: its weight, the density that would be ideal there, and its distances.
    let mut terms = Vec::new();
    for ((point, weight), log) in
        sample.points.chunks(dim).zip(weights).zip(logs).filter(|((_, weight), _)| **weight > 1e-12)
    {
        let measures =
            Vec::from_iter(fitted.components.iter().map(|each| each.measure(point, &mut spare)));
        terms.push((libm::log(*weight), log + log_standard(point) - log_integral, measures));
    }
    let log_moment = |(scale, tail): (f64, f64), order: f64| {
        log_sum(terms.iter().map(|(log_weight, log_ideal, measures)| {
            let parts = fitted.components.iter().zip(measures).map(|(each, (distance, volume))| {
                libm::log(each.weight) - volume + log_bell(distance / (scale * scale), tail, dim)
            });
            log_weight
                + (order - 1.0) * (log_ideal - log_sum(parts) + dim as f64 * libm::log(scale))
        }))
    };
    // The lightest tail still makes the weighted values of a Gaussian peak vanish far out.
    let tails = [0.06, 0.15, 0.3, 0.6, 1.2, 2.4].map(|tail| tail / (dim + 2) as f64);
    let scales = [1.1, 1.0, 0.93, 0.85, 0.75, 0.6, 0.45, 0.3, 0.2, 0.1];
    let choices = tails.into_iter().flat_map(|tail| scales.map(|scale| (scale, tail)));
    let best =
        choices.map(|choice| (log_moment(choice, 24.0), choice)).min_by(|a, b| a.0.total_cmp(&b.0));
    let (_, (scale, tail)) = best.expect("there are choices");
    (reshaped(&fitted, scale, tail), libm::exp(-log_moment((scale, tail), 2.0)))
}

/// The proposal whose short runs agree best, at equal evaluations. A smaller variance of the values is
/// not enough, since a rougher integrand gains less from RQMC.
fn choose(explorer: &mut Explorer<'_>, mut candidates: Vec<Proposal>) -> Result<Proposal, Error> {
    const RUNS: usize = 6;
    let (dim, outputs, mut errors) = (explorer.dim(), explorer.integrand.outputs(), Vec::new());
    for candidate in candidates.iter().filter(|_| candidates.len() > 1) {
        let len = explorer.size / 2 / candidate.parts().next_power_of_two();
        let (mut means, mut moved, mut weights) =
            (vec![[0.0; RUNS]; outputs], Block::new(), vec![0.0; len]);
        for run in 0..RUNS {
            let mut points = explorer.points(len)?;
            for part in 0..candidate.parts() {
                moved.reshape(len, dim, Layout::Rows).copy_from_slice(points.values(Layout::Rows));
                candidate.apply(part, &mut moved, &mut weights);
                for (row, weight) in explorer.values(&mut moved).chunks(outputs).zip(&weights) {
                    let finite = means.iter_mut().zip(row).filter(|(_, x)| x.is_finite());
                    finite.for_each(|(means, x)| means[run] += x * weight / len as f64);
                }
            }
        }
        errors.push(Vec::from_iter(means.iter().map(|means| Moments::of(means).deviation())));
    }
    // Each output counts by how far it is from the best that any proposal does for it.
    let best = Vec::from_iter(
        (0..outputs).map(|k| errors.iter().map(|own| own[k]).fold(f64::INFINITY, f64::min)),
    );
    let loss = |&k: &usize| {
        let worst =
            errors[k].iter().zip(&best).map(|(error, best)| error / best).fold(1.0, f64::max);
        // These errors are rough, so a change must gain clearly.
        if candidates[k] == Proposal::Uniform { worst / 1.3 } else { worst }
    };
    let winner = (0..errors.len()).min_by(|a, b| loss(a).total_cmp(&loss(b)));
    Ok(candidates.swap_remove(winner.unwrap_or(0)))
}

//! Fitting a proposal to ever higher powers of the integrand's size, each as high as the points allow.
//!
//! A low power is flat, so it shows all peaks, and leads the fit towards one that few points see. The
//! stages that reach the power 1 are the *final* ones.
//!
//! The constants here are judgements that trade pilot evaluations against a noisy fit.
//! `cargo xtask study peaks` checks the errors and the coverage that they give.

use qmc_core::{Block, Error, Layout};

use super::Sizes;
use crate::adaptation::{
    axes::Axes,
    explorer::{Explorer, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Component, Factor, Mixture, log_radial_density, log_standard, log_sum},
};

/// A fit ends after this many stages, even if it has not reached the power 1.
const MOST_STAGES: usize = 30;
/// The search for a power starts at 2 to this power, which flattens even the whole range of a float.
const LOWEST_LOG_POWER: f64 = -30.0;
/// This many bisections fix the power to about half a percent.
const BISECTIONS: usize = 12;

/// The power for a map of the axes keeps an effective size of one in this many points of its stage.
/// Asking for more takes more stages, and asking for fewer fits each to more noise.
const AXES_EFFECTIVE_ONE_IN: f64 = 10.0;
/// The noise of each axis adds up, so a stage grows by its usual size for about this many dimensions.
const AXES_PER_STAGE: usize = 6;
/// It grows to at most this many times its usual size.
const MOST_STAGE_GROWTH: usize = 16;
/// How far the map moves in a stage, by the number of final stages so far. Later ones move it less, so
/// that their noise averages out. The fit ends with the last of these.
const PACES: [f64; 6] = [0.9, 0.9, 0.8, 0.6, 0.4, 0.3];

/// Each component costs an evaluation for each point of the run, so their number is limited.
const MOST_COMPONENTS: usize = 8;
/// Like [`AXES_EFFECTIVE_ONE_IN`], for a mixture. It asks for more points, since it fits covariances.
const MIXTURE_EFFECTIVE_ONE_IN: f64 = 5.0;
/// The fit of a mixture ends after this many final stages.
const MIXTURE_FINAL_STAGES: usize = 4;

// Tails are given here as multiples of 1 / (d + 2), so that they stretch a typical point about equally
// in any dimension d.

/// The tail of the points that a stage draws. It lets them see what the last fit has missed.
const EXPLORING_TAIL: f64 = 0.25;
/// The heavier tail of one stage, which looks further once the fit has nearly settled.
const WIDE_TAIL: f64 = 0.7;
/// That stage follows this many final ones, which leaves two more fits to take in what it finds.
const WIDE_STAGE: usize = 2;
/// The tails to choose from at the end. The lightest still makes the weighted values of a Gaussian peak
/// vanish far out.
const TAILS: [f64; 6] = [0.06, 0.15, 0.3, 0.6, 1.2, 2.4];
/// The multiples of the fitted scale to choose from. Most are below 1, since a tail widens a component.
const SCALES: [f64; 10] = [1.1, 1.0, 0.93, 0.85, 0.75, 0.6, 0.45, 0.3, 0.2, 0.1];
/// The choice minimizes this moment of the weighted values. The second would give the least variance,
/// and a high one is ruled by the largest values.
const MOMENT_ORDER: f64 = 24.0;
/// Points with less than this share of the integral are left out of that moment.
const LEAST_WEIGHT: f64 = 1e-12;

/// A change of variables that has been fitted.
pub(super) struct Fitted<T> {
    pub(super) map: T,
    /// The effective sample size of its weighted values, as a share of their number.
    pub(super) efficiency: f64,
}

/// Fits a map of each axis. Its efficiency is that of its last stage.
pub(super) fn fit_axes(explorer: &mut Explorer<'_>, sizes: &Sizes) -> Result<Fitted<Axes>, Error> {
    let dim = explorer.dim();
    let len =
        explorer.size * (dim / AXES_PER_STAGE).clamp(1, MOST_STAGE_GROWTH).next_power_of_two();
    let mut axes = Axes::uniform(dim);
    let mut efficiency = 0.0;
    let mut final_stages = 0;
    for _ in 0..MOST_STAGES {
        let mut points = explorer.points(len)?;
        let mut moved = Block::new();
        let mut weights = vec![0.0; len];
        moved.reshape(len, dim, Layout::Rows).copy_from_slice(points.values(Layout::Rows));
        axes.apply(&mut moved, &mut weights);
        let logs = sizes.logs(&explorer.values(&mut moved));
        // Here the weights are tempered too, so a low power leaves the map where it is.
        let tempered = |power: f64| {
            let pairs = logs.iter().zip(&weights);
            normalized(&Vec::from_iter(
                pairs.map(|(log, weight)| power * (log + libm::log(*weight))),
            ))
        };
        let enough = len as f64 / AXES_EFFECTIVE_ONE_IN;
        let power = highest_power(|power| tempered(power).effective_size, enough);
        efficiency = tempered(1.0).effective_size / len as f64;
        if power == 1.0 {
            final_stages += 1;
        }
        axes.refine(&mut points, &tempered(power).weights, PACES[final_stages]);
        if final_stages == PACES.len() - 1 {
            break;
        }
    }
    Ok(Fitted { map: axes, efficiency })
}

/// Fits a mixture, and adds the points of its stages to `sample`. Its tails are yet to be
/// [chosen](with_best_tails).
pub(super) fn fit_mixture(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    sizes: &Sizes,
) -> Result<Mixture, Error> {
    let enough = explorer.size as f64 / MIXTURE_EFFECTIVE_ONE_IN;
    let mut usual_variance = 1.0;
    let mut final_stages = 0;
    for stage in 1.. {
        let logs = sizes.logs(&sample.values);
        let tempered = |power: f64| {
            normalized(&Vec::from_iter(
                logs.iter().zip(&sample.log_weights).map(|(log, weight)| power * log + weight),
            ))
        };
        let power = highest_power(|power| tempered(power).effective_size, enough);
        let weights = tempered(power).weights;
        let fitted = Cloud::new(&sample.points, &weights, Family::Peaks { usual_variance })
            .fit(MOST_COMPONENTS);
        if power == 1.0 {
            final_stages += 1;
        }
        if final_stages == MIXTURE_FINAL_STAGES || stage == MOST_STAGES {
            return Ok(fitted);
        }
        usual_variance = typical_variance(&fitted);
        let tail = if final_stages == WIDE_STAGE { WIDE_TAIL } else { EXPLORING_TAIL };
        explorer.add_stage(&with_tail(&fitted, tail), sample)?;
    }
    unreachable!("the last stage returns")
}

fn with_tail(mixture: &Mixture, tail: f64) -> Mixture {
    let dim = mixture.components[0].center.len();
    Spread { scale: 1.0, tail: tail / (dim + 2) as f64 }.applied_to(mixture)
}

/// The mixture from which to draw the stage that follows this fit.
pub(super) fn exploring(fitted: &Mixture) -> Mixture {
    with_tail(fitted, EXPLORING_TAIL)
}

/// The typical variance of a coordinate, within a component of this mixture.
pub(super) fn typical_variance(mixture: &Mixture) -> f64 {
    let variance = |each: &Component| each.weight * mean_variance(&each.factor, each.center.len());
    mixture.components.iter().map(variance).sum()
}

/// The typical variance of a coordinate, under the covariance with this factor.
pub(super) fn mean_variance(factor: &Factor, dim: usize) -> f64 {
    match factor {
        Factor::Triangle(entries) => entries.iter().map(|x| x * x).sum::<f64>() / dim as f64,
        Factor::Axial { across, .. } => across * across,
        Factor::Framed(frame) => frame.across * frame.across,
    }
}

/// The highest power up to 1 at which the effective sample size is `enough`, or half of what it is at
/// the lowest power.
pub(super) fn highest_power(effective_size: impl Fn(f64) -> f64, enough: f64) -> f64 {
    // These bracket the logarithm of the power, to base 2.
    let mut low = LOWEST_LOG_POWER;
    let mut high = 0.0;
    // If most values are 0, no power gives enough.
    let enough = enough.min(effective_size(libm::exp2(low)) / 2.0);
    if effective_size(1.0) >= enough {
        return 1.0;
    }
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        if effective_size(libm::exp2(middle)) >= enough {
            low = middle;
        } else {
            high = middle;
        }
    }
    libm::exp2(low)
}

/// How far all components of a fitted mixture are to reach.
#[derive(Clone, Copy)]
struct Spread {
    /// The multiple of each component's fitted scale.
    scale: f64,
    /// The tail that each component gets.
    tail: f64,
}

impl Spread {
    fn applied_to(self, mixture: &Mixture) -> Mixture {
        let mut mixture = mixture.clone();
        for component in &mut mixture.components {
            component.factor = component.factor.scaled(self.scale);
            component.tail = self.tail;
        }
        mixture
    }
}

/// What one pilot point gives to a moment of the weighted values, whatever the [`Spread`].
struct MomentTerm {
    /// The logarithm of the point's share of the integral.
    log_weight: f64,
    /// The logarithm of the density that would be ideal there.
    log_ideal: f64,
    /// Its squared Mahalanobis distance from each component.
    distances: Vec<f64>,
}

/// Chooses the scale and the tails at which a high moment of the weighted values is least. That costs a
/// little variance, and leaves no rare large values for an interval to miss. The efficiency is a
/// prediction from the sample.
pub(super) fn with_best_tails(fitted: &Mixture, sample: &Sample, sizes: &Sizes) -> Fitted<Mixture> {
    let dim = fitted.components[0].center.len();
    let logs = sizes.logs(&sample.values);
    let log_terms = sample.log_masses(&logs);
    let log_integral = log_sum(log_terms.iter().copied());
    let weights = normalized(&log_terms).weights;
    let mut spare = Vec::new();
    let mut terms = Vec::new();
    for ((point, weight), log) in sample.points.chunks(dim).zip(weights).zip(logs) {
        if weight > LEAST_WEIGHT {
            let distances = fitted.components.iter().map(|each| each.distance(point, &mut spare));
            terms.push(MomentTerm {
                log_weight: libm::log(weight),
                log_ideal: log + log_standard(point) - log_integral,
                distances: distances.collect(),
            });
        }
    }
    // For the ideal density p and a proposal q, the k-th moment of p / q under q is the mean of
    // (p / q)^(k - 1) under p. So one set of weighted points serves every proposal.
    let log_heights = Vec::from_iter(fitted.components.iter().map(Component::log_height));
    let log_term = |term: &MomentTerm, Spread { scale, tail }, order: f64| {
        let parts = log_heights.iter().zip(&term.distances).map(|(log_height, distance)| {
            log_height + log_radial_density(distance / (scale * scale), tail, dim)
        });
        let log_ratio = term.log_ideal - log_sum(parts) + dim as f64 * libm::log(scale);
        term.log_weight + (order - 1.0) * log_ratio
    };
    let tails = TAILS.map(|tail| tail / (dim + 2) as f64);
    let mut best = Spread { scale: SCALES[0], tail: tails[0] };
    let mut least_moment = f64::INFINITY;
    // A few points rule a high moment. Those that have ruled one so far reject most choices at once.
    let mut rulers: Vec<&MomentTerm> = Vec::new();
    for spread in tails.into_iter().flat_map(|tail| SCALES.map(|scale| Spread { scale, tail })) {
        if rulers.iter().any(|term| log_term(term, spread, MOMENT_ORDER) > least_moment) {
            continue;
        }
        let logs = Vec::from_iter(terms.iter().map(|term| log_term(term, spread, MOMENT_ORDER)));
        let ruler = (0..logs.len()).max_by(|&a, &b| logs[a].total_cmp(&logs[b]));
        rulers.extend(ruler.map(|row| &terms[row]));
        let log_moment = log_sum(logs.into_iter());
        if log_moment < least_moment {
            least_moment = log_moment;
            best = spread;
        }
    }
    // The efficiency is the reciprocal of the second moment.
    let log_second_moment = log_sum(terms.iter().map(|term| log_term(term, best, 2.0)));
    Fitted { map: best.applied_to(fitted), efficiency: libm::exp(-log_second_moment) }
}

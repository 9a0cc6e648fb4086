//! Checking a proposal for lost peaks, and giving each one components of its own.

use std::collections::BTreeSet;

use qmc_core::Error;

use super::{
    MOST_MIXED_DIM, PeakFit, Sizes,
    lost::{Home, Summit},
    tempering::{self, highest_power, mean_variance},
};
use crate::adaptation::{
    domain::Domain,
    explorer::{Explorer, Sample, normalized},
    fitting::{Cloud, Family},
    mixture::{Component, Mixture, log_sum},
    proposal::Proposal,
};

/// The points of a stage of scouts, for each dimension and at most.
const SCOUTS_FOR_A_DIMENSION: usize = 128;
const MOST_SCOUTS: usize = 512;
/// The standard deviations of the scouts on a domain with an infinite side, which has twice as many. With
/// the lightest tails, they reach from about 10 to 1000 times the function's own spread.
const FAR_SCALES: [f64; 4] = [2.0, 2.5, 3.2, 4.0];
/// The checks fit this many lost peaks at most, with this many components in all, and then only warn.
const MOST_AMENDMENTS: usize = 12;
const MOST_COMPONENTS: usize = 24;
/// If a summit keeps a larger ratio than this though it was fitted, a run is unlikely to see it.
const MOST_RATIO_OF_FITTED: f64 = 1e4;
/// One amendment adds at most this many components.
const MOST_ADDED: usize = 4;
/// The new components are fitted to the part of the integrand that is above this multiple of the old
/// proposal's density. A proposal that fits has no larger ratio.
const EXPLAINED_RATIO: f64 = 3.0;
/// Their weights are tempered until they are worth one in this many points of a stage.
const EFFECTIVE_ONE_IN: f64 = 8.0;
/// The fit ends after this many stages that needed no tempering, or this many in all.
const FINAL_STAGES: usize = 2;
const MOST_STAGES: usize = 12;

/// What the check of a fit has come to.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::adaptation) enum Outcome {
    NothingLost,
    Amended,
    /// A lost peak remains.
    Incomplete,
}

/// Looks for lost peaks, and changes the fit so that it holds them. The `domain` is given if it is
/// unbounded.
pub(in crate::adaptation) fn check(
    explorer: &mut Explorer<'_>,
    fit: &mut PeakFit,
    domain: Option<&Domain>,
) -> Result<Outcome, Error> {
    let dim = explorer.dim();
    let PeakFit { proposal, sample, sizes, untuned, .. } = fit;
    let mut scouts = Vec::from_iter(0..explorer.size.min(sample.len()));
    let first_scout = sample.len();
    if domain.is_some() {
        let components = FAR_SCALES.map(|scale| Component::standard(dim, scale)).into();
        explorer.add_stage_of(2 * scouts_in(dim), &Mixture { components }, sample)?;
    } else {
        explorer.add_stage_of(scouts_in(dim), &Mixture::standard(dim, 1.0), sample)?;
    }
    scouts.extend(first_scout..sample.len());

    let mut outcome = Outcome::NothingLost;
    let mut fitted = Vec::new();
    let mut tried = BTreeSet::new();
    loop {
        let Some(mut home) = Home::survey(explorer, proposal, domain, sizes)? else { break };
        // A summit that has components of its own is as well covered as a mixture can make it.
        if fitted.iter().any(|top| home.log_ratio(top) > libm::log(MOST_RATIO_OF_FITTED)) {
            return Ok(Outcome::Incomplete);
        }
        if !fitted.is_empty() {
            home.be_strict();
        }
        fitted.iter().for_each(|top| home.tolerate(top));
        let Some(summit) = home.find_lost(explorer, sample, sizes, &scouts, &mut tried)? else {
            break;
        };
        let components = untuned.as_ref().map_or(0, |mixture| mixture.components.len());
        if dim > MOST_MIXED_DIM || fitted.len() == MOST_AMENDMENTS || components >= MOST_COMPONENTS
        {
            return Ok(Outcome::Incomplete);
        }
        // Only a mixture can take more components, so it replaces any other proposal.
        let mut mixture = match untuned.take() {
            Some(mixture) => mixture,
            None => tempering::fit_mixture(explorer, sample, sizes)?,
        };
        let tuned = Proposal::Mixture(tempering::with_best_tails(&mixture, sample, sizes).map);
        if let Some(mut home) = Home::survey(explorer, &tuned, domain, sizes)? {
            home.be_strict();
            if home.neglects(&summit.top) {
                add_components(explorer, sample, sizes, &home, &summit, &mut mixture)?;
            }
        }
        *proposal = Proposal::Mixture(tempering::with_best_tails(&mixture, sample, sizes).map);
        *untuned = Some(mixture);
        fitted.push(summit.top);
        outcome = Outcome::Amended;
    }
    Ok(outcome)
}

pub(in crate::adaptation) fn scouts_in(dim: usize) -> usize {
    (SCOUTS_FOR_A_DIMENSION * dim).next_power_of_two().min(MOST_SCOUTS)
}

/// Fits components to what the proposal of `home` neglects, by stages that spread out from a summit.
fn add_components(
    explorer: &mut Explorer<'_>,
    sample: &mut Sample,
    sizes: &Sizes,
    home: &Home<'_>,
    summit: &Summit,
    mixture: &mut Mixture,
) -> Result<(), Error> {
    let dim = explorer.dim();
    let mut source = summit.surroundings();
    let mut usual_variance = mean_variance(&source.components[0].factor, dim);
    // For each point, the logarithm of the part of the integrand's size that is not explained.
    let mut unexplained = Vec::new();
    let mut final_stages = 0;
    for stage in 1.. {
        explorer.add_stage(&source, sample)?;
        let logs = sizes.logs(&sample.values);
        let new_logs = &logs[unexplained.len()..];
        let log_ratios = home.log_ratios(&sample.points[unexplained.len() * dim..], new_logs);
        for (log, log_ratio) in new_logs.iter().zip(log_ratios) {
            let share = (1.0 - EXPLAINED_RATIO * libm::exp(-log_ratio)).max(0.0);
            unexplained.push(log + libm::log(share));
        }
        let lost = sample.log_masses(&unexplained);
        let lost_share = libm::exp(
            log_sum(lost.iter().copied()) - log_sum(sample.log_masses(&logs).into_iter()),
        );
        if !lost_share.is_normal() {
            return Ok(());
        }
        // The importance weights are tempered too, so that each fit goes only part of the way from
        // where the points are to where the integrand is.
        let tempered = |power: f64| normalized(&Vec::from_iter(lost.iter().map(|log| power * log)));
        let enough = explorer.size as f64 / EFFECTIVE_ONE_IN;
        let power = highest_power(|power| tempered(power).effective_size, enough);
        let family = Family::Peaks { usual_variance };
        let mut added =
            Cloud::new(&sample.points, &tempered(power).weights, family).fit(MOST_ADDED);
        if power == 1.0 {
            final_stages += 1;
        }
        if final_stages == FINAL_STAGES || stage == MOST_STAGES {
            // No weight may vanish, or its component would not answer for its own peak.
            let old_share = (1.0 - lost_share).max(f64::EPSILON);
            mixture.components.iter_mut().for_each(|each| each.weight *= old_share);
            added.components.iter_mut().for_each(|each| each.weight *= lost_share);
            mixture.components.extend(added.components);
            break;
        }
        usual_variance = tempering::typical_variance(&added);
        source = tempering::exploring(&added);
    }
    Ok(())
}

//! Looking for peaks that a proposal has lost.
//!
//! Far from both, a lost peak can be many orders above the one that was fitted, though each is tiny. So
//! the pilot points that are higher than their surroundings explain are taken as starts, and a climb from
//! each either comes home to the fit, or ends on a summit that the proposal neglects.
//!
//! The *height* at a point is the logarithm of the integrand's size times the normal density, and its
//! *ratio* is that over the proposal's density, as a multiple of the integral. A perfect proposal has the
//! ratio 1 everywhere. `cargo xtask study agreement` checks the constants here.

use std::collections::BTreeSet;

use qmc_core::{Error, Layout};

use super::Sizes;
use crate::adaptation::{
    climbing::{Foothold, around, climb},
    domain::Domain,
    explorer::{Explorer, Sample, normalized},
    mixture::{Component, Factor, Mixture, log_standard, log_sum, squared_distance, to_cube},
    proposal::Proposal,
    ranks::surprises,
};

/// The points that are drawn from the proposal, to learn its usual heights and ratios.
const HOME_POINTS: usize = 256;
/// One of them is still on the peak if it has this multiple of an equal share of the integral.
const LEAST_HOME_SHARE: f64 = 0.1;
/// A summit is neglected if its ratio is this many times that of the home point with the given rank. The
/// largest few are passed over, since they may lie on the lost peak. The top of a thin shell can have
/// twenty times the usual ratio under a proposal that covers it well.
const NEGLECTED_OVER_USUAL: f64 = 25.0;
const USUAL_RANK: usize = 4;
/// Once a fit has been amended, that multiple is lower by this factor.
const STRICTNESS: f64 = 4.0;
/// Other places on a ridge can be this many times as neglected as the one that was found.
const NEGLECTED_OVER_TOLERATED: f64 = 3.0;
/// The search ends after about this many evaluations, or this many climbs for each dimension. Both are for
/// each part of the proposal, as the cost of the run is.
const MOST_EVALUATIONS: u64 = 2000;
const CLIMBS_FOR_A_DIMENSION: usize = 12;
/// But it makes this many climbs in any dimension, which is one from each order of the starts.
const LEAST_CLIMBS: usize = 3;
/// The starts are chosen among at least this many points at which the integrand is not 0, if there are such.
const LEAST_SCOUTS: usize = 1024;
/// The step at which the curvature of a summit is measured, in standard deviations.
const WIDTH_STEP: f64 = 3e-3;
/// A summit is passed over if a Gaussian with its widths holds less than about 1e-9 of the integral. That
/// leaves room for a slanted ridge, which is far longer than those widths.
const LEAST_LOG_SHARE: f64 = -21.0;
/// A place on the way home must hold about 2e-6, since the edge of any fit neglects a little.
const LEAST_LOG_SHARE_ON_A_SLOPE: f64 = -13.0;
/// Those widths can also overstate a mass, on the level ground beside a face. So this many points measure it
/// at a place on the way home, which must hold this share of the integral. The flank of one peak has less.
const SAMPLED_POINTS: usize = 256;
const LEAST_SAMPLED_SHARE: f64 = 1e-4;
/// The first points around a summit have these multiples of its widths. A ridge or a shell is far longer
/// than it is wide.
const FIRST_SCALES: [f64; 4] = [1.0, 1.5, 3.0, 9.0];

/// What is usual under a proposal.
pub(super) struct Home<'a> {
    proposal: &'a Proposal,
    /// The domain, if it is unbounded.
    domain: Option<&'a Domain>,
    log_integral: f64,
    /// Half of the integral lies at greater heights than this.
    median_height: f64,
    /// Above this, a ratio shows neglect.
    log_neglected: f64,
    is_strict: bool,
    /// Places that are spread as the integral is, by rows.
    points: Vec<f64>,
}

/// The top of a lost peak or the highest neglected place on a ridge, and its standard deviation along each axis.
pub(super) struct Summit {
    pub(super) top: Foothold,
    pub(super) widths: Vec<f64>,
}

impl Summit {
    /// Components on its top, of which the first has its widths and the others are wider.
    pub(super) fn surroundings(&self) -> Mixture {
        let dim = self.widths.len();
        let around = |scale: f64| {
            let mut entries = vec![0.0; dim * dim];
            (0..dim).for_each(|j| entries[j * dim + j] = (scale * self.widths[j]).min(1.0));
            let center = self.top.point.clone();
            Component { weight: 1.0, center, factor: Factor::Triangle(entries), tail: 0.0 }
        };
        Mixture { components: FIRST_SCALES.map(around).into() }
    }
}

fn heights(explorer: &mut Explorer<'_>, sizes: &Sizes, points: &[f64]) -> Vec<f64> {
    let logs = sizes.logs(&explorer.values_at_normals(points));
    points.chunks(explorer.dim()).zip(logs).map(|(point, log)| log + log_standard(point)).collect()
}

/// Turns standard normal coordinates into *places*, between which distances are measured.
fn to_places(points: &mut [f64], domain: Option<&Domain>) {
    to_cube(points);
    if let Some(domain) = domain {
        domain.to_spreads(points);
    }
}

impl<'a> Home<'a> {
    /// Draws some points from the proposal. It gives `None` if they all miss the integrand.
    pub(super) fn survey(
        explorer: &mut Explorer<'_>,
        proposal: &'a Proposal,
        domain: Option<&'a Domain>,
        sizes: &Sizes,
    ) -> Result<Option<Self>, Error> {
        let dim = explorer.dim();
        let each = HOME_POINTS / proposal.parts().next_power_of_two();
        let mut normals = Vec::new();
        let mut weights = vec![0.0; each * proposal.parts()];
        for (part, weights) in weights.chunks_mut(each).enumerate() {
            let mut points = explorer.points(each)?;
            proposal.apply(part, &mut points, weights);
            normals.extend_from_slice(points.values(Layout::Rows));
        }
        qmc_simd::normal_quantile(&mut normals);
        let heights = heights(explorer, sizes, &normals);
        let rows = || normals.chunks(dim).zip(&heights);
        let log_terms = rows().zip(&weights).map(|((point, height), weight)| {
            height - log_standard(point) + libm::log(weight / each as f64)
        });
        let log_terms = Vec::from_iter(log_terms);
        let log_integral = log_sum(log_terms.iter().copied());
        if !log_integral.is_finite() {
            return Ok(None);
        }
        let shares = normalized(&log_terms).weights;

        let mut order = Vec::from_iter(0..heights.len());
        order.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
        let mut share_above = 0.0;
        let mut median_height = heights[order[0]];
        let mut points = Vec::new();
        for &row in &order {
            if share_above < 0.5 {
                median_height = heights[row];
            }
            share_above += shares[row];
            if shares[row] > LEAST_HOME_SHARE / heights.len() as f64 {
                points.extend_from_slice(&normals[row * dim..][..dim]);
            }
        }
        to_places(&mut points, domain);

        let pairs = heights.iter().zip(proposal.log_densities(&normals, dim));
        let mut log_ratios = Vec::from_iter(pairs.map(|(height, log)| height - log - log_integral));
        log_ratios.sort_by(|a, b| b.total_cmp(a));
        let log_neglected = log_ratios[USUAL_RANK - 1].max(0.0) + libm::log(NEGLECTED_OVER_USUAL);
        Ok(Some(Self {
            proposal,
            domain,
            log_integral,
            median_height,
            log_neglected,
            is_strict: false,
            points,
        }))
    }

    pub(super) fn log_ratio(&self, Foothold { point, height }: &Foothold) -> f64 {
        height - self.proposal.log_densities(point, point.len())[0] - self.log_integral
    }

    /// The logarithm of the ratio at some points, where the integrand's size has these logarithms.
    pub(super) fn log_ratios(&self, points: &[f64], log_sizes: &[f64]) -> Vec<f64> {
        let dim = points.len() / log_sizes.len();
        let rows = points.chunks(dim).zip(log_sizes).zip(self.proposal.log_densities(points, dim));
        rows.map(|((point, size), log)| size + log_standard(point) - log - self.log_integral)
            .collect()
    }

    /// Lowers the bar for neglect. A fit that has lost one part is likely to have slighted others.
    pub(super) fn be_strict(&mut self) {
        self.is_strict = true;
        self.log_neglected -= libm::log(STRICTNESS);
    }

    /// Takes no ratio for neglect that is not well above the one at this place.
    pub(super) fn tolerate(&mut self, place: &Foothold) {
        let log_ratio = self.log_ratio(place);
        self.log_neglected =
            self.log_neglected.max(log_ratio + libm::log(NEGLECTED_OVER_TOLERATED));
    }

    pub(super) fn neglects(&self, place: &Foothold) -> bool {
        self.log_ratio(place) > self.log_neglected
    }

    /// Climbs from the most promising of the `scouts`, which are rows of the sample that were spread over
    /// the whole cube, and from the other rows with the highest ratios. It passes over the rows that
    /// were `tried` before, and returns the first lost summit.
    pub(super) fn find_lost(
        &self,
        explorer: &mut Explorer<'_>,
        sample: &Sample,
        sizes: &Sizes,
        scouts: &[usize],
        tried: &mut BTreeSet<usize>,
    ) -> Result<Option<Summit>, Error> {
        let dim = explorer.dim();
        let logs = sizes.logs(&sample.values);
        let foothold = |row: usize| {
            let point = sample.row(row);
            Foothold { point: point.into(), height: logs[row] + log_standard(point) }
        };
        let seen = Vec::from_iter((0..sample.len()).filter(|&row| logs[row].is_finite()));
        let mut scouts =
            BTreeSet::from_iter(scouts.iter().copied().filter(|&row| logs[row].is_finite()));
        // A steep integrand underflows at most scouts. The earliest stages are the widest of the others.
        let others = seen.iter().filter(|row| !scouts.contains(row));
        let others =
            Vec::from_iter(others.take(LEAST_SCOUTS.saturating_sub(scouts.len())).copied());
        scouts.extend(others);
        let scouts = Vec::from_iter(scouts);
        let mut places = Vec::from_iter(scouts.iter().flat_map(|&row| sample.row(row)).copied());
        to_places(&mut places, self.domain);
        let scouted_logs = Vec::from_iter(scouts.iter().map(|&row| logs[row]));
        let [isolations, surprises] = self.scores(&places, &scouted_logs, dim);
        let log_ratios = self.log_ratios(&sample.points, &logs);
        let ratios = seen.iter().map(|&row| log_ratios[row]);
        let orders = [
            in_falling_order(&scouts, &isolations),
            in_falling_order(&scouts, &surprises),
            in_falling_order(&seen, &Vec::from_iter(ratios)),
        ];

        let before = explorer.evaluations();
        let parts = self.proposal.parts();
        let most_climbs = CLIMBS_FOR_A_DIMENSION * dim * parts;
        let turns = (0..scouts.len()).flat_map(|k| orders.iter().map(move |order| order[k]));
        for (climbs, row) in turns.filter(|&row| tried.insert(row)).enumerate() {
            let is_spent = explorer.evaluations() - before > MOST_EVALUATIONS * parts as u64;
            if climbs >= if is_spent { LEAST_CLIMBS } else { most_climbs } {
                break;
            }
            let mut heights = |points: &[f64]| heights(explorer, sizes, points);
            // A climb along a neglected ridge can still end at home, so the whole path counts.
            let mut highest_neglected = None;
            let mut is_home = |place: &Foothold| {
                let is_neglected = self.neglects(place);
                if is_neglected {
                    highest_neglected = Some(place.clone());
                }
                !is_neglected && place.height >= self.median_height
            };
            let end = climb(&mut heights, foothold(row), &mut is_home);
            let is_summit = self.neglects(&end);
            let Some(top) = (if is_summit { Some(end) } else { highest_neglected }) else {
                continue;
            };
            let [below, above] =
                [-WIDTH_STEP, WIDTH_STEP].map(|step| around(&mut heights, &top.point, step));
            let width = |j: usize| {
                let curvature = (2.0 * top.height - below[j] - above[j]) / WIDTH_STEP.powi(2);
                // The normal density alone has the curvature 1. At an edge of the integrand's support
                // the curvature is infinite, and the step stands in for the width.
                if curvature.is_finite() { curvature.max(1.0).sqrt().recip() } else { WIDTH_STEP }
            };
            let widths = Vec::from_iter((0..dim).map(width));
            let log_volume: f64 = widths.iter().map(|&width| libm::log(width)).sum();
            let least = if is_summit { LEAST_LOG_SHARE } else { LEAST_LOG_SHARE_ON_A_SLOPE };
            if top.height + log_volume - self.log_integral <= least {
                continue;
            }
            let summit = Summit { top, widths };
            // Once a fit has been amended, it is known to be a hard one, and every find is followed up.
            if is_summit
                || self.is_strict
                || self.neglected_share(explorer, sizes, &summit)? > LEAST_SAMPLED_SHARE
            {
                return Ok(Some(summit));
            }
        }
        Ok(None)
    }

    /// The share of the integral that is neglected around a summit, from a small stage of its own.
    fn neglected_share(
        &self,
        explorer: &mut Explorer<'_>,
        sizes: &Sizes,
        summit: &Summit,
    ) -> Result<f64, Error> {
        let mut sample = Sample::default();
        explorer.add_stage_of(SAMPLED_POINTS, &summit.surroundings(), &mut sample)?;
        let logs = sizes.logs(&sample.values);
        let log_ratios = self.log_ratios(&sample.points, &logs);
        let neglected = (0..sample.len()).filter(|&row| log_ratios[row] > self.log_neglected);
        let log_mass = log_sum(neglected.map(|row| logs[row] + sample.log_weights[row]));
        Ok(libm::exp(log_mass - self.log_integral))
    }

    /// Two scores for each of some places, at which the integrand's size has these logarithms.
    ///
    /// Its *isolation* is its squared distance from the nearest place that is higher, or at home. The best
    /// point on a lost peak is isolated, whatever the shapes of the peaks. Its *surprise* is how much higher
    /// it ranks by size than by nearness to home, which still tells in many dimensions.
    fn scores(&self, places: &[f64], logs: &[f64], dim: usize) -> [Vec<f64>; 2] {
        let nearest = |place: &[f64], others: &mut dyn Iterator<Item = &[f64]>| {
            others.map(|other| squared_distance(place, other)).fold(f64::INFINITY, f64::min)
        };
        let rows = || places.chunks(dim).zip(logs);
        let from_home =
            Vec::from_iter(rows().map(|(place, _)| nearest(place, &mut self.points.chunks(dim))));
        let isolations = rows().zip(&from_home).map(|((place, log), from_home)| {
            let mut higher = rows().filter(|(_, other)| *other > log).map(|(place, _)| place);
            nearest(place, &mut higher).min(*from_home)
        });
        let lowness = Vec::from_iter(logs.iter().map(|log| -log));
        [isolations.collect(), surprises(&lowness, &from_home)]
    }
}

fn in_falling_order(rows: &[usize], scores: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    order.into_iter().map(|k| rows[k]).collect()
}

//! Learning where to sample for the far quantiles and shortfalls in one tail of one output.
//!
//! The pilots are those of a rare [event](super::events), but the event's threshold is not given: it is
//! the quantile, which they estimate as they go. And for a shortfall, a point counts by its excess over
//! that quantile.
//!
//! Here the *loss* is the output for an upper tail and its negative for a lower one, so that the tail
//! always holds the large losses.
//!
//! The constants here and in the modules below trade pilot evaluations against a poor or incomplete fit.
//! `cargo xtask study tails` measures the efficiency that they give, and `study agreement` the coverage.

mod cloud;
mod entries;
mod ladder;
mod margin;
mod pruning;
mod target;
mod ways;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Sampler, Seed};

pub(crate) use self::target::Level;
use self::target::Target;
use super::{
    applied::not_finite,
    audit,
    explorer::{Explorer, Sample},
    mixture::Mixture,
    proposal::Proposal,
    reach::{self, Breakdown, hold_within},
};
use crate::{Guards, Plan, guards::BlindSpots};

/// A stage has at least this many points for each coordinate. The error of a fitted center multiplies
/// the variance by about exp(dimension / effective points), and a quarter of all points are effective.
const STAGE_POINTS_FOR_A_COORDINATE: usize = 12;
/// The most points in a stage, which bounds the memory and the time of the pilots.
const MOST_STAGE_POINTS: usize = 4096;

/// One end of the distribution of one output.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct End {
    pub(crate) output: usize,
    pub(crate) is_upper: bool,
}

impl End {
    /// The factor that turns the output into the loss, and back.
    pub(crate) fn sign(self) -> f64 {
        if self.is_upper { 1.0 } else { -1.0 }
    }
}

/// The loss at one end, with NaN wherever it is not finite.
struct Loss<'a> {
    model: &'a dyn Integrand,
    end: End,
}

impl Integrand for Loss<'_> {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut own = Block::new();
        own.evaluate(self.model, points)?;
        let column = own.columns().nth(self.end.output).unwrap_or_default();
        for (loss, value) in values.values(Layout::Columns).iter_mut().zip(column) {
            *loss = if value.is_finite() { self.end.sign() * *value } else { f64::NAN };
        }
        values.set_averaged(own.evaluations(), Vec::new());
        Ok(())
    }
}

/// What the pilots have learnt of one end.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct TailFit {
    pub(crate) end: End,
    mixture: Mixture,
    /// How far the moved points stay from the middle of the cube, if the model fails further out.
    reach: Option<f64>,
    /// Each level, with the places that the proposal neglects. Their two masses are those of the
    /// probability beyond the quantile and of the mean excess, each over the level's share.
    levels: Vec<(Level, BlindSpots)>,
    pub(crate) evaluations: u64,
}

impl TailFit {
    /// Runs the pilots. The plan gives the seed and the guards.
    pub(crate) fn learn(
        model: &dyn Integrand,
        end: End,
        levels: &[Level],
        plan: &Plan,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        // Each end has points of its own, so that no point is evaluated twice.
        let side = if end.is_upper { "upper tail" } else { "lower tail" };
        let seed = Seed::new(plan.seed_or_fresh()?).named(side).child(end.output as u64);
        let loss = Loss { model, end };
        let mut explorer = Explorer::new(&loss, &plan.clone().seed(seed.word(0)), sampler)?;
        let wanted = (STAGE_POINTS_FOR_A_COORDINATE * model.dim()).next_power_of_two();
        explorer.size = wanted.clamp(explorer.size, MOST_STAGE_POINTS);

        let mut sample = Sample::default();
        let mut fit = Self {
            end,
            mixture: Mixture::standard(model.dim(), 1.0),
            reach: None,
            levels: levels.iter().map(|&level| (level, BlindSpots::default())).collect(),
            evaluations: 0,
        };
        // If the model has no value at all, the run will say why.
        if let Some(mut mixture) = ladder::climb(&mut explorer, &mut sample, levels)? {
            let mut is_incomplete = false;
            if plan.guards != Guards::Off {
                let mut search = ways::Search::new(sampler, seed.named("search"), levels);
                mixture = search.amend(&mut explorer, &mut sample, mixture)?;
                fit.evaluations += search.evaluations;
                is_incomplete = search.is_cut_short;
            }
            let thin = ladder::thin_component(&mut explorer, &mut sample, levels)?;
            for level in levels.iter().filter(|level| level.has_shortfall) {
                cloud::lengthen(&mut mixture, target::shape(&sample, level.share));
            }
            let target = Target::new(&sample, levels);
            fit.mixture = pruning::pruned(mixture, &sample, &target);
            if let Some(thin) = thin {
                fit.mixture = pruning::with_thin(fit.mixture, thin, &sample, &target);
            }
            fit.keep_within_reach(&mut explorer, &sample, &target)?;
            fit.note_blind_spots(sample, is_incomplete);
        }
        fit.evaluations += explorer.evaluations();
        Ok(fit)
    }

    fn proposal(&self) -> Proposal {
        Proposal::Mixture(self.mixture.clone())
    }

    fn keep_within_reach(
        &mut self,
        explorer: &mut Explorer<'_>,
        sample: &Sample,
        target: &Target,
    ) -> Result<(), Error> {
        let log_sizes = target.log_sizes(&sample.values);
        match reach::find(explorer, &self.proposal(), sample, &log_sizes, |loss| loss.is_nan())? {
            Breakdown::NotOurs => {}
            Breakdown::HoldWithin(reach) => self.reach = Some(reach),
            Breakdown::Unavoidable => self.mixture = Mixture::standard(explorer.dim(), 1.0),
        }
        Ok(())
    }

    fn note_blind_spots(&mut self, mut sample: Sample, is_incomplete: bool) {
        let quantiles = Vec::from_iter(
            self.levels.iter().map(|(level, _)| target::quantile(&sample, level.share)),
        );
        let targets =
            Vec::from_iter(self.levels.iter().map(|(level, _)| Target::new(&sample, &[*level])));
        let proposal = self.proposal();
        let losses = std::mem::take(&mut sample.values);
        for (((level, blind_spots), quantile), target) in
            self.levels.iter_mut().zip(quantiles).zip(targets)
        {
            let terms = |&loss: &f64| [f64::from(loss > quantile), (loss - quantile).max(0.0)];
            sample.values = losses.iter().flat_map(terms).map(|term| term / level.share).collect();
            let mut log_sizes = target.log_sizes(&losses);
            // The points of an atom at the quantile add nothing to either term.
            for (log_size, _) in log_sizes.iter_mut().zip(&losses).filter(|(_, x)| **x == quantile)
            {
                *log_size = f64::NEG_INFINITY;
            }
            blind_spots.spots = audit::blind_spots(&sample, &log_sizes, &proposal, self.reach);
            blind_spots.has_unmeasured_part = is_incomplete;
        }
    }

    /// The blind spots of the level with this share, which must be one that was learnt.
    pub(crate) fn blind_spots(&self, share: f64) -> &BlindSpots {
        let found = self.levels.iter().find(|(level, _)| level.share == share);
        &found.expect("the pilots were given every level").1
    }

    /// The number of places to which each point is moved.
    pub(crate) fn parts(&self) -> usize {
        self.mixture.components.len()
    }

    /// Moves the points for one part, and writes the loss and the weight at each. The weights of all parts
    /// together make an estimate. Returns the evaluations that this took.
    pub(crate) fn evaluate(
        &self,
        model: &dyn Integrand,
        part: usize,
        points: &mut Block,
        losses: &mut [f64],
        weights: &mut [f64],
    ) -> Result<u64, IntegrandError> {
        let mut moved = copy_of(points);
        self.mixture.apply(part, &mut moved, weights);
        if let Some(reach) = self.reach {
            hold_within(reach, moved.values(Layout::Rows));
        }
        let mut values = Block::new();
        // The model may overwrite its points.
        values.evaluate(model, &mut copy_of(&mut moved))?;
        let column = values.columns().nth(self.end.output).unwrap_or_default();
        for ((loss, &value), point) in losses.iter_mut().zip(&*column).zip(moved.rows()) {
            if !value.is_finite() {
                return Err(not_finite(value, point, true));
            }
            *loss = self.end.sign() * value;
        }
        Ok(values.evaluations())
    }
}

fn copy_of(points: &mut Block) -> Block {
    let mut copy = Block::new();
    let rows = copy.reshape(points.len(), points.width(), Layout::Rows);
    rows.copy_from_slice(points.values(Layout::Rows));
    copy
}

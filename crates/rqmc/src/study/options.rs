//! The value of every option of a study, and the plan and the points that follow from them.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, PoisonError},
};

use qmc_core::{Error, Sampler, thread_count};
use qmc_stats::{BayesianCubature, Guards, Importance, IntervalKind, Plan, Sensitivity};

use super::{
    estimator::Estimator,
    point_choice::{PointChoice, amended},
};
use crate::{Method, Sampling, sampling::check_simd_level};

/// The default n with pre-integration. Each point then takes some hundreds of evaluations, so this
/// costs about as much as a few plain runs with the usual 2^16 points.
const USUAL_PREINTEGRATED_N: u64 = 1 << 10;

type Function = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

/// Functions of the means, which are reported after the first `shown` of the means themselves.
#[derive(Clone)]
pub(crate) struct Combine {
    pub(crate) shown: usize,
    pub(crate) function: Arc<Function>,
}

/// The kind of interval, which by name may need the bounds before it is whole.
#[derive(Clone)]
pub(crate) enum IntervalChoice {
    Kind(IntervalKind),
    Name(String),
}

/// The latest sampler, with the n that it was built for. Building one can take a search.
type SamplerCache = Arc<Mutex<Option<(Option<u64>, Sampler)>>>;

#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) estimator: Estimator,
    pub(crate) label: String,
    /// The names of the options that were set by name.
    pub(super) named: BTreeSet<&'static str>,

    pub(crate) n: Option<u64>,
    pub(crate) start: u64,
    pub(crate) replicates: Option<usize>,
    pub(crate) seed: Option<u64>,
    pub(crate) threads: Option<usize>,

    pub(crate) level: Option<f64>,
    pub(crate) interval: Option<IntervalChoice>,
    pub(crate) bounds: Option<(f64, f64)>,
    pub(crate) takes_median: bool,
    pub(crate) guards: Guards,

    pub(crate) abs_tol: Option<f64>,
    pub(crate) rel_tol: Option<f64>,
    pub(crate) max_n: Option<u64>,
    pub(crate) max_replicates: Option<usize>,
    pub(crate) waits_for_hits: bool,

    pub(crate) keeps_values: bool,
    pub(crate) combine: Option<Combine>,
    pub(crate) skips_failures: bool,

    pub(crate) controls: Vec<f64>,
    pub(crate) importance: Option<Importance>,
    pub(crate) is_antithetic: bool,
    /// The input to integrate out, counted from 0.
    pub(crate) preintegrate: Option<usize>,
    pub(crate) adapts: bool,
    pub(crate) limits: Option<Vec<[f64; 2]>>,

    pub(crate) sensitivity: Sensitivity,
    pub(crate) cubature: BayesianCubature,
    /// The values at which a density is wanted, the input that is conditioned on, and the output.
    pub(crate) density_at: Vec<f64>,
    pub(crate) rises_in: usize,
    pub(crate) output: usize,
    /// The probabilities of the far quantiles that are wanted, and of the shortfalls.
    pub(crate) quantiles: Vec<f64>,
    pub(crate) shortfalls: Vec<f64>,

    points: PointChoice,
    /// The user's own points, in place of a choice by name.
    pub(crate) own_points: Option<Sampler>,
    cache: SamplerCache,
}

impl Options {
    pub(crate) fn new(estimator: Estimator) -> Self {
        Self {
            estimator,
            label: String::new(),
            named: BTreeSet::new(),
            n: None,
            start: 0,
            replicates: None,
            seed: None,
            threads: None,
            level: None,
            interval: None,
            bounds: None,
            takes_median: false,
            guards: Guards::default(),
            abs_tol: None,
            rel_tol: None,
            max_n: None,
            max_replicates: None,
            waits_for_hits: false,
            keeps_values: false,
            combine: None,
            skips_failures: false,
            controls: Vec::new(),
            importance: None,
            is_antithetic: false,
            preintegrate: None,
            adapts: false,
            limits: None,
            sensitivity: Sensitivity::new(),
            cubature: BayesianCubature::new(),
            density_at: Vec::new(),
            rises_in: 0,
            output: 0,
            quantiles: Vec::new(),
            shortfalls: Vec::new(),
            points: PointChoice::default(),
            own_points: None,
            cache: SamplerCache::default(),
        }
    }

    /// The choice of points, to be changed. Any sampler that was built for the old choice is dropped.
    pub(crate) fn points_mut(&mut self) -> &mut PointChoice {
        self.cache = SamplerCache::default();
        &mut self.points
    }

    pub(super) fn change_sensitivity(&mut self, change: impl FnOnce(Sensitivity) -> Sensitivity) {
        self.sensitivity = change(std::mem::take(&mut self.sensitivity));
    }

    pub(super) fn change_cubature(
        &mut self,
        change: impl FnOnce(BayesianCubature) -> BayesianCubature,
    ) {
        self.cubature = change(self.cubature.clone());
    }

    pub(super) fn thread_count(&self) -> usize {
        if cfg!(feature = "threads") { thread_count(self.threads) } else { 1 }
    }

    pub(super) fn auxiliary_outputs(&self) -> usize {
        self.controls.len() + usize::from(self.importance.is_some())
    }

    /// Whether the study is left to choose n, since neither that nor a tolerance was given.
    pub(super) fn has_usual_n(&self) -> bool {
        self.n.is_none() && self.abs_tol.is_none() && self.rel_tol.is_none()
    }

    /// Whether pilots learn a change of variables before the run.
    pub(super) fn has_pilots(&self) -> bool {
        self.adapts || self.limits.is_some() || self.estimator == Estimator::Probability
    }

    /// Whether each value must be the model's own at one point, with no weight.
    pub(super) fn needs_plain_values(&self) -> bool {
        self.keeps_values || self.skips_failures
    }

    /// The n that is known before any pilot.
    fn early_n(&self) -> Option<u64> {
        if self.has_usual_n() && self.preintegrate.is_some() {
            return Some(USUAL_PREINTEGRATED_N);
        }
        self.n
    }

    pub(super) fn interval_kind(&self) -> Result<IntervalKind, Error> {
        let usual = if self.takes_median { "median" } else { "student" };
        match &self.interval {
            Some(IntervalChoice::Kind(kind)) => Ok(*kind),
            Some(IntervalChoice::Name(name)) => IntervalKind::from_name(name, self.bounds),
            None if !self.takes_median && self.bounds.is_none() => Ok(IntervalKind::Student),
            None => IntervalKind::from_name(usual, self.bounds),
        }
    }

    /// The plan that the options ask for, before the recipe has amended it.
    pub(crate) fn plan(&self) -> Result<Plan, Error> {
        let mut plan = Plan::new()
            .start(self.start)
            .interval(self.interval_kind()?)
            .guards(self.guards)
            .wait_for_hits(self.waits_for_hits)
            .keep(self.keeps_values)
            .controls(&self.controls);
        plan = amended(plan, self.early_n(), Plan::n);
        plan = amended(plan, self.replicates, Plan::replicates);
        plan = amended(plan, self.seed, Plan::seed);
        plan = amended(plan, self.threads, Plan::threads);
        plan = amended(plan, self.level, Plan::level);
        plan = amended(plan, self.abs_tol, Plan::abs_tol);
        plan = amended(plan, self.rel_tol, Plan::rel_tol);
        plan = amended(plan, self.max_n, Plan::max_n);
        plan = amended(plan, self.max_replicates, Plan::max_replicates);
        plan = amended(plan, self.importance, Plan::importance);
        Ok(amended(plan, self.combine.clone(), |plan, Combine { shown, function }| {
            plan.combine_after(shown, move |means| function(means))
        }))
    }

    fn usual_method(&self) -> Method {
        match self.estimator {
            // Their kernels are made for lattices.
            Estimator::Bayesian | Estimator::Surrogate => Method::Lattice,
            _ => Method::Sobol,
        }
    }

    pub(crate) fn sampling(&self) -> Result<Sampling, Error> {
        self.points.sampling(self.usual_method())
    }

    /// The points for a model of `inputs` inputs.
    pub(crate) fn sampler_for(&self, inputs: usize) -> Result<Sampler, Error> {
        let dim = if self.estimator == Estimator::Sensitivity {
            inputs.saturating_mul(2)
        } else if self.estimator == Estimator::Density || self.preintegrate.is_some() {
            // One input is integrated out. If it is the only one, the pipeline says so.
            inputs.saturating_sub(1).max(1)
        } else {
            inputs
        };
        self.sampler_of_dim(dim)
    }

    /// The points in `dim` dimensions, or the user's own in whatever dimension they have.
    pub(super) fn sampler_of_dim(&self, dim: usize) -> Result<Sampler, Error> {
        if let Some(own) = &self.own_points {
            if self.points.has_method() || self.points.randomize.is_some() {
                let reason = "the points were given as well; keep one or the other";
                return Err(Error::not_applicable("a method or randomization by name", reason));
            }
            check_simd_level()?;
            return Ok(own.clone());
        }
        let n = self.early_n();
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((cached_n, sampler)) = &*cache
            && *cached_n == n
            && sampler.dim() == dim
        {
            return Ok(sampler.clone());
        }
        let mut choice = self.points.clone();
        if self.estimator == Estimator::Surrogate && !choice.has_method() {
            choice.sampling = Sampling::for_surrogate(dim, n);
        }
        let sampler = choice.sampling(self.usual_method())?.sampler(dim, n)?;
        *cache = Some((n, sampler.clone()));
        Ok(sampler)
    }
}

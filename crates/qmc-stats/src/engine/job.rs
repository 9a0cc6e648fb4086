//! A plan that is checked against its integrand and its sampler.

use qmc_core::{Balance, Error, Integrand, Sampler, Warning, check_range};

use crate::{
    Guards, Importance, IntervalKind, Plan,
    collect::{Collection, Collectors, LeafShape, Recipe, Sums},
    guards::Probe,
    interval::decay,
};

/// A smaller run is taken to be costly, and a probe would be much of its cost.
const LEAST_PROBED: u64 = 2048;
/// What the guards keep takes about 10 kB for each output, on each thread.
const MOST_GUARDED_OUTPUTS: usize = 1 << 13;

/// What a plan must know of its integrand and its sampler.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Shape {
    /// 0 for results whose points are not known.
    pub(crate) dim: usize,
    pub(crate) outputs: usize,
    pub(crate) capacity: u64,
    /// The base whose powers are balanced, if there is one.
    base: Option<u32>,
    /// Whether only the whole set is balanced.
    whole: bool,
    pub(crate) randomized: bool,
}

impl Shape {
    pub(crate) fn of(integrand: &dyn Integrand, sampler: &Sampler) -> Result<Self, Error> {
        let (dim, given) = (integrand.dim(), sampler.dim());
        if dim != given {
            let reason =
                format!("the integrand takes {dim} coordinates, and the points have {given}");
            return Err(Error::invalid("dimension", reason));
        }
        Ok(Self {
            dim,
            outputs: integrand.outputs(),
            capacity: sampler.capacity(),
            base: if let Balance::Powers(base) = sampler.balance() { Some(base) } else { None },
            whole: sampler.balance() == Balance::Whole,
            randomized: sampler.is_randomized(),
        })
    }

    /// For results that were computed elsewhere, at points that are taken to be randomized.
    pub(crate) fn of_results(outputs: usize) -> Self {
        Self { dim: 0, outputs, capacity: u64::MAX, base: None, whole: false, randomized: true }
    }

    pub(crate) fn has_points(&self) -> bool {
        self.dim > 0
    }

    pub(crate) fn balance(&self) -> Balance {
        self.base.map_or(if self.whole { Balance::Whole } else { Balance::Any }, Balance::Powers)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Job {
    pub(crate) plan: Plan,
    pub(crate) seed: u64,
    pub(crate) shape: Shape,
    /// Whether it is Bayesian cubature's, which keeps its values and has an interval from one replicate.
    pub(crate) is_bayesian: bool,
    pub(crate) probe: Option<Probe>,
}

impl Job {
    pub(crate) fn new(
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        let job = Self::unchecked(plan, Shape::of(integrand, sampler)?)?;
        job.check()?;
        job.check_memory()?;
        Ok(job)
    }

    /// Asks the system for room for the values to be kept and their sorted copy, and gives it back.
    fn check_memory(&self) -> Result<(), Error> {
        if !self.plan.keeps_values {
            return Ok(());
        }
        let n = self.sizes().pop().unwrap_or(0);
        let replicates = self.plan.max_replicates.unwrap_or(self.replicates());
        let bytes = 16 * u128::from(n) * replicates as u128 * self.shape.outputs as u128;
        let mut room: Vec<u8> = Vec::new();
        if usize::try_from(bytes).is_ok_and(|bytes| room.try_reserve_exact(bytes).is_ok()) {
            // Otherwise the compiler may leave the request out.
            std::hint::black_box(&mut room);
            return Ok(());
        }
        let reason = format!(
            "at n = {n}, keeping and sorting them takes {:.1} GB, which is more memory than there is; \
             lower n, its limit under a tolerance, or the number of replicates or outputs",
            bytes as f64 / 1e9
        );
        Err(Error::invalid("number of values", reason))
    }

    pub(crate) fn unchecked(plan: &Plan, shape: Shape) -> Result<Self, Error> {
        let seed = plan.seed_or_fresh()?;
        let mut plan = plan.clone();
        if plan.interval == IntervalKind::Decay && shape.has_points() {
            plan.check_one_replicate("the interval decay takes one")?;
            (plan.replicates, plan.keeps_values) = (1, true);
        }
        Ok(Self { plan, seed, shape, is_bayesian: false, probe: None })
    }

    /// Whether one replicate gives an interval.
    fn needs_no_replicates(&self) -> bool {
        self.is_bayesian || self.plan.interval == IntervalKind::Decay
    }

    /// Whether there is an interval for the guards to widen. Those for bounded values need none.
    pub(crate) fn is_guarded(&self) -> bool {
        self.plan.guards != Guards::Off
            && self.shape.randomized
            && self.plan.interval.bounds().is_none()
    }

    pub(super) fn lacks_probe(&self) -> bool {
        let mut evaluations = self.sizes()[0].saturating_mul(self.replicates() as u64);
        if self.plan.interval == IntervalKind::Decay && self.plan.stopping.is_set() {
            // Its first n is too small to say whether the model is costly.
            evaluations = LEAST_PROBED;
        }
        self.probe.is_none()
            && self.is_guarded()
            && self.plan.guards == Guards::Probe
            && self.shape.has_points()
            && self.shape.outputs <= MOST_GUARDED_OUTPUTS
            && (self.replicates() > 1 || self.needs_no_replicates())
            && evaluations >= LEAST_PROBED
    }

    /// Probes the integrand, if the plan asks for that and it is not done yet.
    pub(super) fn probe(&mut self, integrand: &dyn Integrand) {
        if self.lacks_probe() {
            self.probe = Some(self.look_for_jumps(integrand));
        }
    }

    /// Each n that it may stop at.
    pub(crate) fn sizes(&self) -> Vec<u64> {
        let (plan, capacity) = (&self.plan, self.shape.capacity);
        let room = capacity.saturating_sub(plan.start);
        plan.stopping.sizes(plan.n, self.shape.balance(), capacity, room)
    }

    /// The size that follows `n`, unless that is the last.
    pub(crate) fn size_after(&self, n: u64) -> Option<u64> {
        self.sizes().into_iter().find(|&size| size > n)
    }

    pub(crate) fn replicates(&self) -> usize {
        if self.shape.randomized { self.plan.replicates } else { 1 }
    }

    pub(crate) fn leaf(&self) -> LeafShape {
        LeafShape::new(self.shape.dim, self.shape.outputs)
    }

    pub(crate) fn recipe(&self) -> Recipe {
        let Plan { importance, interval, start, .. } = self.plan;
        Recipe { leaf: self.leaf(), importance, bounds: interval.bounds(), start, final_n: None }
    }

    /// A collection with the collectors that this job needs, and no values yet.
    pub(crate) fn collection(&self) -> Collection {
        let is_guarded = self.is_guarded() && self.shape.outputs <= MOST_GUARDED_OUTPUTS;
        let collectors = Collectors {
            sums: Sums { halves: is_guarded.then(Default::default), ..Sums::default() },
            extremes: is_guarded.then(Default::default),
            sample: is_guarded.then(Default::default),
        };
        Collection::new(collectors, self.plan.keeps_values || self.is_bayesian)
    }

    /// What can be said of the points alone.
    pub(crate) fn warnings(&self, n: u64) -> Vec<Warning> {
        let mut warnings = self.shape.balance().check(self.plan.start, n, self.shape.capacity);
        if !self.shape.randomized {
            warnings.push(Warning::NotRandomized);
        } else if self.plan.replicates == 1 && !self.needs_no_replicates() {
            warnings.push(Warning::OneReplicate);
        }
        warnings
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let plan = &self.plan;
        self.check_sizes()?;
        let has_interval = self.replicates() > 1 || self.needs_no_replicates();
        plan.stopping.check(plan.n, self.shape.balance(), has_interval, plan.interval)?;
        plan.check_max_replicates()?;
        if plan.waits_for_hits && !plan.stopping.is_set() {
            return Err(Error::not_applicable("waiting for hits", "it needs a tolerance"));
        }
        if plan.interval == IntervalKind::Decay {
            self.check_decay()?;
        } else {
            plan.check_interval(self.replicates())?;
        }
        self.check_controls_and_weights()
    }

    fn check_decay(&self) -> Result<(), Error> {
        let (plan, sizes) = (&self.plan, self.sizes());
        let is_whole =
            |n: &u64| n.is_power_of_two() && *n >= decay::LEAST_N && plan.start.is_multiple_of(*n);
        let obstacles = [
            (
                !self.shape.randomized || self.shape.base != Some(2),
                "it takes a randomized net or extensible lattice in base 2 that rqmc evaluates",
            ),
            (
                !sizes.iter().all(is_whole),
                "n must be a power of 2 from 256, that divides the start",
            ),
            (
                plan.auxiliary_outputs() > 0,
                "with controls, weights or skipped runs, use Student's t",
            ),
        ];
        match obstacles.into_iter().find(|(applies, _)| *applies) {
            Some((_, reason)) => Err(Error::not_applicable("the interval decay", reason)),
            None => IntervalKind::Student.check(2, plan.level),
        }
    }

    pub(crate) fn check_sizes(&self) -> Result<(), Error> {
        const MEANS: u64 = 1 << 24;
        const EVALUATIONS: u128 = 1 << 48;
        let (plan, n) = (&self.plan, self.sizes().pop().unwrap_or(0));
        let (outputs, replicates) = (
            self.shape.outputs as u64,
            plan.replicates.max(plan.max_replicates.unwrap_or(0)) as u64,
        );
        Error::check_size("number of outputs", outputs, MEANS, "integrate them in groups")?;
        Error::check_size("number of replicates", replicates, MEANS / outputs, "raise n instead")?;
        Error::check_size("number of points", n, u64::MAX, "")?;
        check_range(plan.start, n, self.shape.capacity)?;
        let value = u128::from(n) * u128::from(replicates);
        if value > EVALUATIONS {
            let (what, remedy) = ("number of evaluations", "lower n or the number of replicates");
            return Err(Error::TooLarge { what, value, limit: EVALUATIONS, remedy });
        }
        Ok(())
    }

    /// Checks that controls and weights fit the outputs, the replicates and each other.
    fn check_controls_and_weights(&self) -> Result<(), Error> {
        let (plan, controls) = (&self.plan, self.plan.controls.len());
        if let Some(bad) = plan.controls.iter().find(|mean| !mean.is_finite()) {
            return Err(Error::invalid("mean of a control", format!("it is {bad}")));
        }
        let (taken, outputs) = (plan.auxiliary_outputs(), self.shape.outputs);
        if taken >= outputs {
            let reason =
                format!("controls and weights take the last {taken}, and there are only {outputs}");
            return Err(Error::invalid("number of outputs", reason));
        }
        if controls > 0 && self.replicates() < controls + 2 {
            let reason =
                format!("{controls} controls need at least {} randomized ones", controls + 2);
            return Err(Error::invalid("number of replicates", reason));
        }
        let is_ratio = plan.importance == Some(Importance::SelfNormalized);
        if is_ratio && controls > 0 {
            return Err(Error::not_applicable("a control", "the weights are self-normalized"));
        }
        let is_fitted = is_ratio || controls > 0;
        if let Some(combine) = &plan.combine {
            if combine.shown > outputs - taken {
                let reason =
                    format!("{} are to be shown, and there are {}", combine.shown, outputs - taken);
                return Err(Error::invalid("number of outputs", reason));
            }
            if plan.interval != IntervalKind::Student {
                let reason = "a function of the means takes Student's t";
                return Err(Error::not_applicable("this kind of interval", reason));
            }
        }
        if is_fitted && plan.interval != IntervalKind::Student
            || taken > 0 && plan.interval.bounds().is_some()
        {
            return Err(Error::not_applicable(
                "this kind of interval",
                "with controls or weights, use Student's t",
            ));
        }
        Ok(())
    }
}

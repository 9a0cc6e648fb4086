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
/// The limit on replicates times outputs, each of which has a mean in memory.
pub(super) const MOST_MEANS: u64 = 1 << 24;
/// The limit on n times replicates. It keeps every count of points exact as a float.
const MOST_EVALUATIONS: u128 = 1 << 48;
/// A kept value takes 8 bytes, and its sorted copy as many again.
const BYTES_PER_KEPT_VALUE: u128 = 16;
/// The sums and the progress of one replicate of one output, as measured.
const BYTES_PER_REPLICATE: u128 = 176;

/// What a plan must know of its integrand and its sampler.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename = "Shape"))]
pub(crate) struct Setup {
    /// The dimension, or 0 for results whose points are not known.
    pub(crate) dim: usize,
    pub(crate) outputs: usize,
    pub(crate) capacity: u64,
    /// The base whose powers are balanced, if there is one.
    base: Option<u32>,
    /// Whether only the whole set is balanced.
    whole: bool,
    pub(crate) randomized: bool,
}

impl Setup {
    pub(crate) fn of(integrand: &dyn Integrand, sampler: &Sampler) -> Result<Self, Error> {
        let dim = integrand.dim();
        let given = sampler.dim();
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
        match self.base {
            Some(base) => Balance::Powers(base),
            None if self.whole => Balance::Whole,
            None => Balance::Any,
        }
    }
}

/// A plan with its seed fixed, and with what is known of its integrand and its points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Job {
    pub(crate) plan: Plan,
    pub(crate) seed: u64,
    pub(crate) setup: Setup,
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
        let job = Self::unchecked(plan, Setup::of(integrand, sampler)?)?;
        job.check()?;
        job.check_memory()?;
        Ok(job)
    }

    /// Asks the system for room for the replicates and for any values to be kept, and gives it back.
    fn check_memory(&self) -> Result<(), Error> {
        let what = format!("a run of {} replicates", self.replicates());
        let bytes = BYTES_PER_REPLICATE * self.replicates() as u128;
        qmc_core::check_memory(&what, bytes, "raise n instead")?;
        if !self.plan.keeps_values {
            return Ok(());
        }
        let n = self.sizes().pop().unwrap_or(0);
        let replicates = self.plan.max_replicates.unwrap_or(self.replicates());
        let bytes =
            BYTES_PER_KEPT_VALUE * u128::from(n) * replicates as u128 * self.setup.outputs as u128;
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

    /// A job whose sizes and options are yet to be [checked](Self::check).
    pub(crate) fn unchecked(plan: &Plan, setup: Setup) -> Result<Self, Error> {
        let seed = plan.seed_or_fresh()?;
        let mut plan = plan.clone();
        if plan.interval == IntervalKind::Decay && setup.has_points() {
            plan.check_one_replicate("the interval decay takes one")?;
            // That interval comes from a transform of all the values of one replicate.
            plan.replicates = 1;
            plan.keeps_values = true;
        }
        Ok(Self { plan, seed, setup, is_bayesian: false, probe: None })
    }

    /// Whether one replicate gives an interval.
    fn needs_no_replicates(&self) -> bool {
        self.is_bayesian || self.plan.interval == IntervalKind::Decay
    }

    /// Whether there is an interval for the guards to widen. Those for bounded values need none.
    pub(crate) fn is_guarded(&self) -> bool {
        self.plan.guards != Guards::Off
            && self.setup.randomized
            && self.plan.interval.bounds().is_none()
    }

    /// Whether the integrand should be probed for jumps, and has not been yet.
    pub(super) fn lacks_probe(&self) -> bool {
        let evaluations = self.sizes()[0].saturating_mul(self.replicates() as u64);
        // Stopping by decay starts at an n that is too small to say whether the model is costly.
        let stops_by_decay =
            self.plan.interval == IntervalKind::Decay && self.plan.stopping.is_set();
        self.probe.is_none()
            && self.is_guarded()
            && self.plan.guards == Guards::Probe
            && self.setup.has_points()
            && self.setup.outputs <= MOST_GUARDED_OUTPUTS
            && (self.replicates() > 1 || self.needs_no_replicates())
            && (evaluations >= LEAST_PROBED || stops_by_decay)
    }

    /// Probes the integrand, if the plan asks for that and it is not done yet.
    pub(super) fn probe(&mut self, integrand: &dyn Integrand) {
        if self.lacks_probe() {
            self.probe = Some(self.look_for_jumps(integrand));
        }
    }

    /// Each n that it may stop at.
    pub(crate) fn sizes(&self) -> Vec<u64> {
        let plan = &self.plan;
        let capacity = self.setup.capacity;
        let room = capacity.saturating_sub(plan.start);
        plan.stopping.sizes(plan.n, self.setup.balance(), capacity, room)
    }

    /// The size that follows `n`, unless that is the last.
    pub(crate) fn size_after(&self, n: u64) -> Option<u64> {
        self.sizes().into_iter().find(|&size| size > n)
    }

    pub(crate) fn replicates(&self) -> usize {
        if self.setup.randomized { self.plan.replicates } else { 1 }
    }

    pub(crate) fn leaf(&self) -> LeafShape {
        LeafShape::new(self.setup.dim, self.setup.outputs)
    }

    pub(crate) fn recipe(&self) -> Recipe {
        let Plan { importance, interval, start, .. } = self.plan;
        Recipe { leaf: self.leaf(), importance, bounds: interval.bounds(), start, final_n: None }
    }

    /// A collection with the collectors that this job needs, and no values yet.
    pub(crate) fn collection(&self) -> Collection {
        let is_guarded = self.is_guarded() && self.setup.outputs <= MOST_GUARDED_OUTPUTS;
        let collectors = Collectors {
            sums: Sums { halves: is_guarded.then(Default::default), ..Sums::default() },
            extremes: is_guarded.then(Default::default),
            first_values: is_guarded.then(Default::default),
        };
        Collection::new(collectors, self.plan.keeps_values || self.is_bayesian)
    }

    /// The warnings that follow from the points alone, whatever the values.
    pub(crate) fn warnings(&self, n: u64) -> Vec<Warning> {
        let mut warnings = self.setup.balance().check(self.plan.start, n, self.setup.capacity);
        if !self.setup.randomized {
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
        plan.stopping.check(plan.n, self.setup.balance(), has_interval, plan.interval)?;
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
        let plan = &self.plan;
        let sizes = self.sizes();
        let is_whole =
            |n: &u64| n.is_power_of_two() && *n >= decay::LEAST_N && plan.start.is_multiple_of(*n);
        let obstacles = [
            (
                !self.setup.randomized || self.setup.base != Some(2),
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
        let plan = &self.plan;
        let n = self.sizes().pop().unwrap_or(0);
        let outputs = self.setup.outputs as u64;
        let replicates = plan.replicates.max(plan.max_replicates.unwrap_or(0)) as u64;
        Error::check_size("number of outputs", outputs, MOST_MEANS, "integrate them in groups")?;
        let most_replicates = MOST_MEANS / outputs;
        Error::check_size("number of replicates", replicates, most_replicates, "raise n instead")?;
        Error::check_size("number of points", n, u64::MAX, "")?;
        check_range(plan.start, n, self.setup.capacity)?;
        let evaluations = u128::from(n) * u128::from(replicates);
        if evaluations > MOST_EVALUATIONS {
            return Err(Error::TooLarge {
                what: "number of evaluations",
                value: evaluations,
                limit: MOST_EVALUATIONS,
                remedy: "lower n or the number of replicates",
            });
        }
        Ok(())
    }

    /// Checks that controls and weights fit the outputs, the replicates and each other.
    fn check_controls_and_weights(&self) -> Result<(), Error> {
        let plan = &self.plan;
        let controls = plan.controls.len();
        if let Some(bad) = plan.controls.iter().find(|mean| !mean.is_finite()) {
            return Err(Error::invalid("mean of a control", format!("it is {bad}")));
        }
        let taken = plan.auxiliary_outputs();
        let outputs = self.setup.outputs;
        if taken >= outputs {
            let reason =
                format!("controls and weights take the last {taken}, and there are only {outputs}");
            return Err(Error::invalid("number of outputs", reason));
        }
        // The mean and each control take a degree of freedom, and the interval needs one more.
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
        let needs_student = is_fitted && plan.interval != IntervalKind::Student;
        let breaks_bounds = taken > 0 && plan.interval.bounds().is_some();
        if needs_student || breaks_bounds {
            return Err(Error::not_applicable(
                "this kind of interval",
                "with controls or weights, use Student's t",
            ));
        }
        Ok(())
    }
}

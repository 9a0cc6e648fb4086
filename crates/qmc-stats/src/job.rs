//! A plan that is checked against its integrand and its sampler, and running it.

use std::{
    ops::{ControlFlow, Range},
    sync::atomic::{AtomicU64, Ordering},
};

use qmc_core::{Balance, Error, Integrand, Progress, Sampler, Warning, check_range};

use crate::{
    Estimate, Importance, Plan,
    evaluation::{Keep, Work},
    importance::{self, Weighted},
    moments::Moments,
    sums::{Leaf, Sums},
    threads::with_threads,
};

pub(crate) type Watcher<'a> = &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync);

/// What a plan must know of its integrand and its sampler.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Shape {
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

    pub(crate) fn balance(&self) -> Balance {
        self.base.map_or(if self.whole { Balance::Whole } else { Balance::Any }, Balance::Powers)
    }
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Job {
    pub(crate) plan: Plan,
    pub(crate) seed: u64,
    pub(crate) shape: Shape,
    /// What is taken off the logarithms of the importance weights.
    pub(crate) weight_offset: f64,
}

impl Job {
    pub(crate) fn new(
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        let (seed, shape) = (plan.seed_or_fresh()?, Shape::of(integrand, sampler)?);
        let mut job = Self { plan: plan.clone(), seed, shape, weight_offset: 0.0 };
        job.check()?;
        if plan.importance == Some(Importance::SelfNormalized) {
            job.weight_offset = importance::offset(integrand, sampler, seed)?;
        }
        Ok(job)
    }

    /// Each n that it may stop at.
    pub(crate) fn sizes(&self) -> Vec<u64> {
        let room = self.shape.capacity.saturating_sub(self.plan.start);
        self.plan.stopping.sizes(self.plan.n, &self.shape, room)
    }

    pub(crate) fn replicates(&self) -> usize {
        if self.shape.randomized { self.plan.replicates } else { 1 }
    }

    pub(crate) fn leaf(&self) -> Leaf {
        Leaf::new(self.shape.dim, self.shape.outputs)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        const MEANS: u64 = 1 << 24;
        const EVALUATIONS: u128 = 1 << 48;
        let (plan, n) = (&self.plan, self.sizes().pop().unwrap_or(0));
        let (outputs, replicates) = (self.shape.outputs as u64, plan.replicates as u64);
        Error::check_size("number of outputs", outputs, MEANS, "integrate them in groups")?;
        Error::check_size("number of replicates", replicates, MEANS / outputs, "raise n instead")?;
        Error::check_size("number of points", n, u64::MAX, "")?;
        check_range(plan.start, n, self.shape.capacity)?;
        let value = u128::from(n) * u128::from(replicates);
        if value > EVALUATIONS {
            let (what, remedy) = ("number of evaluations", "lower n or the number of replicates");
            return Err(Error::TooLarge { what, value, limit: EVALUATIONS, remedy });
        }
        plan.stopping.check(plan.n, &self.shape, self.replicates(), plan.interval)?;
        plan.check_interval(self.replicates())?;
        self.check_adjustments()
    }

    /// Evaluates at these indices, which count from the plan's start.
    pub(crate) fn evaluate<T: Send>(
        &self,
        (integrand, sampler): (&dyn Integrand, &Sampler),
        (replicates, indices): (Range<usize>, Range<u64>),
        threads: usize,
        watcher: Option<Watcher<'_>>,
        keep: Keep<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let [done, planned] = [indices.start, indices.end].map(|n| n * replicates.len() as u64);
        let done = AtomicU64::new(done);
        let after_block = &|len| {
            let progress = || Progress::new(done.fetch_add(len, Ordering::Relaxed) + len, planned);
            if watcher.is_some_and(|watcher| watcher(progress()).is_break()) {
                return Err(Error::Cancelled);
            }
            Ok(())
        };
        let weighted = Weighted { integrand, offset: self.weight_offset };
        let integrand = if self.plan.importance.is_some() { &weighted } else { integrand };
        let (seed, start, bounds) = (self.seed, self.plan.start, self.plan.interval.bounds());
        Work { integrand, sampler, seed, start, indices, replicates, bounds, after_block }
            .run(threads, keep)
    }

    /// Adds these indices to the sums of every replicate.
    pub(crate) fn advance(
        &self,
        work: (&dyn Integrand, &Sampler),
        sums: &mut Vec<Sums>,
        indices: Range<u64>,
        threads: usize,
        watcher: Option<Watcher<'_>>,
    ) -> Result<(), Error> {
        let all = (0..self.replicates(), indices);
        let more = self.evaluate(work, all, threads, watcher, &|sums, kept| kept.push(sums))?;
        sums.resize_with(more.len(), Sums::default);
        sums.iter_mut().zip(more).for_each(|(sums, more)| sums.absorb(more, self.leaf()));
        Ok(())
    }

    pub(crate) fn totals(&self, sums: &[Sums]) -> Vec<Moments> {
        sums.iter().flat_map(|sums| sums.total(self.leaf())).collect()
    }

    /// The moments of each output for replicate 0, then for replicate 1, and so on. Unlike
    /// [`advance`](Self::advance), this keeps no values, however many replicates there are.
    pub(crate) fn totals_at(
        &self,
        work: (&dyn Integrand, &Sampler),
        n: u64,
        watcher: Option<Watcher<'_>>,
    ) -> Result<Vec<Moments>, Error> {
        let keep = |sums: Sums, kept: &mut Vec<Moments>| kept.extend(sums.total(self.leaf()));
        let all = (0..self.replicates(), 0..n);
        with_threads(self.plan.threads, |threads| {
            self.evaluate(work, all, threads, watcher, &keep)
        })?
    }

    pub(crate) fn run(
        &self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
        watcher: Option<Watcher<'_>>,
    ) -> Result<Estimate, Error> {
        let (sizes, work) = (self.sizes(), (integrand, sampler));
        if !self.plan.stopping.is_set() {
            return self.report(&self.totals_at(work, sizes[0], watcher)?, sizes[0]);
        }
        with_threads(self.plan.threads, |threads| {
            let (mut sums, mut best) = (Vec::new(), None::<Estimate>);
            for n in sizes {
                let done = best.as_ref().map_or(0, Estimate::n);
                match (self.advance(work, &mut sums, done..n, threads, watcher), &mut best) {
                    (Err(Error::Cancelled), Some(best)) => {
                        best.warnings.pop();
                        best.warnings.push(Warning::ToleranceNotMet { n: done, cancelled: true });
                        break;
                    }
                    (outcome, _) => outcome?,
                }
                if !best.insert(self.report(&self.totals(&sums), n)?).missed_tolerance() {
                    break;
                }
            }
            best.ok_or(Error::Cancelled)
        })?
    }
}

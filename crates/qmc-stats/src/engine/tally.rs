//! The results of a plan so far, and the units of work that they lack.

use std::{collections::BTreeSet, ops::Range};

use qmc_core::{Block, Error, Integrand, Layout, Progress, Sampler, Seed, Warning};

use super::{Evaluator, Job, evaluation::Work, job::Setup};
use crate::{
    Estimate, Plan,
    collect::{Collection, Place, cut},
};

/// The results of a plan so far, for work that is split among processes, interrupted or extended.
///
/// A tally hands out the [`Unit`]s that it lacks. Each runs anywhere, given the same integrand and
/// sampler, and returns a small tally to [`merge`](Self::merge). Or the caller evaluates the model
/// itself, and hands back the values to [`record`](Self::record). However the work was split and in
/// whatever order it came back, the [`estimate`](Self::estimate) is that of [`Plan::run`], to the
/// bit.
///
/// With the `serde` feature, tallies and units can be saved or sent. They record a digest of the
/// points, but cannot tell one integrand from another: give the plan a [label](Plan::label) for
/// that.
#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    pub(crate) job: Job,
    /// The digest of the points, or 0 where there is nothing to compare it with.
    pub(crate) points: u64,
    pub(crate) n: u64,
    pub(crate) collection: Collection,
}

/// A run of indices of one replicate, with all that is needed to evaluate it but the code.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Unit {
    /// A tally with no values.
    pub(crate) tally: Tally,
    pub(crate) replicate: usize,
    /// Counted from the plan's start.
    pub(crate) indices: Range<u64>,
}

/// A digest of the points of replicate 0 whose indices have one bit, which for a net or a lattice
/// determine all the others.
fn digest(sampler: &Sampler, seed: u64) -> Result<u64, Error> {
    let set = sampler.replicate(seed, 0)?;
    let mut point = vec![0.0; sampler.dim()];
    let mut digest = 0;
    // The indices are 0, 1, 2, 4, ..., 2^46. Saved tallies rely on this choice.
    let indices = std::iter::once(0).chain((0..=46).map(|bit| 1 << bit));
    for index in indices.take_while(|&index| index < set.capacity()) {
        set.point(index, &mut point);
        digest = point.iter().fold(digest, |digest, x| Seed::new(digest).word(x.to_bits()));
    }
    // Any JSON reader keeps 53 bits.
    Ok(digest >> 11)
}

impl Tally {
    pub(crate) fn new(job: Job) -> Self {
        Self { points: 0, n: job.sizes()[0], collection: job.collection(), job }
    }

    /// A tally with a digest of its points. Any that is handed to users needs one, to refuse the
    /// results of other points.
    pub(crate) fn with_digest(job: Job, sampler: &Sampler) -> Result<Self, Error> {
        Ok(Self { points: digest(sampler, job.seed)?, ..Self::new(job) })
    }

    /// The seed, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.job.seed
    }

    /// The number of points in each replicate, which grows under a tolerance.
    pub fn n(&self) -> u64 {
        self.n
    }

    /// The most points that the integrand is given at once. It is a power of 2, and units of a
    /// multiple of it give the smallest tallies.
    pub fn block_len(&self) -> u64 {
        self.job.leaf().len
    }

    /// The evaluations that it holds, and those that its current n takes.
    pub fn progress(&self) -> Progress {
        let runs = self.collection.all_runs(self.job.setup.outputs);
        let done = runs.iter().map(|(_, len)| len).sum();
        Progress::new(done, self.n * self.job.replicates() as u64)
    }

    /// The work that is missing, in units of at most `len` points. There is none when it is done.
    ///
    /// Under a tolerance, ask again when all of these are merged: if that is not met, n is raised
    /// here.
    ///
    /// # Errors
    ///
    /// If `len` is 0, or if the sums have overflowed.
    pub fn units(&mut self, len: u64) -> Result<impl Iterator<Item = Unit> + use<>, Error> {
        Error::check_size("length of a unit", len, u64::MAX, "")?;
        if self.job.plan.stopping.is_set() && self.gaps().next().is_none() {
            self.grow(&self.estimate()?);
        }
        let empty = Self { job: self.job.clone(), collection: self.job.collection(), ..*self };
        let runs = Vec::from_iter(self.gaps())
            .into_iter()
            .flat_map(move |(replicate, gap)| cut(gap, len).map(move |run| (replicate, run)));
        Ok(runs.map(move |(replicate, indices)| Unit { tally: empty.clone(), replicate, indices }))
    }

    /// Goes on to more replicates or the next n, if `estimate` misses the tolerance. Returns whether it has.
    pub(crate) fn grow(&mut self, estimate: &Estimate) -> bool {
        if !estimate.missed_tolerance() {
            return false;
        }
        if let Some(replicates) = self.job.plan.enough_replicates(&estimate.outputs) {
            self.job.plan.replicates = replicates;
            return true;
        }
        self.raise_n()
    }

    /// Goes on to the plan's next n. Returns whether there is one.
    pub(crate) fn raise_n(&mut self) -> bool {
        let Some(next) = self.job.size_after(self.n) else { return false };
        self.n = next;
        true
    }

    /// The runs of indices that have no values, each with its replicate.
    pub(super) fn gaps(&self) -> impl Iterator<Item = (usize, Range<u64>)> {
        (0..self.job.replicates()).flat_map(|replicate| {
            let gaps = self.collection.gaps(replicate, self.n, self.job.setup.outputs);
            gaps.into_iter().map(move |gap| (replicate, gap))
        })
    }

    /// Takes the values that the caller has computed at some points of one replicate, such as those
    /// of a [`Unit`]. `rows` holds the outputs at index `first`, then those at the next, and so on.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless these are whole rows, at points of the plan that have no values
    /// yet. Also a value that is not finite or is out of bounds, and some of the rows before it may
    /// then have been taken.
    pub fn record(&mut self, replicate: usize, first: u64, rows: &[f64]) -> Result<(), Error> {
        let outputs = self.job.setup.outputs;
        if rows.is_empty() || !rows.len().is_multiple_of(outputs) {
            let reason = format!("{} numbers are not one or more rows of {outputs}", rows.len());
            return Err(Error::invalid("values", reason));
        }
        let len = (rows.len() / outputs) as u64;
        let place = self.make_room(replicate, first, len)?;
        self.check_is_new("values", place, len)?;
        let recipe = self.job.recipe();
        let mut values = Block::new();
        let mut rest = rows;
        for block in recipe.leaf.split(place.index..place.index + len) {
            let len = (block.end - block.start) as usize;
            let (block_rows, later_rows) = rest.split_at(len * outputs);
            values.reshape(len, outputs, Layout::Rows).copy_from_slice(block_rows);
            self.collection.add(Place { replicate, index: block.start }, &mut values, &recipe)?;
            rest = later_rows;
        }
        Ok(())
    }

    /// The place of `len` points from index `first`. A tally of results grows to hold them.
    fn make_room(&mut self, replicate: usize, first: u64, len: u64) -> Result<Place, Error> {
        let outside = || {
            let reason =
                format!("{len} from index {first} of replicate {replicate} are outside the plan");
            Error::invalid("values", reason)
        };
        let index = first.checked_sub(self.job.plan.start).ok_or_else(outside)?;
        let end = index.checked_add(len).ok_or_else(outside)?;
        if end > self.n || replicate >= self.job.replicates() {
            if self.job.setup.has_points() {
                return Err(outside());
            }
            let n = self.n.max(end);
            let replicates = self.job.replicates().max(replicate.saturating_add(1));
            let mut job = self.job.clone();
            job.plan = job.plan.n(n).replicates(replicates);
            job.check_sizes()?;
            self.job = job;
            self.n = n;
        }
        Ok(Place { replicate, index })
    }

    /// Refuses `len` points from `first` if any of them has values already.
    fn check_is_new(&self, what: &'static str, first: Place, len: u64) -> Result<(), Error> {
        let Some(both) = self.collection.overlap(first, len, self.job.setup.outputs) else {
            return Ok(());
        };
        let indices = self.absolute(both);
        let replicate = first.replicate;
        Err(Error::invalid(
            what,
            format!("indices {indices:?} of replicate {replicate} are in both"),
        ))
    }

    /// Adds the results of another tally of the same plan.
    ///
    /// # Errors
    ///
    /// [`Error::Mismatch`] for another plan, and [`Error::Invalid`] if both hold the same point.
    /// This tally is then as it was.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.check_includes(other)?;
        for (first, len) in other.collection.all_runs(self.job.setup.outputs) {
            self.check_is_new("merge", first, len)?;
        }
        self.collection.merge(other.collection.clone(), self.job.leaf());
        Ok(())
    }

    /// Switches to a plan with more points or replicates, or with another tolerance or report, and
    /// keeps all that is done, with any kept values. If the new plan has no seed, it takes this one's.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::tally`], and [`Error::Mismatch`] if the plan is smaller, or differs in what
    /// is evaluated. This tally is then as it was.
    pub fn extend(
        &mut self,
        plan: &Plan,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<(), Error> {
        let keeps_values = plan.keeps_values || self.job.plan.keeps_values;
        let mut plan = plan.clone().seed(plan.seed.unwrap_or(self.seed())).keep(keeps_values);
        if let Some(most) = plan.max_replicates {
            // The replicates that were added on the way to a tolerance are kept.
            plan.replicates = plan.replicates.max(self.job.replicates().min(most));
        }
        let mut larger = Self::with_digest(Job::new(&plan, integrand, sampler)?, sampler)?;
        larger.n = larger.job.sizes().into_iter().find(|&n| n >= self.n).unwrap_or(larger.n);
        larger.merge(self)?;
        // A probe depends only on the seed and the integrand, so it is not made again.
        if larger.job.lacks_probe() {
            larger.job.probe = self.job.probe.clone();
        }
        larger.job.probe(integrand);
        *self = larger;
        Ok(())
    }

    /// Forgets each replicate that lacks any value, so that it is done again from its start.
    ///
    /// This lets the work go on with another integrand that has the same integral, such as one under
    /// a new [`Adaptation`](crate::Adaptation), without mixing the two in one replicate. The guards
    /// pool their evidence across replicates, so if anything is forgotten, the estimate warns that
    /// they are incomplete.
    pub fn forget_unfinished_replicates(&mut self) {
        let unfinished = BTreeSet::from_iter(self.gaps().map(|(replicate, _)| replicate));
        self.collection.forget(&unfinished, self.job.setup.outputs);
    }

    /// The estimate at the current n.
    ///
    /// # Errors
    ///
    /// [`Error::Incomplete`] while any unit is missing, and [`Error::Overflow`]. For
    /// [results](Plan::tally_results), also an interval or controls that need more replicates.
    pub fn estimate(&self) -> Result<Estimate, Error> {
        if let Some((replicate, gap)) = self.gaps().next() {
            return Err(Error::Incomplete { replicate, indices: self.absolute(gap) });
        }
        self.job.check()?;
        Ok(self.judge(self.report()?))
    }

    /// The estimate of a complete tally, before the stopping rule has seen it.
    pub(crate) fn report(&self) -> Result<Estimate, Error> {
        let means = self.job.report(&self.collection, self.n)?;
        match &self.job.plan.restate {
            Some(restate) => restate.of(means),
            None => Ok(means),
        }
    }

    /// Asks the stopping rule, and adds a warning unless it is met.
    pub(super) fn judge(&self, mut estimate: Estimate) -> Estimate {
        let is_last = self.job.size_after(self.n).is_none();
        if !self.job.plan.is_met(&estimate.outputs, self.n, is_last) {
            estimate.warnings.push(Warning::ToleranceNotMet { n: self.n, cancelled: false });
        }
        estimate
    }

    /// Turns indices that count from the plan's start into those of the point set.
    fn absolute(&self, indices: Range<u64>) -> Range<u64> {
        self.job.plan.start + indices.start..self.job.plan.start + indices.end
    }

    /// Checks that these are the points and the number of outputs that it was made for.
    pub(super) fn check_fits(
        &self,
        integrand: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<(), Error> {
        let job = Job { setup: Setup::of(integrand, sampler)?, ..self.job.clone() };
        let points = digest(sampler, job.seed)?;
        let collection = self.job.collection();
        self.check_includes(&Self { job, points, n: self.n, collection })
    }

    /// Checks that all the work of `other` is part of this tally's plan.
    fn check_includes(&self, other: &Self) -> Result<(), Error> {
        let ours = &self.job;
        let theirs = &other.job;
        let plan = &ours.plan;
        let their_plan = &theirs.plan;
        let lacks_values =
            plan.keeps_values && !their_plan.keeps_values && other.progress().done > 0;
        let differences = [
            ("label", plan.label != their_plan.label),
            ("seed", ours.seed != theirs.seed),
            ("number of outputs", ours.setup.outputs != theirs.setup.outputs),
            ("point set", ours.setup != theirs.setup || self.points != other.points),
            ("start", plan.start != their_plan.start),
            ("kind of weights", plan.importance != their_plan.importance),
            ("pair of bounds", plan.interval.bounds() != their_plan.interval.bounds()),
            ("choice of whether to keep the values", lacks_values),
            ("and larger n", self.n < other.n),
            ("and larger number of replicates", ours.replicates() < theirs.replicates()),
        ];
        match differences.into_iter().find(|(_, differs)| *differs) {
            Some((what, _)) => Err(Error::Mismatch { what }),
            None => Ok(()),
        }
    }
}

impl Unit {
    /// The replicate, counted from 0.
    pub fn replicate(&self) -> usize {
        self.replicate
    }

    /// The indices of its points.
    pub fn indices(&self) -> Range<u64> {
        self.tally.absolute(self.indices.clone())
    }

    /// Evaluates it on this thread, and returns a tally of just that.
    ///
    /// # Errors
    ///
    /// [`Error::Mismatch`] if the points or the number of outputs are not the plan's, and those of
    /// [`Plan::run`].
    pub fn run(&self, integrand: &dyn Integrand, sampler: &Sampler) -> Result<Tally, Error> {
        self.tally.check_fits(integrand, sampler)?;
        let mut part = self.tally.clone();
        let evaluator = Evaluator { integrand, sampler, threads: 1, watcher: None };
        let work =
            Work { replicates: self.replicate..self.replicate + 1, indices: self.indices.clone() };
        for collection in evaluator.evaluate(&part.job, part.job.recipe(), work, part.progress())? {
            part.collection.merge(collection, part.job.leaf());
        }
        Ok(part)
    }

    /// A tally of just the values that the caller has computed for this unit, one row of outputs
    /// after another. In the process that holds the whole tally, [`Tally::record`] is quicker.
    ///
    /// # Errors
    ///
    /// Unless there is one row for each index, and those of [`Tally::record`].
    pub fn record(&self, rows: &[f64]) -> Result<Tally, Error> {
        let len = self.indices.end - self.indices.start;
        let outputs = self.tally.job.setup.outputs;
        if rows.len() as u64 != len.saturating_mul(outputs as u64) {
            let reason = format!("{} numbers are not {len} rows of {outputs}", rows.len());
            return Err(Error::invalid("values", reason));
        }
        let mut part = self.tally.clone();
        part.record(self.replicate, self.indices().start, rows)?;
        Ok(part)
    }
}

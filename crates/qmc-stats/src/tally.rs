use std::ops::Range;

use qmc_core::{Error, Integrand, Progress, Sampler, Seed};

use crate::{
    Estimate, Plan,
    job::{Job, Shape},
    sums::Sums,
};

/// The results of a plan so far, for work that is split among processes, interrupted or extended.
///
/// A tally hands out the [`Unit`]s that it lacks. Each runs anywhere, given the same integrand and
/// sampler, and returns a small tally to [`merge`](Self::merge). However the work was split and in
/// whatever order it came back, the [`estimate`](Self::estimate) is that of [`Plan::run`], to the
/// bit.
///
/// With the `serde` feature, tallies and units can be saved or sent. They record a digest of the
/// points, but cannot tell one integrand from another: give the plan a [label](Plan::label) for
/// that.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Tally {
    pub(crate) job: Job,
    pub(crate) points: u64,
    pub(crate) n: u64,
    /// The replicates that have any values, in order.
    pub(crate) sums: Vec<(usize, Sums)>,
}

/// A run of indices of one replicate, with all that is needed to evaluate it but the code.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Unit {
    /// With no sums.
    pub(crate) tally: Tally,
    pub(crate) replicate: usize,
    /// Counted from the plan's start.
    pub(crate) indices: Range<u64>,
}

/// A digest of the points of replicate 0 whose indices have one bit, which for a net or a lattice
/// determine all the others.
fn digest(sampler: &Sampler, seed: u64) -> Result<u64, Error> {
    let (set, mut point, mut digest) = (sampler.replicate(seed, 0)?, vec![0.0; sampler.dim()], 0);
    for index in (0..48).map(|bit| 1 << bit >> 1).take_while(|&index| index < set.capacity()) {
        set.point(index, &mut point);
        digest = point.iter().fold(digest, |digest, x| Seed::new(digest).word(x.to_bits()));
    }
    // Any JSON reader keeps 53 bits.
    Ok(digest >> 11)
}

impl Tally {
    pub(crate) fn new(job: Job, sampler: &Sampler) -> Result<Self, Error> {
        Ok(Self { points: digest(sampler, job.seed)?, n: job.sizes()[0], sums: Vec::new(), job })
    }

    /// The seed, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.job.seed
    }

    /// The most points that the integrand is given at once. It is a power of 2, and units of a
    /// multiple of it give the smallest tallies.
    pub fn block_len(&self) -> u64 {
        self.job.leaf().len
    }

    /// The evaluations that it holds, and those that its current n takes.
    pub fn progress(&self) -> Progress {
        let pieces = self.sums.iter().flat_map(|(_, sums)| &sums.0);
        let done = pieces.map(|piece| piece.indices.end - piece.indices.start).sum();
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
        if self.gaps().next().is_none() && self.estimate()?.missed_tolerance() {
            self.n = self.job.sizes().into_iter().find(|&n| n > self.n).unwrap_or(self.n);
        }
        let empty = Self { job: self.job.clone(), sums: Vec::new(), ..*self };
        let runs = Vec::from_iter(self.gaps()).into_iter().flat_map(move |(replicate, gap)| {
            let cuts = gap.start / len..gap.end.div_ceil(len);
            cuts.map(move |k| {
                (replicate, gap.start.max(k * len)..gap.end.min(len.saturating_mul(k + 1)))
            })
        });
        Ok(runs.map(move |(replicate, indices)| Unit { tally: empty.clone(), replicate, indices }))
    }

    fn find(&self, replicate: usize) -> Result<usize, usize> {
        self.sums.binary_search_by_key(&replicate, |(replicate, _)| *replicate)
    }

    fn gaps(&self) -> impl Iterator<Item = (usize, Range<u64>)> {
        static NONE: Sums = Sums(Vec::new());
        (0..self.job.replicates()).flat_map(|replicate| {
            let sums = self.find(replicate).map_or(&NONE, |at| &self.sums[at].1);
            sums.gaps(self.n).map(move |gap| (replicate, gap))
        })
    }

    /// Adds the results of another tally of the same plan.
    ///
    /// # Errors
    ///
    /// [`Error::Mismatch`] for another plan, and [`Error::Invalid`] if both hold the same point.
    /// This tally is then as it was.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.check_includes(other)?;
        for (replicate, sums) in &other.sums {
            if let Some(both) =
                self.find(*replicate).ok().and_then(|at| self.sums[at].1.overlap(sums))
            {
                let reason = format!(
                    "indices {:?} of replicate {replicate} are in both",
                    self.absolute(both)
                );
                return Err(Error::invalid("merge", reason));
            }
        }
        for (replicate, sums) in other.sums.iter().cloned() {
            match self.find(replicate) {
                Ok(at) => self.sums[at].1.absorb(sums, self.job.leaf()),
                Err(at) => self.sums.insert(at, (replicate, sums)),
            }
        }
        Ok(())
    }

    /// Switches to a plan with more points or replicates, or with another tolerance or report, and
    /// keeps all that is done. If the new plan has no seed, it takes this one's.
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
        let mut larger =
            plan.clone().seed(plan.seed.unwrap_or(self.seed())).tally(integrand, sampler)?;
        larger.n = larger.job.sizes().into_iter().find(|&n| n >= self.n).unwrap_or(larger.n);
        larger.merge(self)?;
        *self = larger;
        Ok(())
    }

    /// The estimate at the current n.
    ///
    /// # Errors
    ///
    /// [`Error::Incomplete`] while any unit is missing, and [`Error::Overflow`].
    pub fn estimate(&self) -> Result<Estimate, Error> {
        if let Some((replicate, gap)) = self.gaps().next() {
            return Err(Error::Incomplete { replicate, indices: self.absolute(gap) });
        }
        let totals =
            Vec::from_iter(self.sums.iter().flat_map(|(_, sums)| sums.total(self.job.leaf())));
        self.job.report(&totals, self.n)
    }

    fn absolute(&self, indices: Range<u64>) -> Range<u64> {
        self.job.plan.start + indices.start..self.job.plan.start + indices.end
    }

    fn check_includes(&self, other: &Self) -> Result<(), Error> {
        let (ours, theirs) = (&self.job, &other.job);
        let (plan, their_plan) = (&ours.plan, &theirs.plan);
        let differences = [
            ("label", plan.label != their_plan.label),
            ("seed", ours.seed != theirs.seed),
            ("number of outputs", ours.shape.outputs != theirs.shape.outputs),
            ("point set", (ours.shape, self.points) != (theirs.shape, other.points)),
            ("start", plan.start != their_plan.start),
            (
                "kind of weights",
                (plan.importance, ours.weight_offset)
                    != (their_plan.importance, theirs.weight_offset),
            ),
            ("pair of bounds", plan.interval.bounds() != their_plan.interval.bounds()),
            ("and larger n", self.n < other.n),
            ("and larger number of replicates", ours.replicates() < theirs.replicates()),
        ];
        differences
            .into_iter()
            .find(|(_, differs)| *differs)
            .map_or(Ok(()), |(what, _)| Err(Error::Mismatch { what }))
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
        let job = Job { shape: Shape::of(integrand, sampler)?, ..self.tally.job.clone() };
        let mut part =
            Tally { points: digest(sampler, job.seed)?, job, n: self.tally.n, sums: Vec::new() };
        self.tally.check_includes(&part)?;
        let place = (self.replicate..self.replicate + 1, self.indices.clone());
        let keep = |sums, kept: &mut Vec<_>| kept.push((self.replicate, sums));
        part.sums = part.job.evaluate((integrand, sampler), place, 1, None, &keep)?;
        Ok(part)
    }
}

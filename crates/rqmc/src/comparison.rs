mod ranking;

use std::{ops::ControlFlow, time::Instant};

use qmc_core::{Balance, Error, Integrand, Progress, Sampler, Seed, Warning};
use qmc_stats::{Adaptation, Allowed, Guards, Plan};

pub use self::ranking::{Contender, Measurement, Ranking};
use crate::{Method, Randomize, Sampling, sampling::for_trials};

/// Asking bare WebAssembly for the time would panic, so times are 0 there.
const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));
/// A rotation is tried only if the largest size has this many evaluations in all its replicates. The pilots
/// would be the main cost of a smaller comparison.
const WORTH_PILOTS: u64 = 1 << 14;

/// A trial of several methods on one integrand, over a range of n, to choose one for a large run.
///
/// ```
/// let f = rqmc::integrand(3, |x| (x[0] * x[1] + x[2]).exp());
/// let ranking = rqmc::Comparison::new().max_n(1 << 10).seed(7).run(&f)?;
/// println!("{}", ranking.recommendation());
/// assert_ne!(ranking.best().sampling().method(), rqmc::Method::MonteCarlo);
/// # Ok::<(), rqmc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Comparison {
    methods: Option<Vec<Sampling>>,
    min_n: Option<u64>,
    max_n: u64,
    replicates: usize,
    output: usize,
    plan: Plan,
}

/// A method's points at each of its sizes.
type Ladder = Vec<(u64, Sampler)>;

impl Comparison {
    /// The defaults that each method below states.
    pub fn new() -> Self {
        Self {
            methods: None,
            min_n: None,
            max_n: 1 << 14,
            replicates: 30,
            output: 0,
            plan: Plan::new().guards(Guards::Off),
        }
    }

    /// The methods to try. By default they are Monte Carlo, Sobol' points with the linear and with
    /// the nested scramble, the lattice with and without the baker's transform, and Halton points,
    /// less any that cannot have the size. Sobol' points are then also tried under the rotation that
    /// [`adapt`](crate::Integration::adapt) would learn, if its pilots find one.
    pub fn methods(self, methods: impl IntoIterator<Item = Sampling>) -> Self {
        Self { methods: Some(methods.into_iter().collect()), ..self }
    }

    /// The least n, by default 2^6 or an eighth of the largest.
    pub fn min_n(self, min_n: u64) -> Self {
        Self { min_n: Some(min_n), ..self }
    }

    /// The largest n, 2^14 by default. Sizes halve from there, each rounded down to a balanced one.
    pub fn max_n(self, max_n: u64) -> Self {
        Self { max_n, ..self }
    }

    /// The replicates at each n, at least 4, and 30 by default.
    pub fn replicates(self, replicates: usize) -> Self {
        Self { replicates, ..self }
    }

    /// The output to judge by, counted from 0. By default it is the first.
    pub fn output(self, output: usize) -> Self {
        Self { output, ..self }
    }

    /// The seed: see [`Plan::seed`].
    pub fn seed(self, seed: u64) -> Self {
        Self { plan: self.plan.seed(seed), ..self }
    }

    /// The number of threads: see [`Plan::threads`].
    pub fn threads(self, threads: usize) -> Self {
        Self { plan: self.plan.threads(threads), ..self }
    }

    /// Measures each method at each n, with replicates that are independent of all others.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::run`] and, for methods that were given, of [`Sampling::sampler`]. Also a
    /// setting outside its range, or points that are not randomized.
    pub fn run(&self, integrand: &dyn Integrand) -> Result<Ranking, Error> {
        self.run_with_progress(integrand, |_| ControlFlow::Continue(()))
    }

    /// [`run`](Self::run), with progress and cancellation: see [`Plan::run_with_progress`].
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        &self,
        integrand: &dyn Integrand,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Ranking, Error> {
        self.check(integrand)?;
        let (mut ladders, mut left_out) = (Vec::new(), Vec::new());
        for sampling in self.methods.clone().unwrap_or_else(usual_methods) {
            match self.ladder(&sampling, integrand.dim()) {
                Ok(ladder) => ladders.push((sampling, ladder, None)),
                Err(error) if self.methods.is_some() || ladders.is_empty() => return Err(error),
                Err(error) => left_out.push(Warning::MethodLeftOut {
                    method: sampling.to_string(),
                    reason: error.to_string(),
                }),
            }
        }
        let seed = self.plan.seed_or_fresh()?;
        let adaptation = self.learn_rotation(integrand, seed)?;
        let mut evaluations = adaptation.choice().evaluations;
        if adaptation.is_rotated() {
            let sobol = Sampling::default();
            let ladder = self.ladder(&sobol, integrand.dim())?;
            ladders.push((sobol, ladder, Some(adaptation.choice())));
        }
        let rotated = adaptation.apply(integrand);
        let cost = |n: u64| n.saturating_mul(self.replicates as u64);
        let planned = ladders
            .iter()
            .flat_map(|(_, ladder, _)| ladder)
            .fold(0u64, |sum, (n, _)| sum.saturating_add(cost(*n)));
        let mut done = 0;
        let mut contenders = Vec::new();
        for (sampling, ladder, choice) in ladders {
            let integrand = if choice.is_some() { &rotated } else { integrand };
            let name = Contender::new(sampling.clone(), choice, Vec::new()).to_string();
            let mut rows = Vec::new();
            for (n, sampler) in ladder {
                let key = Seed::new(seed).named(&name).word(n) >> 11;
                let plan = self.plan.clone().n(n).replicates(self.replicates).seed(key);
                let begun = HAS_CLOCK.then(Instant::now);
                let estimate = plan.run_with_progress(integrand, &sampler, |now| {
                    progress(Progress::new(done + now.done, planned))
                })?;
                let time = begun.map(|begun| begun.elapsed()).unwrap_or_default();
                rows.push(Measurement::new(n, &estimate.outputs()[self.output], time));
                done += cost(n);
                evaluations = evaluations.saturating_add(estimate.evaluations());
            }
            contenders.push(Contender::new(sampling, choice, rows));
        }
        Ok(Ranking::new(contenders, seed, evaluations, left_out))
    }

    /// The rotation that `adapt` would learn with this seed, or no change.
    fn learn_rotation(&self, integrand: &dyn Integrand, seed: u64) -> Result<Adaptation, Error> {
        let is_wanted = self.methods.is_none()
            && self.max_n.saturating_mul(self.replicates as u64) >= WORTH_PILOTS;
        let Some(points) = for_trials(integrand.dim()).filter(|_| is_wanted) else {
            return Ok(Adaptation::new());
        };
        let allowed =
            Allowed { weights: false, rotation: Some(&points), lines: false, quantiles: false };
        Adaptation::new().choose(integrand, &self.plan.clone().seed(seed), &points, allowed)
    }

    fn check(&self, integrand: &dyn Integrand) -> Result<(), Error> {
        let faults = [
            ("number of replicates", self.replicates < 4, "a comparison needs at least 4"),
            ("output", self.output >= integrand.outputs(), "the integrand has no such one"),
            (
                "range of n",
                !(1..=self.max_n).contains(&self.min_n.unwrap_or(1)),
                "it must run upwards from 1 or more",
            ),
            ("methods", self.methods.as_ref().is_some_and(Vec::is_empty), "there are none"),
        ];
        faults
            .into_iter()
            .find(|(_, applies, _)| *applies)
            .map_or(Ok(()), |(what, _, reason)| Err(Error::invalid(what, reason)))
    }

    fn ladder(&self, sampling: &Sampling, dim: usize) -> Result<Ladder, Error> {
        let least = self.min_n.unwrap_or((self.max_n / 8).clamp(1, 1 << 6));
        let mut ladder: Ladder = Vec::new();
        for wanted in
            std::iter::successors(Some(self.max_n), |n| Some(n / 2)).take_while(|&n| n >= least)
        {
            let sampler = match ladder.last() {
                Some((_, sampler)) if sampler.balance() != Balance::Whole => sampler.clone(),
                _ => sampling.sampler(dim, Some(wanted))?,
            };
            let n = sampler.balance().round_down(wanted, sampler.capacity());
            if !sampler.is_randomized() || n.is_none() && ladder.is_empty() {
                return Err(Error::not_applicable(
                    format!("the method {sampling}"),
                    "it must be randomized, and have points of this size",
                ));
            }
            ladder.extend(
                n.filter(|&n| ladder.last().is_none_or(|(larger, _)| n < *larger))
                    .map(|n| (n, sampler)),
            );
        }
        ladder.reverse();
        Ok(ladder)
    }
}

fn usual_methods() -> Vec<Sampling> {
    let (sobol, lattice) = (Sampling::default(), Sampling::new(Method::Lattice));
    let (nested, folded) =
        (sobol.clone().randomize(Randomize::Nested), lattice.clone().baker(true));
    vec![Method::MonteCarlo.into(), sobol, nested, lattice, folded, Method::Halton.into()]
}

impl Default for Comparison {
    fn default() -> Self {
        Self::new()
    }
}

pub(crate) mod component;
pub(crate) mod correlation;
mod korobov;
pub(crate) mod levels;

use std::ops::ControlFlow;

use qmc_core::{Error, Progress, thread_count};

use self::correlation::Correlation;
use crate::{Criterion, Lattice, Weights, lattice::check_dim, modular, weights::Resolved};

/// The arrays that a search holds beside its sums and transforms: the candidates, the kernel, the
/// slopes, the scores and the like.
const WORKING_ARRAYS: usize = 5;

/// A search for a generating vector that minimizes a [`Criterion`].
///
/// Of candidates that tie, to a relative 1e-9 or to rounding, it takes the smallest, counting a and
/// n - a as one. The result therefore does not depend on the machine. For P_4 and P_6 at large n,
/// many candidates tie to rounding, and the rule is then only as good as `f64` can tell.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    dim: usize,
    n: u64,
    weights: Weights,
    criterion: Criterion,
    kind: Kind,
    threads: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Plain,
    Embedded { from: u64 },
    Korobov { candidates: u64 },
}

impl Search {
    /// The fast component-by-component search of Nuyens and Cools, for [`Criterion::Sobolev`].
    ///
    /// `n` must be a prime or a power of 2. It takes O(s n log n) time and O(n) memory; weights of
    /// L orders add O(s n L) and O(n L).
    pub fn new(dim: usize, n: u64, weights: Weights) -> Self {
        Self { dim, n, weights, criterion: Criterion::Sobolev, kind: Kind::Plain, threads: None }
    }

    /// Sets what to minimize.
    pub fn criterion(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    /// Asks for a vector that is good at every power of 2 from `smallest` to n. Each component
    /// minimizes the worst ratio to the plain searches at those sizes (Cools, Kuo and Nuyens).
    pub fn embedded_from(self, smallest: u64) -> Self {
        Self { kind: Kind::Embedded { from: smallest }, ..self }
    }

    /// Searches the vectors (1, a, a², ...) instead, for any n. Each multiplier a takes O(s n)
    /// time. It tries at most `candidates` of them, spread evenly; `u64::MAX` tries all.
    pub fn korobov(self, candidates: u64) -> Self {
        Self { kind: Kind::Korobov { candidates }, ..self }
    }

    /// The most threads to use, which never changes the result. A large fast search takes two.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs the search. The lattice is in the order of i.
    ///
    /// # Errors
    ///
    /// If the search cannot take that n, or the weights do not fit or overflow.
    /// [`Error::TooMuchWork`], at once, for a search that would take hours, and `out_of_memory` for
    /// one that the system has no room for.
    pub fn run(&self) -> Result<Lattice, Error> {
        self.run_with_progress(|_| ControlFlow::Continue(()))
    }

    /// [`run`](Self::run), telling `progress` as it goes. That can cancel it by returning `Break`.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        &self,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Lattice, Error> {
        let mut progress = |done, planned| match progress(Progress::new(done, planned)) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        };
        let Self { dim, n, criterion, kind, .. } = *self;
        check_dim(dim)?;
        Error::check_size(
            "number of points in a search",
            n,
            1 << 27,
            "use more replicates of a smaller rule",
        )?;
        let weights = self.weights.resolve(dim)?;
        let invalid = |reason: String| Err(Error::invalid("number of points", reason));
        let smallest = match kind {
            Kind::Korobov { candidates } => {
                return korobov::search(n, criterion, &weights, candidates, &mut progress);
            }
            Kind::Embedded { from }
                if n.is_power_of_two() && from.is_power_of_two() && from <= n =>
            {
                from
            }
            Kind::Embedded { from } => {
                return invalid(format!(
                    "an embedded search needs powers of 2 in order, and not {from} to {n}"
                ));
            }
            Kind::Plain if n.is_power_of_two() || modular::is_prime(n) => n,
            Kind::Plain => {
                let fits = |n: &u64| n.is_power_of_two() || modular::is_prime(*n);
                let (below, above) =
                    ((1..n).rev().find(fits).unwrap_or(1), (n..).find(fits).unwrap_or(n));
                return invalid(format!(
                    "the fast search needs a prime or a power of 2, and {n} is neither; use {below} or {above}"
                ));
            }
        };
        let orders = weights.factors.len() as u128;
        if u128::from(n) * (orders + 8) > 1 << 30
            || u128::from(n) * dim as u128 * (orders / 16 + 1) > 1 << 38
        {
            return Err(Error::TooMuchWork {
                what: "this search",
                remedy: "take fewer points, coordinates or orders".into(),
            });
        }
        // A point and its mirror image share one place.
        let places = (n / 2).max(1) as usize;
        check_memory(n, places, &weights, Correlation::bytes(places))?;
        let goal = component::Goal {
            criterion,
            weights: &weights,
            in_parallel: thread_count(self.threads) > 1,
        };
        Lattice::new(n, &component::search(smallest, n, goal, &mut progress)?)
    }
}

/// Refuses a search for `n` points unless there is room for its arrays, which have so many `places`,
/// and for the bytes of its `transforms`.
pub(crate) fn check_memory(
    n: u64,
    places: usize,
    weights: &Resolved,
    transforms: u128,
) -> Result<(), Error> {
    let arrays = WORKING_ARRAYS + weights.growths.len().max(1);
    let bytes = transforms + places as u128 * (arrays * size_of::<f64>()) as u128;
    qmc_core::check_memory(&format!("a search with n = {n}"), bytes, "take fewer points or orders")
}

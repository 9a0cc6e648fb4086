mod fast;
mod trials;

use std::ops::ControlFlow;

use qmc_core::{Error, Progress, Radix, thread_count};
use qmc_digital::NetParams;

use self::trials::Family;
use crate::{
    NetCriterion, Weights, merit,
    net_criterion::Kernel,
    search::{check_memory, correlation::Correlation},
    subset_sum::SubsetSum,
    weights::Resolved,
};

/// A search for a net in base 2 that minimizes a [`NetCriterion`], one component after another.
///
/// ```
/// use qmc_lattice::{NetCriterion, NetSearch, Weights};
///
/// let weights: Weights = "product:0.1".parse()?;
/// let net = NetSearch::polynomial_lattice(10, 1024, weights.clone()).run()?.net(10)?;
/// assert!(NetCriterion::P2.merit(&net, 1, 1024, &weights)? < 0.00083);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NetSearch {
    family: Family,
    dim: usize,
    n: u64,
    weights: Weights,
    criterion: NetCriterion,
    order: usize,
    threads: Option<usize>,
}

/// A function that is told how many components are chosen so far.
type Reporter<'a> = &'a mut dyn FnMut(usize) -> Result<(), Error>;

impl NetSearch {
    /// A search for a polynomial lattice rule of `n` points, a power of 2. Its modulus is the least primitive
    /// polynomial. For P_2 it tries every candidate by Fourier transforms, in O(s n log n) time, and for
    /// t-values it tries 256.
    pub fn polynomial_lattice(dim: usize, n: u64, weights: Weights) -> Self {
        Self {
            family: Family::Polynomial,
            dim,
            n,
            weights,
            criterion: NetCriterion::P2,
            order: 1,
            threads: None,
        }
    }

    /// A search for direction numbers that suit the first `n` Sobol' points. Each coordinate tries Joe
    /// and Kuo's, and 255 others.
    pub fn sobol(dim: usize, n: u64, weights: Weights) -> Self {
        Self { family: Family::Sobol, ..Self::polynomial_lattice(dim, n, weights) }
    }

    /// Sets what to minimize, P_2 by default.
    pub fn criterion(self, criterion: NetCriterion) -> Self {
        Self { criterion, ..self }
    }

    /// Searches for a higher-order net, with `order` components in each coordinate.
    pub fn interlace(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// The most threads to use, which never changes the result. A large fast search takes two.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs the search. [`NetParams::net`] gives the components, and [`NetParams::write`] a file.
    ///
    /// # Errors
    ///
    /// If the search cannot take that size, or the weights do not fit or overflow.
    /// [`Error::TooMuchWork`], at once, for a search that would take hours, and `out_of_memory` for
    /// one that the system has no room for.
    pub fn run(&self) -> Result<NetParams, Error> {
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
    ) -> Result<NetParams, Error> {
        let Self { family, dim, n, criterion, order, .. } = *self;
        criterion.check_order(order)?;
        Error::check_size(
            "dimension of a search for a net",
            dim as u64,
            4096 / order as u64,
            "use a lattice",
        )?;
        Error::check_size(
            "number of points in a search",
            n,
            1 << 25,
            "use more replicates of a smaller net",
        )?;
        if !n.is_power_of_two() || n < 4 {
            return Err(Error::invalid(
                "number of points",
                format!("it is {n}, and must be a power of 2 from 4"),
            ));
        }
        let (weights, count) = (self.weights.resolve(dim)?, dim * order);
        let is_fast = (family, criterion) == (Family::Polynomial, NetCriterion::P2);
        let steps = merit::work(n, &weights) * order as u128 * if is_fast { 1 } else { 8 };
        if u128::from(n) * (weights.factors.len() as u128 + 16) > 1 << 29 || steps > 1 << 36 {
            let remedy = "take fewer points, coordinates or orders".into();
            return Err(Error::TooMuchWork { what: "this search", remedy });
        }
        if criterion == NetCriterion::P2 {
            let transforms = if is_fast { Correlation::bytes(n as usize - 1) } else { 0 };
            check_memory(n, n as usize, &weights, transforms)?;
        }
        let report = &mut |done: usize| match progress(Progress::new(done as u64, count as u64)) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        };
        let found = match criterion {
            NetCriterion::TValue => trials::by_t_values(family, n, dim, &self.weights, report),
            _ if is_fast => {
                fast::search(n, order, &weights, thread_count(self.threads) > 1, report)
            }
            _ => trials::by_p2(family, n, order, &weights, report),
        };
        found?.with_interlace(order)
    }
}

/// What the components so far give at each point, for P_2.
struct Partial<'a> {
    kernel: Kernel,
    sum: SubsetSum<'a, f64>,
    /// The components that are chosen.
    count: usize,
    /// Π (1 + kernel) - 1, over those of the coordinate in hand.
    own: Vec<f64>,
}

impl<'a> Partial<'a> {
    fn new(weights: &'a Resolved, order: usize, len: usize) -> Self {
        Self {
            kernel: Kernel::new(Radix::BINARY, order),
            sum: SubsetSum::new(weights, len),
            count: 0,
            own: vec![0.0; len],
        }
    }

    /// Writes what the next component's kernel is multiplied by at each point, but for a factor and a term
    /// that are the same for all candidates.
    fn slopes(&self, out: &mut [f64]) {
        self.sum.slopes(out);
        if self.kernel.order > 1 {
            let constant = self.sum.constant_slope();
            out.iter_mut()
                .zip(&self.own)
                .for_each(|(slope, own)| *slope += own * (*slope + constant));
        }
    }

    /// Takes the next component, whose kernel has these `values`.
    fn push(&mut self, values: &[f64]) {
        let Kernel { order, scale, .. } = self.kernel;
        self.count += 1;
        if order == 1 {
            return self.sum.push(self.count - 1, values);
        }
        self.own.iter_mut().zip(values).for_each(|(own, value)| *own += value * (1.0 + *own));
        if self.count.is_multiple_of(order) {
            self.own.iter_mut().for_each(|own| *own *= scale);
            self.sum.push(self.count / order - 1, &self.own);
            self.own.fill(0.0);
        }
    }
}

//! The options that choose points and their randomization.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Error, Method, Order, Permutations, Randomize, Sampler, Sampling, stats::Plan};

use super::count;
use crate::{
    failure::{Failure, tell},
    readers::source,
};

/// Which points to construct.
#[derive(Args)]
#[command(next_help_heading = "Points")]
pub(crate) struct Family {
    /// The family of points; `rqmc list` shows the choices [default: sobol, or lattice for merit]
    #[arg(long)]
    method: Option<Method>,

    /// A parameter file in an LDData format, which sets the method
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,

    /// The number of coordinates, unless a model or a file sets it
    #[arg(long, value_name = "S", value_parser = count::parse_usize, allow_negative_numbers = true)]
    dim: Option<usize>,

    /// The base of faure, niederreiter or van-der-corput points
    #[arg(long, value_name = "Q", allow_negative_numbers = true)]
    base: Option<u32>,

    /// Interlace the digits of this many coordinates into each, for a higher-order net
    #[arg(long, value_name = "D", value_parser = count::parse_usize, allow_negative_numbers = true)]
    interlace: Option<usize>,

    /// Fixed digit permutations for halton: `faure`, or a file with one on each line
    #[arg(long, value_name = "faure|FILE")]
    permutations: Option<PathBuf>,

    /// The multiplier of korobov points [default: from a short search]
    #[arg(long, value_name = "A", value_parser = count::parse, allow_negative_numbers = true)]
    multiplier: Option<u64>,

    /// The order of the points: natural; gray, as in SciPy; or linear, for lattices
    #[arg(long, default_value_t = Order::Natural)]
    order: Order,
}

impl Family {
    /// `usual` is the method when neither an option nor a file names one.
    pub(crate) fn sampling(&self, usual: Method) -> Result<Sampling, Failure> {
        let mut sampling = match &self.params {
            Some(path) => source::read(path, Sampling::from_params)?,
            None => Sampling::new(self.method.unwrap_or(usual)),
        };
        if let Some(method) = self.method.filter(|&method| method != sampling.method()) {
            let reason = format!("the parameter file defines {} points", sampling.method());
            return Err(Error::not_applicable(format!("--method {method}"), reason).into());
        }
        if let Some(base) = self.base {
            sampling = sampling.base(base);
        }
        if let Some(factor) = self.interlace {
            sampling = sampling.interlace(factor);
        }
        if let Some(multiplier) = self.multiplier {
            sampling = sampling.multiplier(multiplier);
        }
        sampling = match &self.permutations {
            Some(name) if name.as_os_str().eq_ignore_ascii_case("faure") => {
                sampling.permutations(Permutations::Faure)
            }
            Some(path) => sampling.permutations(source::read(path, Permutations::from_text)?),
            None => sampling,
        };
        Ok(sampling.order(self.order))
    }

    /// The dimension, when no model sets it.
    pub(crate) fn dim(&self, sampling: &Sampling) -> Result<usize, Error> {
        self.dim
            .or(sampling.max_dim())
            .ok_or_else(|| Error::invalid("dimension", "give it with --dim"))
    }
}

/// Which points to use, and how to randomize them.
#[derive(Args)]
pub(crate) struct PointOptions {
    #[command(flatten)]
    family: Family,

    /// The randomization [default: permute for halton and hammersley, shift for lattices, lms for
    /// nets]
    #[arg(long, value_name = "NAME")]
    randomize: Option<Randomize>,

    /// Fold the points by the baker's transform, which helps a lattice on smooth integrands
    #[arg(long)]
    baker: bool,

    /// Use the method for this many coordinates, and independent ones for the rest
    #[arg(long, value_name = "K", value_parser = count::parse_usize, allow_negative_numbers = true)]
    pad_after: Option<usize>,

    /// The index of the first point; keep it a multiple of n
    #[arg(long, value_name = "I", default_value_t = 0, value_parser = count::parse, allow_negative_numbers = true)]
    pub(crate) start: u64,

    /// The seed [default: drawn from the system, and reported]
    #[arg(long, value_name = "K", value_parser = count::parse, allow_negative_numbers = true)]
    pub(crate) seed: Option<u64>,

    /// The number of threads, which never changes a result [default: all cores]
    #[arg(long, value_name = "T", value_parser = count::parse_usize, allow_negative_numbers = true)]
    pub(crate) threads: Option<usize>,
}

impl PointOptions {
    /// A plan with what these options set.
    pub(crate) fn plan(&self, n: Option<u64>) -> Plan {
        let mut plan = Plan::new().start(self.start);
        if let Some(n) = n {
            plan = plan.n(n);
        }
        if let Some(seed) = self.seed {
            plan = plan.seed(seed);
        }
        if let Some(threads) = self.threads {
            plan = plan.threads(threads);
        }
        plan
    }

    /// The value of `--dim`.
    pub(crate) fn dim(&self) -> Option<usize> {
        self.family.dim
    }

    /// The options as one value, and its sampler for `n` points. `dim` is what a model needs.
    pub(crate) fn sampler(
        &self,
        dim: Option<usize>,
        n: Option<u64>,
    ) -> Result<(Sampling, Sampler), Failure> {
        let mut sampling = self.family.sampling(Method::Sobol)?.baker(self.baker);
        if let Some(randomize) = self.randomize {
            sampling = sampling.randomize(randomize);
        }
        if let Some(coordinates) = self.pad_after {
            sampling = sampling.pad_after(coordinates);
        }
        let dim = match dim {
            Some(dim) => dim,
            None => self.family.dim(&sampling)?,
        };
        let sampler = sampling.sampler(dim, n)?;
        if self.seed.is_some() && !sampler.is_randomized() {
            tell("warning", "--seed has no effect on points that are not randomized");
        }
        Ok((sampling, sampler))
    }
}

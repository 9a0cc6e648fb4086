//! The options that commands share.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Error, Method, Order, Permutations, Randomize, Sampler, Sampling, stats::Plan};

use crate::{
    count,
    failure::{Failure, tell},
    source,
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
        sampling = self.base.into_iter().fold(sampling, Sampling::base);
        sampling = self.interlace.into_iter().fold(sampling, Sampling::interlace);
        sampling = self.multiplier.into_iter().fold(sampling, Sampling::multiplier);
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

    /// Fold the points by the baker's  which helps a lattice on smooth integrands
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
        let plan = n.into_iter().fold(Plan::new().start(self.start), Plan::n);
        self.threads.into_iter().fold(self.seed.into_iter().fold(plan, Plan::seed), Plan::threads)
    }

    /// `--dim`.
    pub(crate) fn dim(&self) -> Option<usize> {
        self.family.dim
    }

    /// The options as one value, and its sampler for `n` points. `dim` is what a model needs.
    pub(crate) fn sampler(
        &self,
        dim: Option<usize>,
        n: Option<u64>,
    ) -> Result<(Sampling, Sampler), Failure> {
        let sampling = self
            .randomize
            .into_iter()
            .fold(self.family.sampling(Method::Sobol)?, Sampling::randomize);
        let sampling =
            self.pad_after.into_iter().fold(sampling, Sampling::pad_after).baker(self.baker);
        let dim = dim.map_or_else(|| self.family.dim(&sampling), Ok)?;
        let sampler = sampling.sampler(dim, n)?;
        if self.seed.is_some() && !sampler.is_randomized() {
            tell("warning", "--seed has no effect on points that are not randomized");
        }
        Ok((sampling, sampler))
    }
}

/// `--threads`, for the commands that need only one.
#[derive(Args)]
pub(crate) struct OneThread {
    /// The most threads to use; this command takes one
    #[arg(long, value_name = "T", value_parser = count::parse_usize, allow_negative_numbers = true)]
    threads: Option<usize>,
}

impl OneThread {
    pub(crate) fn check(&self) -> Result<(), Error> {
        check_threads(self.threads)
    }
}

/// Checks `--threads`, for the commands that do not hand it to a plan.
pub(crate) fn check_threads(threads: Option<usize>) -> Result<(), Error> {
    Error::check_size(
        "number of threads",
        threads.unwrap_or(1) as u64,
        1024,
        "use about one for each core",
    )
}

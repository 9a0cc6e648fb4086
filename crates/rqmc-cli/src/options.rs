//! The options that commands share.

use clap::Args;
use rqmc::{Error, Method, Order, Randomize, Sampler, Sampling, testfns::TestFunction};

use crate::{count, failure::tell};

/// Which points to use.
#[derive(Args)]
#[command(next_help_heading = "Points")]
pub(crate) struct PointOptions {
    /// The family of points; `rqmc list` shows the choices
    #[arg(long, default_value_t = Method::Sobol)]
    method: Method,

    /// The randomization [default: the method's usual one, lms for sobol]
    #[arg(long, value_name = "NAME")]
    randomize: Option<Randomize>,

    /// The order of the points: natural, or gray as in SciPy
    #[arg(long, default_value_t = Order::Natural)]
    order: Order,

    /// The number of coordinates, unless a model sets it
    #[arg(long, value_name = "S", value_parser = count::parse_usize, allow_negative_numbers = true)]
    pub(crate) dim: Option<usize>,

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
    pub(crate) fn sampling(&self) -> Sampling {
        let sampling = Sampling::new(self.method).order(self.order);
        self.randomize.into_iter().fold(sampling, Sampling::randomize)
    }

    /// The sampler in the model's dimension, or else in the one that `--dim` gives.
    pub(crate) fn sampler(&self, model: Option<&TestFunction>) -> Result<Sampler, Error> {
        let dim = match (model.map(|model| (model.name(), rqmc::Integrand::dim(model))), self.dim) {
            (Some((name, inputs)), Some(dim)) if dim != inputs => Err(Error::NotApplicable {
                option: format!("--dim {dim}"),
                reason: format!("{name} has {inputs} inputs"),
            }),
            (Some((_, dim)), _) | (None, Some(dim)) => Ok(dim),
            (None, None) => Err(Error::invalid("dimension", "give --dim, or name a model")),
        }?;
        let sampler = self.sampling().sampler(dim)?;
        if self.seed.is_some() && !sampler.is_randomized() {
            tell("warning", "--seed has no effect on points that are not randomized");
        }
        Ok(sampler)
    }
}

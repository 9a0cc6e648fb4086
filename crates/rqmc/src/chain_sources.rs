//! Methods by name, as sources of a chain's inputs.

use qmc_chains::Source;

use crate::{Method, Sampling};

impl From<Sampling> for Source {
    fn from(sampling: Sampling) -> Self {
        Self::points(move |dim, n| sampling.sampler(dim, Some(n)))
    }
}

/// [`Method::Sobol`] stands for each algorithm's usual quasi-random inputs.
impl From<Method> for Source {
    fn from(method: Method) -> Self {
        match method {
            Method::Sobol => Self::QUASI,
            Method::MonteCarlo => Self::INDEPENDENT,
            other => Sampling::new(other).into(),
        }
    }
}

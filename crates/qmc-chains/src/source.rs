use std::{fmt, sync::Arc};

use qmc_core::{Error, PointSet, Sampler, Seed};
use qmc_digital::DigitalNet;
use qmc_scramble::{Independent, LinearMatrix};

use crate::{Cud, CudFamily};

/// Where a model's draws come from: the one switch between Monte Carlo and RQMC.
#[derive(Clone, Default)]
pub struct Source(pub(crate) Kind);

type Make = dyn Fn(usize, u64) -> Result<Sampler, Error> + Send + Sync;

#[derive(Clone, Default)]
pub(crate) enum Kind {
    #[default]
    Quasi,
    Independent,
    Cud(CudFamily),
    Points(Arc<Make>),
}

impl Source {
    /// Harase's driving sequence for a Markov chain, and scrambled Sobol' points for particles.
    pub const QUASI: Self = Self(Kind::Quasi);

    /// Independent draws: plain Monte Carlo.
    pub const INDEPENDENT: Self = Self(Kind::Independent);

    /// Any randomized points, for particles. `make` gets their dimension and their number.
    pub fn points(
        make: impl Fn(usize, u64) -> Result<Sampler, Error> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Points(Arc::new(make)))
    }

    /// The rows that drive a chain, as a function of the replicate's key.
    pub(crate) fn rows(
        &self,
        dim: usize,
        n: u64,
    ) -> Result<impl Fn(Seed) -> Result<Box<dyn PointSet>, Error> + Sync + use<>, Error> {
        Error::check_size("number of steps", n, 1 << 40, "use more replicates")?;
        let cud = match self.0 {
            Kind::Quasi => Some(Cud::new(CudFamily::Harase, n, dim)?),
            Kind::Cud(family) => Some(Cud::new(family, n, dim)?),
            Kind::Independent => None,
            Kind::Points(_) => {
                let reason = "successive points are not independent enough to drive a Markov chain";
                return Err(Error::not_applicable("a point set", reason));
            }
        };
        Ok(move |seed| -> Result<Box<dyn PointSet>, Error> {
            Ok(match &cud {
                Some(cud) => Box::new(cud.shifted(seed)),
                None => Box::new(Independent::new(dim, seed)?),
            })
        })
    }

    /// Points for `n` particles.
    pub(crate) fn sampler(&self, dim: usize, n: u64) -> Result<Sampler, Error> {
        let sampler = match &self.0 {
            Kind::Quasi => Sampler::new(DigitalNet::sobol(dim)?, LinearMatrix),
            Kind::Independent => Sampler::from_fn(move |seed| Independent::new(dim, seed)),
            Kind::Cud(_) => {
                Err(Error::not_applicable("a driving sequence", "particles take a point set"))
            }
            Kind::Points(make) => make(dim, n),
        }?;
        qmc_core::check_range(0, n, sampler.capacity())?;
        if !sampler.is_randomized() || sampler.dim() != dim {
            return Err(Error::invalid(
                "points",
                format!("they must be randomized, and have {dim} coordinates"),
            ));
        }
        Ok(sampler)
    }
}

/// That family's driving sequence, for a Markov chain.
impl From<CudFamily> for Source {
    fn from(family: CudFamily) -> Self {
        Self(Kind::Cud(family))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Quasi => f.write_str("quasi-random inputs"),
            Kind::Independent => f.write_str("independent inputs"),
            Kind::Cud(family) => write!(f, "{family:?} driving sequence"),
            Kind::Points(_) => f.write_str("custom points"),
        }
    }
}

use qmc_core::{DigitalSequence, Error, Sampler};
use qmc_digital::DigitalNet;
use qmc_scramble::{DigitalShift, Independent, LinearMatrix, Shift};

use crate::{Method, Order, Randomize};

/// A [`Method`] with its options: everything about the points but their dimension and seed.
///
/// ```
/// use rqmc::{Method, Order, PointSet, Sampling};
///
/// let sampler = Sampling::new(Method::Sobol).order(Order::Gray).sampler(3)?;
/// let mut points = vec![0.0; 3 * 1024];
/// // Seed 7, replicate 0.
/// sampler.replicate(7, 0)?.fill_rows(0, &mut points)?;
/// # Ok::<(), rqmc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampling {
    method: Method,
    randomize: Option<Randomize>,
    order: Order,
}

impl Sampling {
    /// The method with its usual randomization, in natural order.
    pub fn new(method: Method) -> Self {
        Self { method, randomize: None, order: Order::Natural }
    }

    /// Replaces the usual randomization.
    pub fn randomize(self, randomize: Randomize) -> Self {
        Self { randomize: Some(randomize), ..self }
    }

    /// Sets the order of the points.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// The method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The randomization, whether chosen or usual. `None` for points that are random themselves.
    pub fn randomization(&self) -> Option<Randomize> {
        self.randomize.or(match self.method {
            Method::Sobol => Some(Randomize::LinearMatrix),
            Method::MonteCarlo => None,
        })
    }

    /// The source of replicates in `dim` dimensions.
    ///
    /// # Errors
    ///
    /// If the method does not have that dimension, if an option does not apply to it, or if
    /// `RQMC_SIMD` names no level.
    pub fn sampler(&self, dim: usize) -> Result<Sampler, Error> {
        check_simd_level()?;
        match self.method {
            Method::Sobol => {
                let net = DigitalNet::sobol(dim)?;
                self.scramble(if self.order == Order::Gray { net.gray() } else { net })
            }
            Method::MonteCarlo => {
                let refuse =
                    |option, reason: &str| Error::NotApplicable { option, reason: reason.into() };
                if let Some(randomize) = self.randomize {
                    let option = format!("the randomization {randomize}");
                    return Err(refuse(option, "mc points are random already; leave it out"));
                }
                if self.order != Order::Natural {
                    let option = format!("the order {}", self.order);
                    return Err(refuse(option, "it needs a base-2 net, such as sobol"));
                }
                Sampler::from_fn(move |seed| Independent::new(dim, seed))
            }
        }
    }

    fn scramble(&self, points: impl DigitalSequence + 'static) -> Result<Sampler, Error> {
        match self.randomization() {
            Some(Randomize::LinearMatrix) => Sampler::new(points, LinearMatrix),
            Some(Randomize::DigitalShift) => Sampler::new(points, DigitalShift),
            Some(Randomize::Shift) => Sampler::new(points, Shift),
            Some(Randomize::None) | None => Sampler::unrandomized(points),
        }
    }
}

/// Sobol' points with the linear matrix scramble.
impl Default for Sampling {
    fn default() -> Self {
        Self::new(Method::Sobol)
    }
}

impl From<Method> for Sampling {
    fn from(method: Method) -> Self {
        Self::new(method)
    }
}

/// The kernels cannot report a mistyped cap, so it is reported before they run.
pub(crate) fn check_simd_level() -> Result<(), Error> {
    qmc_simd::level().map(drop).map_err(|error| Error::invalid("environment", error.to_string()))
}

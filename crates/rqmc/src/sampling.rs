mod build;
mod lattices;
mod suitability;

use qmc_core::{DigitalSequence, Error, PointSet, Sampler, Warning};
use qmc_digital::{NetFormat, NetParams};
use qmc_lattice::{Lattice, NetCriterion, Weights};

use crate::{Method, Order, Permutations, Randomize};

/// A [`Method`] with its options: everything about the points but their size and seed.
///
/// An option that does not apply to the method is an error when the points are made.
///
/// ```
/// use rqmc::{Method, PointSet, Randomize, Sampling};
///
/// let faure = Sampling::new(Method::Faure).base(4).randomize(Randomize::Nested);
/// let mut points = vec![0.0; 3 * 256];
/// // Seed 7, replicate 0.
/// faure.sampler(3, None)?.replicate(7, 0)?.fill_rows(0, &mut points)?;
/// # Ok::<(), rqmc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampling {
    method: Method,
    randomize: Option<Randomize>,
    order: Order,
    base: Option<u32>,
    interlace: Option<usize>,
    permutations: Option<Permutations>,
    pad_after: Option<usize>,
    multiplier: Option<u64>,
    baker: bool,
    parameters: Option<Parameters>,
}

#[derive(Clone, Debug)]
enum Parameters {
    Net(NetParams),
    Lattice(Lattice),
    /// A generating vector whose file does not give its n.
    Vector(Vec<u64>),
}

impl Sampling {
    /// The method with its usual randomization, in natural order.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            randomize: None,
            order: Order::Natural,
            base: None,
            interlace: None,
            permutations: None,
            pad_after: None,
            multiplier: None,
            baker: false,
            parameters: None,
        }
    }

    /// The points that a parameter file in one of the LDData formats defines. The file sets the
    /// method. A bare generating vector is a lattice: one component on each line, from 1, perhaps after its
    /// number.
    ///
    /// # Errors
    ///
    /// [`Error::Parse`], which names the line.
    pub fn from_params(text: &str) -> Result<Self, Error> {
        match text.parse() {
            Err(Error::NotApplicable { .. }) => (),
            lattice => {
                let parameters = Some(Parameters::Lattice(lattice?));
                return Ok(Self { parameters, ..Self::new(Method::Lattice) });
            }
        }
        if let Some(vector) = lattices::bare_vector(text)? {
            return Ok(Self {
                parameters: Some(Parameters::Vector(vector)),
                ..Self::new(Method::Lattice)
            });
        }
        let parameters: NetParams = text.parse()?;
        let method = match parameters.format() {
            NetFormat::Sobol | NetFormat::SobolJoeKuo => Method::Sobol,
            NetFormat::PolynomialLattice => Method::PolynomialLattice,
            _ => Method::DigitalNet,
        };
        Ok(Self { parameters: Some(Parameters::Net(parameters)), ..Self::new(method) })
    }

    /// Replaces the usual randomization.
    pub fn randomize(self, randomize: Randomize) -> Self {
        Self { randomize: Some(randomize), ..self }
    }

    /// Sets the order of the points.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Sets the base of Faure, Niederreiter or van der Corput points. By default it is the least
    /// prime that will do.
    pub fn base(self, base: u32) -> Self {
        Self { base: Some(base), ..self }
    }

    /// Makes a [higher-order net](crate::digital::Interlaced), from `order` times as many
    /// coordinates. They are scrambled before they are interlaced.
    pub fn interlace(self, order: usize) -> Self {
        Self { interlace: Some(order), ..self }
    }

    /// Sets fixed permutations for the digits of Halton, Hammersley or van der Corput points.
    pub fn permutations(self, permutations: Permutations) -> Self {
        Self { permutations: Some(permutations), ..self }
    }

    /// Uses the method for only this many coordinates, and independent ones for any others.
    pub fn pad_after(self, dim: usize) -> Self {
        Self { pad_after: Some(dim), ..self }
    }

    /// Sets the multiplier of a Korobov rule. By default a short search finds one.
    pub fn multiplier(self, multiplier: u64) -> Self {
        Self { multiplier: Some(multiplier), ..self }
    }

    /// Whether to apply the [baker's transform](crate::lattice::Baker) after the randomization.
    pub fn baker(self, baker: bool) -> Self {
        Self { baker, ..self }
    }

    /// The method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The randomization, whether chosen or usual. `None` for points that are random themselves.
    pub fn randomization(&self) -> Option<Randomize> {
        self.randomize.or(match self.method {
            Method::Halton | Method::Hammersley => Some(Randomize::Permute),
            Method::LatinHypercube | Method::MonteCarlo => None,
            method if lattices::applies(method) => Some(Randomize::Shift),
            _ => Some(Randomize::LinearMatrix),
        })
    }

    /// Whether the points are folded by the baker's transform.
    pub fn has_baker(&self) -> bool {
        self.baker
    }

    /// The most dimensions that the points have, if the parameters or the method set that.
    pub fn max_dim(&self) -> Option<usize> {
        match (&self.parameters, &self.permutations, self.method) {
            (Some(Parameters::Net(net)), ..) => net.dim().checked_div(self.interlace_order()),
            (Some(Parameters::Lattice(lattice)), ..) => Some(lattice.dim()),
            (Some(Parameters::Vector(vector)), ..) => Some(vector.len()),
            (_, _, Method::Fibonacci) => Some(2),
            (_, _, Method::VanDerCorput) => Some(1),
            (_, Some(Permutations::Given(given)), method) => {
                Some(given.len() + usize::from(method == Method::Hammersley))
            }
            _ => None,
        }
    }

    /// The source of replicates in `dim` dimensions.
    ///
    /// `n` is the number of points that will be taken. It matters only to points that are built for
    /// one size, which take about 2^16 for `None`.
    ///
    /// # Errors
    ///
    /// If the method does not have that size, if an option does not apply to it, or if `RQMC_SIMD`
    /// names no level.
    pub fn sampler(&self, dim: usize, n: Option<u64>) -> Result<Sampler, Error> {
        build::sampler(self, dim, n)
    }

    /// The points before they are randomized, to measure their [t-value](crate::digital::t_value)
    /// or [gains](crate::digital::Gains). The arguments are those of [`sampler`](Self::sampler).
    ///
    /// # Errors
    ///
    /// Those of `sampler`, and [`Error::NotApplicable`] for points that have no digits.
    pub fn digital_sequence(
        &self,
        dim: usize,
        n: Option<u64>,
    ) -> Result<Box<dyn DigitalSequence>, Error> {
        build::digital_sequence(self, dim, n.unwrap_or(DEFAULT_N))
    }

    /// The lattice rule of exactly `n` points, to measure its [merit](Lattice::merit).
    ///
    /// # Errors
    ///
    /// Those of [`sampler`](Self::sampler), and [`Error::NotApplicable`] for other methods.
    pub fn lattice(&self, dim: usize, n: Option<u64>) -> Result<Lattice, Error> {
        build::check_plain(self)?;
        lattices::rule(self, dim, n)
    }

    /// A lattice that is searched for a surrogate's size, if a search is quick.
    ///
    /// The built-in lattice is a compromise among many sizes and dimensions. On smooth functions of 2 to 8
    /// inputs, a surrogate on it had up to three times the error.
    pub(crate) fn for_surrogate(dim: usize, n: Option<u64>) -> Option<Self> {
        let n = n.unwrap_or(USUAL_SURROGATE_N);
        if n.saturating_mul(dim as u64) > MOST_SEARCHED_COORDINATES {
            return None;
        }
        let search = qmc_lattice::Search::new(dim, n, "product:1/j^2".parse().ok()?);
        Self::from_params(&search.run().ok()?.to_string()).ok()
    }

    /// The figure of merit of `n` points of a net, by default the largest balanced number up to 2^16. It
    /// also returns that number.
    ///
    /// # Errors
    ///
    /// Those of [`digital_sequence`](Self::digital_sequence) and [`NetCriterion::merit`].
    pub fn net_merit(
        &self,
        dim: usize,
        n: Option<u64>,
        criterion: NetCriterion,
        weights: &Weights,
    ) -> Result<(f64, u64), Error> {
        build::check_plain(self)?;
        let net = build::components(self, dim, n.unwrap_or(DEFAULT_N))?;
        let n = n.or(net.balance().round_down(DEFAULT_N, net.capacity())).unwrap_or(net.capacity());
        Ok((criterion.merit(&net, self.interlace_order(), n, weights)?, n))
    }

    /// What is amiss in using `n` points of the matrices in a parameter file, which does not say what they
    /// were made for. A run through [`Integration`](crate::Integration) adds these to its own.
    pub fn warnings(&self, n: u64) -> Vec<Warning> {
        suitability::warnings(self, n)
    }

    /// The text of a parameter file for the unrandomized points in `dim` dimensions.
    ///
    /// `format` is an LDData name such as `dnet`. `None` takes the one that suits the method.
    ///
    /// # Errors
    ///
    /// Those of [`digital_sequence`](Self::digital_sequence), and [`Error::NotApplicable`] if the
    /// format cannot hold the points.
    pub fn to_params(&self, dim: usize, format: Option<&str>) -> Result<String, Error> {
        if self.method == Method::Lattice {
            if let Some(format) = format.filter(|&format| format != "lattice") {
                return Err(Error::not_applicable(
                    format!("the format {format}"),
                    "a lattice has its own",
                ));
            }
            build::check_plain(self)?;
            return Ok(lattices::whole(self, dim, None)?.to_string());
        }
        // The components are written, and not the interlaced net, so that they can be scrambled first.
        let (format, order) = (format.map(str::parse).transpose()?, self.interlace_order());
        build::check_plain(self)?;
        let points = build::components(self, dim, DEFAULT_N)?;
        let parameters = match (self.net_parameters(), self.method) {
            (Some(parameters), _) if self.order == Order::Natural => {
                parameters.first(points.dim())?
            }
            (None, Method::Sobol) if self.order == Order::Natural => {
                NetParams::sobol(points.dim())?
            }
            (_, Method::Hammersley) => {
                return Err(Error::not_applicable(
                    "a parameter file",
                    "hammersley points depend on n",
                ));
            }
            _ => NetParams::from_net(&points)?,
        };
        let format = format.unwrap_or(if order > 1 && self.parameters.is_none() {
            NetFormat::Matrices
        } else {
            parameters.format()
        });
        parameters.with_interlace(order)?.write(format)
    }

    fn interlace_order(&self) -> usize {
        self.interlace.or(self.net_parameters().map(NetParams::interlace)).unwrap_or(1)
    }

    fn net_parameters(&self) -> Option<&NetParams> {
        if let Some(Parameters::Net(parameters)) = &self.parameters {
            Some(parameters)
        } else {
            None
        }
    }
}

const DEFAULT_N: u64 = 1 << 16;

/// The n that a surrogate takes by default.
const USUAL_SURROGATE_N: u64 = 1 << 12;
/// A search takes time in proportion to n times the dimension, and past this more than some seconds.
const MOST_SEARCHED_COORDINATES: u64 = 1 << 26;

/// Sobol' points with the linear matrix scramble.
impl Default for Sampling {
    fn default() -> Self {
        Self::new(Method::Sobol)
    }
}

/// The method, its randomization and any folding, as in `lattice, shift, baker`.
impl std::fmt::Display for Sampling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let randomize = self.randomization().map_or(String::new(), |name| format!(", {name}"));
        f.pad(&format!("{}{randomize}{}", self.method, if self.baker { ", baker" } else { "" }))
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

/// The points on which rotations are tried, whatever a run itself takes, or `None` in too many dimensions. The
/// nested scramble has the variance of the usual one, and few replicates measure it far more steadily.
pub(crate) fn for_trials(dim: usize) -> Option<Sampler> {
    Sampling::new(Method::Sobol).randomize(Randomize::Nested).sampler(dim, None).ok()
}

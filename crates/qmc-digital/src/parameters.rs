mod read;
mod write;

use qmc_core::{DigitalSequence, Error};

use crate::{
    DigitalNet,
    direction_numbers::{self, DirectionNumbers},
    sobol,
};

/// A file format of the LDData collection, which LatNet Builder and QMCPy use too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetFormat {
    /// `dnet`: generator matrices. Any net can be written this way.
    Matrices,
    /// `plattice`: a polynomial lattice rule.
    PolynomialLattice,
    /// `soboljk`: polynomials and direction numbers, as Joe and Kuo list them.
    SobolJoeKuo,
    /// `sobol`: direction numbers alone, for the primitive polynomials in Joe and Kuo's order.
    Sobol,
}

impl NetFormat {
    /// Every format.
    pub const ALL: &[Self] =
        &[Self::Matrices, Self::PolynomialLattice, Self::SobolJoeKuo, Self::Sobol];

    /// The word that names it on the first line of a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Matrices => "dnet",
            Self::PolynomialLattice => "plattice",
            Self::SobolJoeKuo => "soboljk",
            Self::Sobol => "sobol",
        }
    }
}

impl std::str::FromStr for NetFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        qmc_core::find_by_name("format", name, Self::ALL, |choice| choice.name()).copied()
    }
}

/// The numbers that define a digital net, as a file holds them. Get one with [`str::parse`].
///
/// Besides the formats as specified, it reads the published `dnet` files that give b^k in place
/// of k, Joe and Kuo's own file, and the output of LatNet Builder.
///
/// ```
/// use qmc_core::PointSet;
/// use qmc_digital::{NetFormat, NetParams};
///
/// let parameters: NetParams = "# soboljk\n2 1 0 1\n3 2 1 1 3\n".parse()?;
/// assert_eq!(parameters.net(3)?.capacity(), 1 << 52);
/// assert_eq!(parameters.write(NetFormat::Sobol)?, "# sobol\n1\n1 3\n");
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NetParams {
    contents: Contents,
    interlace: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Contents {
    Matrices {
        base: u32,
        digits: u32,
        matrices: Vec<Vec<u128>>,
    },
    PolynomialLattice {
        base: u32,
        modulus: u64,
        vector: Vec<u64>,
    },
    /// The direction numbers of each coordinate from the second on.
    Sobol(Vec<DirectionNumbers>),
}

impl NetParams {
    /// The generator matrices of a net. A digital shift is not part of them.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] unless all coordinates have matrices in one base.
    pub fn from_net<P: DigitalSequence + ?Sized>(points: &P) -> Result<Self, Error> {
        let radix = points.radix(0);
        let matrix = |j| {
            let columns = points
                .generator_columns(j)
                .filter(|columns| points.radix(j) == radix && !columns.is_empty())?;
            Some(columns.iter().map(|&column| column.into()).collect())
        };
        let matrices = (0..points.dim()).map(matrix).collect::<Option<_>>().ok_or_else(|| {
            Error::not_applicable("writing parameters", "it needs generator matrices in one base")
        })?;
        let contents =
            Contents::Matrices { base: radix.base(), digits: radix.digits() as u32, matrices };
        Ok(Self { contents, interlace: 1 })
    }

    /// The direction numbers behind [`DigitalNet::sobol`].
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 21201.
    pub fn sobol(dim: usize) -> Result<Self, Error> {
        sobol::check_dim(dim)?;
        Ok(Self {
            contents: Contents::Sobol(direction_numbers::joe_kuo().take(dim - 1).collect()),
            interlace: 1,
        })
    }

    /// The arguments of [`DigitalNet::polynomial_lattice`].
    ///
    /// # Errors
    ///
    /// Those of that function.
    pub fn polynomial_lattice(base: u32, modulus: u64, vector: &[u64]) -> Result<Self, Error> {
        DigitalNet::polynomial_lattice(base, modulus, vector)?;
        Ok(Self {
            contents: Contents::PolynomialLattice { base, modulus, vector: vector.to_vec() },
            interlace: 1,
        })
    }

    /// The same parameters, marked as the components of a net that is interlaced by `order`.
    ///
    /// # Errors
    ///
    /// Unless `order` divides the dimension.
    pub fn with_interlace(self, order: usize) -> Result<Self, Error> {
        if order == 0 || !self.dim().is_multiple_of(order) {
            let reason = format!("it is {order}, and must divide the dimension, {}", self.dim());
            return Err(Error::invalid("order of interlacing", reason));
        }
        Ok(Self { interlace: order, ..self })
    }

    /// Replaces the initial direction numbers of one coordinate of Sobol' points, counted from 0, with
    /// `number(k)` for k from 1 to the degree of its polynomial.
    ///
    /// # Errors
    ///
    /// Unless the coordinate has direction numbers, and number k is odd and below 2^k.
    pub fn with_direction_numbers(
        mut self,
        coordinate: usize,
        number: impl Fn(u32) -> u64,
    ) -> Result<Self, Error> {
        let numbers = match &mut self.contents {
            Contents::Sobol(all) => coordinate.checked_sub(1).and_then(|j| all.get_mut(j)),
            _ => None,
        };
        let invalid = |reason: &str| Error::invalid("direction numbers", reason);
        for (k, entry) in
            (1..).zip(&mut numbers.ok_or_else(|| invalid("this coordinate has none"))?.initial)
        {
            *entry = number(k);
            if *entry % 2 == 0 || *entry >> k != 0 {
                return Err(invalid("number k must be odd and below 2^k"));
            }
        }
        Ok(self)
    }

    /// The format that holds these parameters most directly.
    pub fn format(&self) -> NetFormat {
        match self.contents {
            Contents::Matrices { .. } => NetFormat::Matrices,
            Contents::PolynomialLattice { .. } => NetFormat::PolynomialLattice,
            Contents::Sobol(_) => NetFormat::SobolJoeKuo,
        }
    }

    /// The number of coordinates, before any interlacing.
    pub fn dim(&self) -> usize {
        match &self.contents {
            Contents::Matrices { matrices, .. } => matrices.len(),
            Contents::PolynomialLattice { vector, .. } => vector.len(),
            Contents::Sobol(numbers) => numbers.len() + 1,
        }
    }

    /// The order of [interlacing](crate::Interlaced) that the net was made for: usually 1.
    pub fn interlace(&self) -> usize {
        self.interlace
    }

    /// The parameters of the first `dim` coordinates.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above [`dim`](Self::dim).
    pub fn first(&self, dim: usize) -> Result<Self, Error> {
        let remedy = "use a larger file, or pad the rest with independent points";
        Error::check_size("dimension of these parameters", dim as u64, self.dim() as u64, remedy)?;
        let mut first = self.clone();
        match &mut first.contents {
            Contents::Matrices { matrices, .. } => matrices.truncate(dim),
            Contents::PolynomialLattice { vector, .. } => vector.truncate(dim),
            Contents::Sobol(numbers) => numbers.truncate(dim - 1),
        }
        Ok(first)
    }

    /// The net of the first `dim` coordinates, not interlaced.
    ///
    /// # Errors
    ///
    /// Those of [`first`](Self::first).
    pub fn net(&self, dim: usize) -> Result<DigitalNet, Error> {
        match self.first(dim)?.contents {
            Contents::Matrices { base, digits, matrices } => {
                DigitalNet::from_columns(base, digits, &matrices)
            }
            Contents::PolynomialLattice { base, modulus, vector } => {
                DigitalNet::polynomial_lattice(base, modulus, &vector)
            }
            Contents::Sobol(numbers) => sobol::from_direction_numbers(numbers.into_iter()),
        }
    }
}

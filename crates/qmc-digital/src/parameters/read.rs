use std::str::FromStr;

use qmc_core::{Error, NumberLine, Radix};

use super::{Contents, NetFormat, NetParams, write::INTERLACE};
use crate::{
    DigitalNet, Field,
    direction_numbers::{self, DirectionNumbers},
};

/// How LatNet Builder announces each format. Its files are in base 2, and do not say so again.
const LATNET_BUILDER: [(&str, NetFormat); 4] = [
    ("parameters for a digital net in base 2", NetFormat::Matrices),
    ("parameters for a polynomial lattice rule in base 2", NetFormat::PolynomialLattice),
    ("parameters for sobol points, in jk format", NetFormat::SobolJoeKuo),
    ("parameters m_{j,c} for sobol points", NetFormat::Sobol),
];

impl FromStr for NetParams {
    type Err = Error;

    /// Every error is an [`Error::Parse`], which names the line.
    fn from_str(text: &str) -> Result<Self, Error> {
        let all = NumberLine::split(text);
        let Some((&first, &last)) = all.first().zip(all.last()) else {
            return Err(Error::Parse { line: 1, reason: "the file is empty".into() });
        };
        let comments = || all.iter().take_while(|line| line.data().is_empty());
        let mut lines: Vec<_> =
            all.iter().copied().filter(|line| !line.data().is_empty()).collect();
        // Joe and Kuo's own file has column titles, and no comment.
        let titled = lines
            .first()
            .is_some_and(|line| line.data().split_whitespace().take(3).eq(["d", "s", "a"]));
        lines.drain(..usize::from(titled));
        let named = comments().find_map(|line| announced(line.comment()));
        let Some((format, has_base)) = named.or(titled.then_some((NetFormat::SobolJoeKuo, false)))
        else {
            return Err(first.error(
                "the file should begin with `# dnet`, `# plattice`, `# soboljk`, `# sobol` or, for a lattice, `# lattice`",
            ));
        };
        let interlace =
            comments().find_map(|line| line.comment().strip_prefix(INTERLACE)?.trim().parse().ok());
        let interlace = interlace.filter(|&order| order > 0).unwrap_or(1);
        let has_scrambles =
            all.iter().any(|line| line.comment().starts_with("Columns of scrambled"));
        let mut reader = Reader { lines: &lines, last, has_base, has_scrambles, interlace };
        // LatNet Builder gives Sobol' points a dimension, and so a header that the formats lack.
        if !has_base && !titled && matches!(format, NetFormat::SobolJoeKuo | NetFormat::Sobol) {
            reader.skip_sobol_header()?;
        }
        let lines = reader.lines;
        let contents = match format {
            NetFormat::Matrices => reader.matrices()?,
            NetFormat::PolynomialLattice => reader.polynomial_lattice()?,
            NetFormat::SobolJoeKuo => Contents::Sobol(
                lines.iter().zip(2..).map(with_polynomial).collect::<Result<_, _>>()?,
            ),
            NetFormat::Sobol => Contents::Sobol(without_polynomials(lines)?),
        };
        Ok(Self { contents, interlace: reader.interlace })
    }
}

/// The format that a comment names, and whether its header begins with the base.
fn announced(comment: &str) -> Option<(NetFormat, bool)> {
    let comment = comment.to_lowercase();
    let word = comment.split_whitespace().next()?;
    let standard =
        NetFormat::ALL.iter().find(|format| format.name() == word).map(|&format| (format, true));
    standard.or_else(|| {
        LATNET_BUILDER
            .iter()
            .find(|(phrase, _)| comment.starts_with(phrase))
            .map(|&(_, format)| (format, false))
    })
}

struct Reader<'a> {
    lines: &'a [NumberLine<'a>],
    /// Where to point when the file ends too soon.
    last: NumberLine<'a>,
    has_base: bool,
    has_scrambles: bool,
    interlace: usize,
}

impl<'a> Reader<'a> {
    fn header<T: TryFrom<u128>>(&mut self, what: &str) -> Result<(T, NumberLine<'a>), Error> {
        let line = self
            .lines
            .split_off_first()
            .ok_or_else(|| self.last.error(format!("the file ends before {what}")))?;
        Ok((line.number(what)?, *line))
    }

    /// The base and the number of coordinates, with which both headers begin.
    fn shape(&mut self) -> Result<(u32, usize), Error> {
        let mut base = 2;
        if self.has_base {
            let line;
            (base, line) = self.header("the base")?;
            Field::new(base).map_err(|error| line.error(error))?;
        }
        let (mut dim, mut line) = self.header::<usize>("the dimension")?;
        if !self.has_base
            && self
                .lines
                .first()
                .is_some_and(|line| line.comment().to_lowercase().starts_with("interlacing"))
        {
            let joined = dim;
            self.interlace = self.header("the order of interlacing")?.0;
            (dim, line) = self.header("the number of components")?;
            if joined.checked_mul(self.interlace) != Some(dim) {
                return Err(line
                    .error(format!("{dim} is not the dimension times the order of interlacing")));
            }
        }
        if dim == 0 {
            return Err(line.error("the dimension is 0"));
        }
        Ok((base, dim))
    }

    /// The first line of numbers is a dimension if it is one number other than the direction number 1.
    fn skip_sobol_header(&mut self) -> Result<(), Error> {
        let is_header = |line: &NumberLine<'_>| {
            line.data().split_whitespace().count() == 1
                && (line.data() != "1" || line.comment().contains("dimension"))
        };
        if self.lines.first().is_some_and(is_header) {
            let (_, dim) = self.shape()?;
            if self.lines.len() != dim - 1 {
                let reason = format!(
                    "{dim} coordinates need {} lines, but there are {}",
                    dim - 1,
                    self.lines.len()
                );
                return Err(self.lines.get(dim - 1).unwrap_or(&self.last).error(reason));
            }
        }
        Ok(())
    }

    /// The remaining lines, which must be one for each coordinate.
    fn body(&self, dim: usize) -> Result<&'a [NumberLine<'a>], Error> {
        let count = self.lines.len();
        if count == dim {
            return Ok(self.lines);
        }
        let reason = format!("the header gives {dim} coordinates, but {count} lines follow it");
        Err(self.lines.get(dim).unwrap_or(&self.last).error(reason))
    }

    fn matrices(&mut self) -> Result<Contents, Error> {
        let (base, dim) = self.shape()?;
        let (size, _) = self.header::<u128>("the number of columns")?;
        let (digits, line) = self.header::<u32>("the number of digits")?;
        if !(1..=128).contains(&digits) {
            return Err(
                line.error(format!("the number of digits is {digits}, and must lie from 1 to 128"))
            );
        }
        // With a searched scramble, LatNet Builder lists the original matrices, the scrambling ones, and
        // last their products, which are the net.
        if self.has_scrambles && dim.checked_mul(3) == Some(self.lines.len()) {
            self.lines = &self.lines[2 * dim..];
        }
        let mut matrices: Vec<Vec<u128>> = Vec::new();
        for line in self.body(dim)? {
            let matrix = line.numbers::<u128>()?;
            let width = matrix.len();
            let fits = match matrices.first() {
                Some(first) => width == first.len(),
                // Published files give the number of points here, and not of columns.
                None => {
                    size == width as u128
                        || u128::from(base).checked_pow(width as u32) == Some(size)
                }
            };
            if !fits {
                let wanted = matrices.first().map_or(format!("the header gives {size}"), |first| {
                    format!("the first has {}", first.len())
                });
                return Err(line.error(format!("this matrix has {width} columns, but {wanted}")));
            }
            if let Some(column) =
                matrix.iter().find(|column| column.checked_ilog(base.into()) >= Some(digits))
            {
                return Err(
                    line.error(format!("{column} has more than {digits} digits in base {base}"))
                );
            }
            matrices.push(matrix);
        }
        Ok(Contents::Matrices { base, digits, matrices })
    }

    fn polynomial_lattice(&mut self) -> Result<Contents, Error> {
        let (base, dim) = self.shape()?;
        let (degree, _) = self.header::<u32>("the degree")?;
        let (modulus, line) = self.header::<u64>("the modulus")?;
        DigitalNet::polynomial_lattice(base, modulus, &[1]).map_err(|error| line.error(error))?;
        let found = modulus.ilog(base.into());
        if found != degree {
            return Err(line
                .error(format!("the modulus has degree {found}, but the header gives {degree}")));
        }
        let n = u64::from(base).pow(degree);
        let component = |line: &NumberLine<'_>| match line.number("a polynomial")? {
            a if (1..n).contains(&a) => Ok(a),
            a => {
                Err(line.error(format!("the polynomial is {a}, and must lie from 1 to {}", n - 1)))
            }
        };
        let vector = self.body(dim)?.iter().map(component).collect::<Result<_, _>>()?;
        Ok(Contents::PolynomialLattice { base, modulus, vector })
    }
}

fn with_polynomial((line, coordinate): (&NumberLine<'_>, u64)) -> Result<DirectionNumbers, Error> {
    let [j, degree, inner, ref initial @ ..] = line.numbers::<u64>()?[..] else {
        return Err(
            line.error("it needs a coordinate, a degree, a polynomial and direction numbers")
        );
    };
    if j != coordinate {
        return Err(line.error(format!("it is for coordinate {j}, but {coordinate} comes next")));
    }
    direction_numbers(line, degree, inner, initial.to_vec())
}

fn without_polynomials(lines: &[NumberLine<'_>]) -> Result<Vec<DirectionNumbers>, Error> {
    let mut usual = direction_numbers::joe_kuo();
    let read = |line: &NumberLine<'_>| {
        let usual = usual.next().ok_or_else(|| {
            line.error("past 21201 dimensions, give the polynomials too, as `# soboljk`")
        })?;
        direction_numbers(line, usual.initial.len() as u64, usual.inner, line.numbers()?)
    };
    lines.iter().map(read).collect()
}

fn direction_numbers(
    line: &NumberLine<'_>,
    degree: u64,
    inner: u64,
    initial: Vec<u64>,
) -> Result<DirectionNumbers, Error> {
    if !(1..=Radix::BINARY.digits() as u64).contains(&degree) {
        return Err(line.error(format!("the degree is {degree}, and must lie from 1 to 52")));
    }
    if initial.len() as u64 != degree {
        return Err(line.error(format!(
            "degree {degree} needs as many direction numbers, not {}",
            initial.len()
        )));
    }
    if inner >> (degree - 1) != 0 {
        return Err(line.error(format!(
            "{inner} has too many digits for the inner coefficients of degree {degree}"
        )));
    }
    if let Some((k, m)) = (1..).zip(&initial).find(|&(k, m)| m % 2 == 0 || m >> k != 0) {
        return Err(
            line.error(format!("direction number {k} is {m}, and must be odd and below 2^{k}"))
        );
    }
    Ok(DirectionNumbers { inner, initial })
}

use qmc_core::{Error, Radix};

use crate::{
    DigitalNet, Field,
    direction_numbers::{self, DirectionNumbers, MAX_DIM},
};

const DIGITS: usize = Radix::BINARY.digits();

impl DigitalNet {
    /// Sobol' points with the direction numbers of Joe and Kuo (2008): 2^52 points in up to 21201
    /// dimensions.
    ///
    /// Each coordinate is perfectly stratified, and earlier coordinates are the more uniform
    /// together, so give them the inputs that matter most. Use a power of 2 of the points, and
    /// neither skip the first nor thin them: each of these can lose the rate of convergence. The
    /// points are in natural order; [`gray`](Self::gray) gives SciPy's.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 21201.
    #[doc(alias = "Sobol")]
    pub fn sobol(dim: usize) -> Result<Self, Error> {
        check_dim(dim)?;
        from_direction_numbers(direction_numbers::joe_kuo().take(dim - 1))
    }
}

pub(crate) fn check_dim(dim: usize) -> Result<(), Error> {
    let remedy = "pad the rest with independent points, or use Halton points";
    Error::check_size("dimension of Sobol' points", dim as u64, MAX_DIM as u64, remedy)
}

/// The first coordinate needs no numbers: it is van der Corput's, and counts as the polynomial x.
pub(crate) fn from_direction_numbers(
    rest: impl Iterator<Item = DirectionNumbers>,
) -> Result<DigitalNet, Error> {
    let mut columns = Vec::with_capacity((rest.size_hint().0 + 1) * DIGITS);
    let mut degrees = vec![1];
    columns.extend((0..DIGITS).rev().map(|bit| 1 << bit));
    for numbers in rest {
        columns.extend(generator_columns(&numbers));
        degrees.push(numbers.initial.len() as u32);
    }
    Ok(DigitalNet::from_words(Field::new(2)?, degrees.len(), columns).with_degrees(degrees))
}

/// Extends the initial direction numbers by the recurrence of their polynomial.
fn generator_columns(numbers: &DirectionNumbers) -> [u64; DIGITS] {
    let degree = numbers.initial.len();
    let mut columns = [0; DIGITS];
    for (c, &m) in numbers.initial.iter().enumerate() {
        columns[c] = m << (DIGITS - 1 - c);
    }
    for c in degree..DIGITS {
        let window = &columns[c - degree..c];
        let mut column = window[0] ^ window[0] >> degree;
        let mut taps = numbers.inner;
        while taps != 0 {
            column ^= window[taps.trailing_zeros() as usize + 1];
            taps &= taps - 1;
        }
        columns[c] = column;
    }
    columns
}

use qmc_core::{
    Balance, DigitalSequence, Error, PointSet, Radix, assert_point, check_range, count_points,
};

use crate::{Halton, words};

/// Hammersley's points (1960): i / n, followed by the coordinates of a Halton sequence.
///
/// They are a little more uniform than Halton's, but n is fixed, and only the whole set is
/// balanced. Scrambles take the first coordinate in base 2, so they suit a power of 2 best.
///
/// ```
/// use qmc_core::PointSet;
///
/// let mut point = [0.0; 3];
/// qmc_digital::Hammersley::new(3, 10)?.point(1, &mut point);
/// assert_eq!(point, [0.1, 0.5, 1.0 / 3.0]);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Hammersley {
    n: u64,
    /// `None` in one dimension.
    rest: Option<Halton>,
    /// The generator matrix of i / n, which has one when n is a power of 2.
    columns: Option<Vec<u64>>,
}

impl Hammersley {
    /// `n` points in `dim` dimensions.
    ///
    /// # Errors
    ///
    /// If either is 0, or is more than [`Halton`] has.
    pub fn new(dim: usize, n: u64) -> Result<Self, Error> {
        let remedy = "pad the rest with independent points";
        Error::check_size("dimension of Hammersley points", dim as u64, 100_000, remedy)?;
        Self::build((dim > 1).then(|| Halton::new(dim - 1)).transpose()?, n)
    }

    /// `n` points with one coordinate more than `halton`, which may have permuted digits.
    ///
    /// # Errors
    ///
    /// If `n` is 0 or past the capacity of `halton`.
    pub fn from_halton(halton: Halton, n: u64) -> Result<Self, Error> {
        Self::build(Some(halton), n)
    }

    fn build(rest: Option<Halton>, n: u64) -> Result<Self, Error> {
        let cells = Radix::BINARY.cells();
        check_range(0, n, rest.as_ref().map_or(cells, Halton::capacity))?;
        Error::check_size("number of points", n, cells, "use fewer")?;
        let columns =
            n.is_power_of_two().then(|| (0..n.ilog2()).map(|c| (cells / n) << c).collect());
        Ok(Self { n, rest, columns })
    }

    /// The Halton sequence and its coordinate, for any coordinate but the first.
    fn halton(&self, coordinate: usize) -> Option<(&Halton, usize)> {
        assert!(coordinate < self.dim(), "there is no coordinate {coordinate}");
        self.rest.as_ref().zip(coordinate.checked_sub(1))
    }

    /// Unlike its 52 binary digits, this is correctly rounded.
    fn first(&self, index: u64) -> f64 {
        index as f64 / self.n as f64
    }
}

impl PointSet for Hammersley {
    fn dim(&self) -> usize {
        1 + self.rest.as_ref().map_or(0, Halton::dim)
    }

    fn capacity(&self) -> u64 {
        self.n
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        out[0] = self.first(index);
        self.rest.iter().for_each(|rest| rest.point(index, &mut out[1..]));
    }

    fn balance(&self) -> Balance {
        Balance::Whole
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        words::fill_rows(self, start, out)?;
        out.iter_mut()
            .step_by(self.dim())
            .zip(start..)
            .for_each(|(x, index)| *x = self.first(index));
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let (first, others) = out.split_at_mut(count_points(self, start, out.len())?);
        first.iter_mut().zip(start..).for_each(|(x, index)| *x = self.first(index));
        self.rest.iter().try_for_each(|rest| rest.fill_columns(start, others))
    }
}

impl DigitalSequence for Hammersley {
    fn radix(&self, coordinate: usize) -> Radix {
        self.halton(coordinate).map_or(Radix::BINARY, |(halton, j)| halton.radix(j))
    }

    fn word(&self, index: u64, coordinate: usize) -> u64 {
        words::assert_range(self, index, 1);
        match self.halton(coordinate) {
            Some((halton, j)) => halton.word(index, j),
            None => ((u128::from(index) << Radix::BINARY.digits()) / u128::from(self.n)) as u64,
        }
    }

    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        words::assert_range(self, start, out.len());
        match self.halton(coordinate) {
            Some((halton, j)) => halton.fill_words(start, j, out),
            None => {
                out.iter_mut().zip(start..).for_each(|(word, index)| *word = self.word(index, 0))
            }
        }
    }

    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        self.halton(coordinate)
            .map_or(self.columns.as_deref(), |(halton, j)| halton.generator_columns(j))
    }

    fn is_digitwise(&self, coordinate: usize) -> bool {
        coordinate > 0
    }

    fn degree(&self, _coordinate: usize) -> Option<u32> {
        Some(1)
    }
}

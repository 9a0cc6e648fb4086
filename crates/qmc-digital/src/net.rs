use std::fmt;

use qmc_core::{Balance, DigitalSequence, Error, PointSet, Radix, assert_point, count_points};
use qmc_simd::BitMatrices;

/// Indices are 64-bit, so a net cannot use more columns than this.
const MAX_COLUMNS: usize = 63;

/// A digital net in base 2: the digits of each coordinate are a matrix times those of the index.
///
/// With k columns in each matrix, it has 2^k points. Coordinates keep 52 digits.
#[derive(Clone)]
pub struct DigitalNet {
    matrices: BitMatrices,
    dim: usize,
    /// Whether points sit in the middle of their last digit's cell, as randomized ones do.
    centered: bool,
    balance: Balance,
}

impl DigitalNet {
    /// The net with one generator matrix for each coordinate, each given by its columns.
    ///
    /// A column is an integer of `digits` binary digits, with row 1 the most significant. The first
    /// column multiplies the least significant digit of the index. Rows past the 52nd and columns
    /// past the 63rd are not used.
    ///
    /// ```
    /// use qmc_core::PointSet;
    /// use qmc_digital::DigitalNet;
    ///
    /// // Hammersley's points: the identity matrix, and its mirror image.
    /// let net = DigitalNet::from_columns(3, &[[0b100, 0b010, 0b001], [0b001, 0b010, 0b100]])?;
    /// let mut point = [0.0; 2];
    /// net.point(1, &mut point);
    /// assert_eq!((net.capacity(), point), (8, [0.5, 0.125]));
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are no matrices, if they differ in width, if `digits` is not in 1..=64, or if a
    /// column has more digits than that.
    pub fn from_columns(digits: u32, matrices: &[impl AsRef<[u64]>]) -> Result<Self, Error> {
        let invalid = |reason: String| Err(Error::invalid("generator matrices", reason));
        Error::check_size("number of digits in a column", digits.into(), 64, "cut the rest off")?;
        let Some(width) = matrices.first().map(|matrix| matrix.as_ref().len()) else {
            return invalid("there are none, and each coordinate needs one".into());
        };
        let mut columns = Vec::new();
        for (j, matrix) in (1..).zip(matrices.iter().map(AsRef::as_ref)) {
            if matrix.len() != width {
                let found = matrix.len();
                return invalid(format!(
                    "matrix {j} has {found} columns, and matrix 1 has {width}"
                ));
            }
            if let Some(column) = matrix.iter().find(|&&column| u128::from(column) >> digits != 0) {
                return invalid(format!(
                    "the column {column} of matrix {j} has over {digits} digits"
                ));
            }
            let as_word = |column: &u64| column << (64 - digits) >> (64 - Radix::BINARY.digits());
            columns.extend(matrix.iter().take(MAX_COLUMNS).map(as_word));
        }
        Ok(Self::from_words(matrices.len(), columns))
    }

    pub(crate) fn from_words(dim: usize, columns: Vec<u64>) -> Self {
        let matrices = BitMatrices::new(columns, vec![0; dim]);
        Self { matrices, dim, centered: false, balance: Balance::Powers(2) }
    }

    /// The net that results from an affine scramble of `points`, or `None` unless they have
    /// [generator matrices](DigitalSequence::generator_columns) of one width that span the set.
    ///
    /// `scramble(j, words)` must apply the same affine map to each of some words of coordinate
    /// `j`. It is called once for each coordinate, after which the scramble costs nothing. The
    /// result is a randomized point set: its points are the midpoints of their cells.
    pub fn from_affine_scramble<P>(
        points: &P,
        mut scramble: impl FnMut(usize, &mut [u64]),
    ) -> Option<Self>
    where
        P: DigitalSequence + ?Sized,
    {
        let dim = points.dim();
        let width = points.capacity().checked_ilog2()? as usize;
        if dim == 0 || points.capacity() != 1 << width {
            return None;
        }
        let (mut columns, mut origin) = (Vec::with_capacity(dim * width), Vec::with_capacity(dim));
        // An affine map is fixed by where it sends the points at indices 0, 1, 2, 4, ...
        let mut basis = Vec::with_capacity(width + 1);
        for j in 0..dim {
            let old = points.generator_columns(j).filter(|_| points.radix(j) == Radix::BINARY)?;
            let old_origin = points.word(0, j);
            basis.clear();
            basis.push(old_origin);
            basis.extend(old.get(..width)?.iter().map(|column| column ^ old_origin));
            scramble(j, &mut basis);
            origin.push(basis[0]);
            columns.extend(basis[1..].iter().map(|word| word ^ basis[0]));
        }
        let matrices = BitMatrices::new(columns, origin);
        Some(Self { matrices, dim, centered: true, balance: points.balance() })
    }

    /// The same points in Gray-code order: point i of the result is point i XOR (i / 2) of this.
    ///
    /// The first 2^m points are the same set in both orders, and both are equally fast here.
    #[must_use]
    pub fn gray(self) -> Self {
        let mut columns = Vec::new();
        for matrix in (0..self.dim).map(|j| self.matrices.matrix(j)) {
            columns.extend(matrix.first());
            columns.extend(matrix.windows(2).map(|pair| pair[0] ^ pair[1]));
        }
        let origin = (0..self.dim).map(|j| self.word(0, j)).collect();
        Self { matrices: BitMatrices::new(columns, origin), ..self }
    }
}

impl PointSet for DigitalNet {
    fn dim(&self) -> usize {
        self.dim
    }

    fn capacity(&self) -> u64 {
        1 << self.matrices.matrix(0).len()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        let convert = if self.centered { Radix::midpoint } else { Radix::exact };
        for (j, x) in out.iter_mut().enumerate() {
            *x = convert(Radix::BINARY, self.word(index, j));
        }
    }

    fn balance(&self) -> Balance {
        self.balance
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        self.matrices.fill_rows(start, self.centered, out);
        Ok(())
    }

    fn fill_rows_f32(&self, start: u64, out: &mut [f32]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        self.matrices.fill_rows_f32(start, self.centered, out);
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        self.matrices.fill_columns(start, self.centered, out);
        Ok(())
    }
}

impl DigitalSequence for DigitalNet {
    fn radix(&self, _coordinate: usize) -> Radix {
        Radix::BINARY
    }

    fn word(&self, index: u64, coordinate: usize) -> u64 {
        self.matrices.word(index, coordinate)
    }

    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        self.matrices.fill_words(start, coordinate, out);
    }

    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        Some(self.matrices.matrix(coordinate))
    }
}

impl fmt::Debug for DigitalNet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DigitalNet")
            .field("dim", &self.dim())
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}

mod matrix;

use std::fmt;

use qmc_core::{Balance, DigitalSequence, Error, PointSet, Radix, count_points};
use qmc_simd::SubsetSums;

use self::matrix::Matrix;
use crate::{Field, words};

/// A digital net: the digits of each coordinate are a matrix times those of the index.
///
/// Over a field of b elements, with k columns in each matrix, it has b^k points. Sequences are
/// nets with as many columns as a word has digits: 2^52 points in base 2.
#[derive(Clone)]
pub struct DigitalNet {
    matrices: Matrices,
    dim: usize,
    capacity: u64,
    centered: bool,
    balance: Balance,
    /// Empty unless the coordinates come from polynomials.
    degrees: Vec<u32>,
}

#[derive(Clone)]
enum Matrices {
    Binary(SubsetSums),
    /// The fields may differ, as they do in a scramble of Halton's points.
    General(Vec<Matrix>),
}

impl DigitalNet {
    /// The net over the field with `base` elements that has one generator matrix for each
    /// coordinate, each given by its columns.
    ///
    /// A column is an integer of `digits` digits in that base, with row 1 the most significant.
    /// The first column multiplies the least significant digit of the index. Rows past the
    /// precision of a word are not used, nor are columns past 2^63 points.
    ///
    /// ```
    /// use qmc_core::PointSet;
    /// use qmc_digital::DigitalNet;
    ///
    /// // Hammersley's points: the identity matrix, and its mirror image.
    /// let net = DigitalNet::from_columns(2, 3, &[[0b100, 0b010, 0b001], [0b001, 0b010, 0b100]])?;
    /// let mut point = [0.0; 2];
    /// net.point(1, &mut point);
    /// assert_eq!((net.capacity(), point), (8, [0.5, 0.125]));
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no [`Field`] of that order, if there are no matrices or they differ in width, if
    /// `digits` is not in 1..=128, or if a column has more digits than that.
    pub fn from_columns(
        base: u32,
        digits: u32,
        matrices: &[impl AsRef<[u128]>],
    ) -> Result<Self, Error> {
        let invalid = |reason: String| Err(Error::invalid("generator matrices", reason));
        let field = Field::new(base)?;
        Error::check_size("number of digits in a column", digits.into(), 128, "cut the rest off")?;
        let Some(width) = matrices.first().map(|matrix| matrix.as_ref().len()) else {
            return invalid("there are none, and each coordinate needs one".into());
        };
        let (base, kept) = (u128::from(base), field.radix().digits() as u32);
        let as_word = |&column: &u128| match digits.checked_sub(kept) {
            Some(extra) => base.checked_pow(extra).map_or(0, |cut| column / cut) as u64,
            None => (column * base.pow(kept - digits)) as u64,
        };
        let mut columns = Vec::new();
        for (j, matrix) in (1..).zip(matrices.iter().map(AsRef::as_ref)) {
            if matrix.len() != width {
                let found = matrix.len();
                return invalid(format!(
                    "matrix {j} has {found} columns, and matrix 1 has {width}"
                ));
            }
            if let Some(column) =
                matrix.iter().find(|column| column.checked_ilog(base) >= Some(digits))
            {
                return invalid(format!(
                    "the column {column} of matrix {j} has over {digits} digits"
                ));
            }
            columns.extend(matrix.iter().take((1u128 << 63).ilog(base) as usize).map(as_word));
        }
        Ok(Self::from_words(field, matrices.len(), columns))
    }

    /// `columns` holds the first matrix, then the second, and so on.
    pub(crate) fn from_words(field: Field, dim: usize, columns: Vec<u64>) -> Self {
        let width = columns.len() / dim;
        let matrices = match field.order() {
            2 => Matrices::Binary(SubsetSums::xor(columns, vec![0; dim])),
            _ => Matrices::General(
                (0..dim).map(|j| Matrix::new(field, 0, &columns[j * width..][..width])).collect(),
            ),
        };
        let (capacity, balance) =
            (u64::from(field.order()).pow(width as u32), Balance::Powers(field.order()));
        Self { matrices, dim, capacity, centered: false, balance, degrees: Vec::new() }
    }

    pub(crate) fn with_degrees(self, degrees: Vec<u32>) -> Self {
        Self { degrees, ..self }
    }

    pub(crate) fn with_balance(self, balance: Balance) -> Self {
        Self { balance, ..self }
    }

    /// The net that results from an affine scramble of `points`, or `None` unless they have
    /// [generator matrices](DigitalSequence::generator_columns).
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
        Self::tabulate(points, true, |j, width, words| {
            let (columns, origin) = (points.generator_columns(j)?.get(..width)?, points.word(0, j));
            // An affine map is its value at the origin, and a linear map: itself less its value at
            // 0.
            words.push(origin);
            words.extend_from_slice(columns);
            words.push(0);
            scramble(j, words);
            let (radix, zero) = (points.radix(j), words.pop()?);
            if radix == Radix::BINARY {
                words[1..].iter_mut().for_each(|word| *word ^= zero);
            } else {
                let field = Field::new(radix.base()).ok()?;
                words[1..].iter_mut().for_each(|word| *word = field.sub_words(*word, zero));
            }
            Some(())
        })
    }

    /// A net of the same shape as `points`. `make(j, width, words)` must push the word at index 0
    /// of coordinate `j`, and then `width` columns.
    pub(crate) fn tabulate<P>(
        points: &P,
        centered: bool,
        mut make: impl FnMut(usize, usize, &mut Vec<u64>) -> Option<()>,
    ) -> Option<Self>
    where
        P: DigitalSequence + ?Sized,
    {
        let (dim, capacity) = (points.dim(), points.capacity());
        if dim == 0 || !(1..=1 << 63).contains(&capacity) {
            return None;
        }
        let width = |j| {
            (capacity - 1)
                .checked_ilog(points.radix(j).base().into())
                .map_or(0, |top| top as usize + 1)
        };
        let mut words = Vec::new();
        let matrices = if (0..dim).all(|j| points.radix(j) == Radix::BINARY) {
            let width = width(0);
            let (mut columns, mut origins) =
                (Vec::with_capacity(dim * width), Vec::with_capacity(dim));
            for j in 0..dim {
                words.clear();
                make(j, width, &mut words)?;
                origins.push(words[0]);
                columns.extend_from_slice(&words[1..]);
            }
            Matrices::Binary(SubsetSums::xor(columns, origins))
        } else {
            let matrix = |j| {
                words.clear();
                make(j, width(j), &mut words)?;
                Some(Matrix::new(Field::new(points.radix(j).base()).ok()?, words[0], &words[1..]))
            };
            Matrices::General((0..dim).map(matrix).collect::<Option<_>>()?)
        };
        let degrees = (0..dim).map(|j| points.degree(j)).collect::<Option<_>>().unwrap_or_default();
        Some(Self { matrices, dim, capacity, centered, balance: points.balance(), degrees })
    }

    /// The same points in Gray-code order: point i of the result is point i XOR (i / 2) of this.
    ///
    /// The first 2^m points are the same set in both orders, and both are equally fast here.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] in any base but 2.
    pub fn gray(&self) -> Result<Self, Error> {
        let net = Self::tabulate(self, self.centered, |j, _, words| {
            let matrix = self.generator_columns(j).filter(|_| self.radix(j) == Radix::BINARY)?;
            words.push(self.word(0, j));
            words.extend(matrix.first());
            words.extend(matrix.windows(2).map(|pair| pair[0] ^ pair[1]));
            Some(())
        });
        net.ok_or_else(|| Error::not_applicable("Gray order", "it needs a net in base 2"))
    }

    fn bit_matrices(&self, start: u64, len: usize) -> Result<Option<&SubsetSums>, Error> {
        count_points(self, start, len)?;
        Ok(if let Matrices::Binary(matrices) = &self.matrices { Some(matrices) } else { None })
    }
}

impl PointSet for DigitalNet {
    fn dim(&self) -> usize {
        self.dim
    }

    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        words::point(self, index, out);
    }

    fn balance(&self) -> Balance {
        self.balance
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        match self.bit_matrices(start, out.len())? {
            Some(matrices) => matrices.fill_rows(start, self.centered, out),
            None => words::fill_rows(self, start, out)?,
        }
        Ok(())
    }

    fn fill_rows_f32(&self, start: u64, out: &mut [f32]) -> Result<(), Error> {
        match self.bit_matrices(start, out.len())? {
            Some(matrices) => matrices.fill_rows_f32(start, self.centered, out),
            None => qmc_core::narrow_rows(self, start, out)?,
        }
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        match self.bit_matrices(start, out.len())? {
            Some(matrices) => matrices.fill_columns(start, self.centered, out),
            None => words::fill_columns(self, start, out)?,
        }
        Ok(())
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        let Matrices::Binary(matrices) = &self.matrices else {
            return words::fill_coordinate(self, start, coordinate, out);
        };
        qmc_core::check_range(start, out.len() as u64, self.capacity())?;
        matrices.fill_column(start, coordinate, self.centered, out);
        Ok(())
    }
}

impl DigitalSequence for DigitalNet {
    fn radix(&self, coordinate: usize) -> Radix {
        match &self.matrices {
            Matrices::Binary(_) => Radix::BINARY,
            Matrices::General(matrices) => matrices[coordinate].field.radix(),
        }
    }

    fn word(&self, index: u64, coordinate: usize) -> u64 {
        words::assert_range(self, index, 1);
        match &self.matrices {
            Matrices::Binary(matrices) => matrices.word(index, coordinate),
            Matrices::General(matrices) => matrices[coordinate].word(index),
        }
    }

    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        words::assert_range(self, start, out.len());
        match &self.matrices {
            Matrices::Binary(matrices) => matrices.fill_words(start, coordinate, out),
            Matrices::General(matrices) => matrices[coordinate].fill(start, self.dim, out),
        }
    }

    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        Some(match &self.matrices {
            Matrices::Binary(matrices) => matrices.matrix(coordinate),
            Matrices::General(matrices) => &matrices[coordinate].columns,
        })
    }

    fn is_centered(&self) -> bool {
        self.centered
    }

    fn degree(&self, coordinate: usize) -> Option<u32> {
        self.degrees.get(coordinate).copied()
    }
}

impl fmt::Debug for DigitalNet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DigitalNet")
            .field("dim", &self.dim)
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}

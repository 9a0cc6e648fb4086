use qmc_core::{Balance, Error, PointSet, assert_point, count_points};

use crate::modular;

/// A rank-1 lattice rule: the n points {i a / n}, for a generating vector a.
///
/// It integrates smooth periodic functions very well, and each coordinate takes every multiple of
/// 1/n once. Coordinates are correctly rounded up to n = 2^53, and cut to 53 bits beyond.
///
/// ```
/// use qmc_core::PointSet;
///
/// let lattice = qmc_lattice::Lattice::new(13, &[1, 8])?;
/// let mut point = [0.0; 2];
/// lattice.point(2, &mut point);
/// assert_eq!(point, [2.0 / 13.0, 3.0 / 13.0]);
/// assert!(lattice.is_dual(&[2, 3])?);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lattice {
    n: u64,
    vector: Vec<u64>,
    /// The base whose radical inverse orders the points, if one does.
    sequence_base: Option<u32>,
}

impl Lattice {
    /// The rule with `n` points in the order of i. Only all of them together are balanced.
    ///
    /// # Errors
    ///
    /// If `n` is 0, `vector` is empty, or a component is not coprime to `n`.
    pub fn new(n: u64, vector: &[u64]) -> Result<Self, Error> {
        Error::check_size("number of points", n, u64::MAX, "")?;
        check_dim(vector.len())?;
        if let Some((j, a)) = (1..).zip(vector).find(|&(_, &a)| !modular::is_unit(a, n)) {
            let reason = format!(
                "component {j} is {a}, which is not coprime to n = {n}, so its values would repeat"
            );
            return Err(Error::invalid("generating vector", reason));
        }
        // With one point, every component is as good as 1.
        let vector = vector.iter().map(|a| (a % n).max(1)).collect();
        Ok(Self { n, vector, sequence_base: None })
    }

    /// The same points in radical-inverse order, for n = `base`^m. The first `base`^k are then the
    /// rule of that size, so a run can be extended. How good the smaller rules are depends on the
    /// vector: see [`Search::embedded_from`](crate::Search::embedded_from).
    ///
    /// # Errors
    ///
    /// Unless n is a power of `base`.
    pub fn sequence(self, base: u32) -> Result<Self, Error> {
        let (n, wide) = (self.n, u64::from(base));
        if n.checked_ilog(wide).is_none_or(|m| wide.pow(m) != n) {
            return Err(Error::not_applicable(
                "radical-inverse order",
                format!("{n} is not a power of {base}"),
            ));
        }
        Ok(Self { sequence_base: Some(base), ..self })
    }

    /// The generating vector, reduced modulo n. The number of points is the capacity.
    pub fn vector(&self) -> &[u64] {
        &self.vector
    }

    /// Whether `frequency` lies in the dual lattice: whether the rule takes that Fourier mode for a
    /// constant. The rule's error is the sum of the integrand's coefficients at all but 0 of these.
    ///
    /// # Errors
    ///
    /// Unless it has one entry for each coordinate.
    pub fn is_dual(&self, frequency: &[i64]) -> Result<bool, Error> {
        if frequency.len() != self.dim() {
            let reason = format!(
                "it has {} entries, and the lattice {} coordinates",
                frequency.len(),
                self.dim()
            );
            return Err(Error::invalid("frequency", reason));
        }
        let n = i128::from(self.n);
        Ok(frequency
            .iter()
            .zip(&self.vector)
            .map(|(&h, &a)| i128::from(h) * i128::from(a) % n)
            .sum::<i128>()
            % n
            == 0)
    }

    /// The i of the point at `index`.
    fn multiplier(&self, mut index: u64) -> u64 {
        match self.sequence_base.map(u64::from) {
            None => index,
            Some(2) => index.reverse_bits().checked_shr(64 - self.n.ilog2()).unwrap_or(0),
            Some(base) => (0..self.n.ilog(base)).fold(0, |mirrored, _| {
                let digit = index % base;
                index /= base;
                mirrored * base + digit
            }),
        }
    }

    fn coordinate(&self, multiplier: u64, a: u64) -> f64 {
        const EXACT: u64 = 1 << 53;
        let numerator = modular::multiply(multiplier, a, self.n);
        if self.n <= EXACT {
            numerator as f64 / self.n as f64
        } else {
            (u128::from(numerator) * u128::from(EXACT) / u128::from(self.n)) as f64 / EXACT as f64
        }
    }
}

pub(crate) fn check_dim(dim: usize) -> Result<(), Error> {
    Error::check_size(
        "dimension of a lattice",
        dim as u64,
        100_000,
        "pad the rest with independent points",
    )
}

impl PointSet for Lattice {
    fn dim(&self) -> usize {
        self.vector.len()
    }

    fn capacity(&self) -> u64 {
        self.n
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        let multiplier = self.multiplier(index);
        out.iter_mut().zip(&self.vector).for_each(|(x, &a)| *x = self.coordinate(multiplier, a));
    }

    fn balance(&self) -> Balance {
        self.sequence_base.map_or(Balance::Whole, Balance::Powers)
    }

    fn additive_steps(&self, coordinate: usize) -> Option<Vec<u64>> {
        let bits = (self.n - 1).checked_ilog2().map_or(0, |top| top + 1);
        let step = |c: u32| {
            if self.n.is_power_of_two() {
                return self.multiplier(1 << c).wrapping_mul(self.vector[coordinate])
                    << (64 - bits);
            }
            let numerator =
                modular::multiply(self.multiplier(1 << c), self.vector[coordinate], self.n);
            ((u128::from(numerator) << 64) / u128::from(self.n)) as u64
        };
        matches!(self.sequence_base, None | Some(2)).then(|| (0..bits).map(step).collect())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        let multipliers: Vec<u64> = (0..count as u64).map(|i| self.multiplier(start + i)).collect();
        for (column, &a) in out.chunks_exact_mut(count.max(1)).zip(&self.vector) {
            column
                .iter_mut()
                .zip(&multipliers)
                .for_each(|(x, &multiplier)| *x = self.coordinate(multiplier, a));
        }
        Ok(())
    }
}

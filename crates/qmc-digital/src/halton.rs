use std::{collections::HashSet, sync::OnceLock};

use qmc_core::{Balance, DigitalSequence, Error, PointSet, Radix};

use crate::{
    Field, primes,
    words::{self, DigitwiseRuns},
};

/// Halton's sequence (1960): each coordinate mirrors the digits of the index in a base of its own.
///
/// No number of points is much better than its neighbours, so any n will do. Thinning is harmful.
/// Coordinates with large bases line up badly unless their digits are permuted, either
/// [as Faure proposed](Self::with_faure_permutations) or at random.
///
/// The capacity is the least b^E of the bases (see [`Radix`]): over 2^44 in 30 dimensions, and over
/// 2^39 in 10000.
///
/// ```
/// use qmc_core::PointSet;
///
/// let mut point = [0.0; 2];
/// qmc_digital::Halton::new(2)?.point(3, &mut point);
/// assert_eq!(point, [3.0 / 4.0, 1.0 / 9.0]);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Halton {
    coordinates: Vec<Coordinate>,
    capacity: u64,
    runs: DigitwiseRuns,
}

#[derive(Clone, Debug)]
struct Coordinate {
    radix: Radix,
    /// The weight of each digit in a word, which is also the columns of the identity matrix.
    weights: Vec<u64>,
    permutation: Permutation,
    /// Whether the base is the order of a field. Only a linear scramble asks.
    has_field: OnceLock<bool>,
}

#[derive(Clone, Debug)]
enum Permutation {
    Identity,
    /// Not tabulated: the tables for 10000 dimensions would take gigabytes.
    Faure,
    Given(Vec<u32>),
}

impl Halton {
    /// The sequence whose bases are the first `dim` primes.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 100000.
    pub fn new(dim: usize) -> Result<Self, Error> {
        let remedy = "pad the rest with independent points";
        Error::check_size("dimension of Halton points", dim as u64, 100_000, remedy)?;
        Self::from_parts(primes::from(2).take(dim).map(|base| (base, Permutation::Identity)))
    }

    /// Van der Corput's sequence: one coordinate, in any base. Powers of the base are balanced.
    ///
    /// # Errors
    ///
    /// If the base is below 2 or above 2^26.
    #[doc(alias = "VanDerCorput")]
    pub fn van_der_corput(base: u32) -> Result<Self, Error> {
        Self::from_parts([(base, Permutation::Identity)])
    }

    /// The sequence with one permutation of digits for each coordinate, whose length is its base.
    ///
    /// A permutation that moves 0 applies to all the digits of a word, and the sequence then does
    /// not start at the origin.
    ///
    /// # Errors
    ///
    /// If there are none, if one is not a permutation of 0, 1, ..., or if two lengths share a
    /// factor.
    pub fn from_permutations(permutations: &[impl AsRef<[u32]>]) -> Result<Self, Error> {
        if permutations.is_empty() {
            return Err(Error::invalid(
                "permutations",
                "there are none, and each coordinate needs one",
            ));
        }
        let (mut factors, mut parts) = (HashSet::new(), Vec::new());
        for (j, permutation) in (1..).zip(permutations.iter().map(AsRef::as_ref)) {
            let invalid = |fault: String| {
                Error::invalid("permutation", format!("that of coordinate {j} {fault}"))
            };
            let base = u32::try_from(permutation.len()).unwrap_or(u32::MAX);
            Radix::new(base)
                .map_err(|_| invalid(format!("has {base} entries, and needs from 2 to 2^26")))?;
            let present: HashSet<u32> = permutation.iter().copied().collect();
            if let Some(missing) = (0..base).find(|digit| !present.contains(digit)) {
                return Err(invalid(format!("has {base} entries, but no {missing}")));
            }
            let mut rest = base;
            while rest > 1 {
                let factor = primes::least_factor(rest);
                if !factors.insert(factor) {
                    return Err(invalid(format!(
                        "has base {base}, which shares the factor {factor} with an earlier one"
                    )));
                }
                while rest.is_multiple_of(factor) {
                    rest /= factor;
                }
            }
            parts.push((base, Permutation::Given(permutation.to_vec())));
        }
        Self::from_parts(parts)
    }

    /// The same bases, with the digit permutations of Faure (1992) in place of any others.
    #[must_use]
    pub fn with_faure_permutations(mut self) -> Self {
        self.coordinates
            .iter_mut()
            .for_each(|coordinate| coordinate.permutation = Permutation::Faure);
        Self { runs: DigitwiseRuns::new(self.dim()), ..self }
    }

    fn from_parts(parts: impl IntoIterator<Item = (u32, Permutation)>) -> Result<Self, Error> {
        let coordinate = |(base, permutation): (u32, Permutation)| {
            let radix = Radix::new(base)?;
            let weights =
                (0..radix.digits() as u32).rev().map(|k| u64::from(base).pow(k)).collect();
            Ok(Coordinate { radix, weights, permutation, has_field: OnceLock::new() })
        };
        let coordinates = parts.into_iter().map(coordinate).collect::<Result<Vec<_>, Error>>()?;
        let capacity =
            coordinates.iter().map(|coordinate| coordinate.radix.cells()).min().unwrap_or(0);
        Ok(Self { runs: DigitwiseRuns::new(coordinates.len()), coordinates, capacity })
    }
}

/// Faure builds the permutation of an even base from that of its half, and that of an odd base by
/// putting the middle digit into the one before.
fn faure_permutation(base: u32, digit: u32) -> u32 {
    let half = base / 2;
    if base == 1 {
        0
    } else if base.is_multiple_of(2) {
        let upper = u32::from(digit >= half);
        2 * faure_permutation(half, digit - upper * half) + upper
    } else if digit == half {
        half
    } else {
        let image = faure_permutation(base - 1, digit - u32::from(digit > half));
        image + u32::from(image >= half)
    }
}

impl Coordinate {
    #[inline]
    fn permute(&self, digit: u64) -> u64 {
        match &self.permutation {
            Permutation::Identity => digit,
            Permutation::Faure => faure_permutation(self.radix.base(), digit as u32).into(),
            Permutation::Given(table) => table[digit as usize].into(),
        }
    }

    fn word(&self, mut index: u64) -> u64 {
        let (base, zero) = (u64::from(self.radix.base()), self.permute(0));
        let mut word = 0;
        for weight in &self.weights {
            if index == 0 && zero == 0 {
                break;
            }
            word += self.permute(index % base) * weight;
            index /= base;
        }
        word
    }

    /// Until the last digit of the index wraps around, only the first digit of the word changes.
    fn fill(&self, mut start: u64, mut out: &mut [u64]) {
        let (base, weight) = (u64::from(self.radix.base()), self.weights[0]);
        while !out.is_empty() {
            let first = start % base;
            let (now, later) = out.split_at_mut(out.len().min((base - first) as usize));
            let rest = self.word(start) - self.permute(first) * weight;
            now.iter_mut()
                .zip(first..)
                .for_each(|(word, digit)| *word = rest + self.permute(digit) * weight);
            (start, out) = (start + now.len() as u64, later);
        }
    }
}

impl PointSet for Halton {
    fn dim(&self) -> usize {
        self.coordinates.len()
    }

    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        words::point(self, index, out);
    }

    fn balance(&self) -> Balance {
        if self.dim() == 1 { Balance::Powers(self.radix(0).base()) } else { Balance::Any }
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        words::fill_rows(self, start, out)
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        words::fill_columns(self, start, out)
    }
}

impl DigitalSequence for Halton {
    fn radix(&self, coordinate: usize) -> Radix {
        self.coordinates[coordinate].radix
    }

    fn word(&self, index: u64, coordinate: usize) -> u64 {
        words::assert_range(self, index, 1);
        self.coordinates[coordinate].word(index)
    }

    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        words::assert_range(self, start, out.len());
        let slowly = |start, out: &mut [u64]| self.coordinates[coordinate].fill(start, out);
        // One word is not worth a table. A scramble with tables of its own asks for little more.
        if out.len() == 1 {
            return slowly(start, out);
        }
        self.runs.fill(self, start, coordinate, out, slowly);
    }

    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        let Coordinate { radix, weights, permutation, has_field } = &self.coordinates[coordinate];
        let linear = matches!(permutation, Permutation::Identity)
            && *has_field.get_or_init(|| Field::new(radix.base()).is_ok());
        linear.then_some(weights)
    }

    fn is_digitwise(&self, _coordinate: usize) -> bool {
        true
    }

    fn degree(&self, _coordinate: usize) -> Option<u32> {
        Some(1)
    }
}

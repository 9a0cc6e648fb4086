//! One generator matrix over any field.

use std::sync::OnceLock;

use crate::{Field, polynomial};

#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub(super) field: Field,
    pub(super) columns: Vec<u64>,
    origin: u64,
    runs: OnceLock<Runs>,
}

impl Matrix {
    pub(super) fn new(field: Field, origin: u64, columns: &[u64]) -> Self {
        Self { field, columns: columns.to_vec(), origin, runs: OnceLock::new() }
    }

    pub(super) fn word(&self, index: u64) -> u64 {
        let digits = polynomial::from_value(self.field, index.into(), self.columns.len());
        let terms = digits.into_iter().zip(&self.columns);
        terms.fold(self.origin, |sum, (digit, &column)| self.field.add_multiple(sum, digit, column))
    }

    /// `dim` is that of the net: with many coordinates, each gets a smaller table.
    pub(super) fn fill(&self, start: u64, dim: usize, out: &mut [u64]) {
        let runs = self
            .runs
            .get_or_init(|| Runs::new(self, if dim <= 128 { MAX_RUN } else { MAX_RUN / 8 }));
        qmc_simd::vectorize(
            #[inline(always)]
            || runs.fill(start, out),
        );
    }
}

const MAX_RUN: usize = 512;
/// Digits whose carries one pass over a run takes out. For any prime, this many digits of a word
/// fit in 64 bits with a spare bit for each.
const PASS: usize = 6;
/// Passes cover a multiple of this many words, so that they need no scalar tail.
const PADDING: usize = 8;
/// No word has more digits than this, in whole passes.
const MAX_ROWS: usize = 54;

/// The first points of a coordinate, from which any others follow by adding one word.
///
/// A matrix over GF(p^k) is also a larger one over GF(p), with the same words, so only digits
/// modulo a prime p are needed. Adding two words digit by digit is adding them as integers, and
/// taking out the carry of each pair of digits that reaches p. That vectorizes across points.
#[derive(Clone, Debug)]
struct Runs {
    prime: u64,
    /// 2^64 over the prime, rounded down.
    reciprocal: u64,
    /// The weight of each digit in a word, least first, with zeros to make up a pass.
    weights: Vec<u64>,
    /// The digits of the origin, and then of each column.
    columns: Vec<u32>,
    /// Points in a run: a multiple of `period / prime`. Runs begin anew at each multiple of
    /// `period`, since an index cannot be split across a carry.
    len: u64,
    period: u64,
    /// The words of the first run less the origin, padded.
    words: Vec<u64>,
    /// Their digits for the first pass, packed in fields of `field_bits`; then for the second pass.
    packed: Vec<u64>,
    field_bits: u32,
}

impl Runs {
    fn new(matrix: &Matrix, most: usize) -> Self {
        let (field, prime) = (matrix.field, u64::from(matrix.field.characteristic()));
        let powers = |limit: u64| (0..limit.ilog(prime)).map(|k| prime.pow(k));
        let mut weights: Vec<u64> = powers(field.radix().cells()).collect();
        weights.resize(weights.len().next_multiple_of(PASS), 0);
        let multiples = |&column| {
            powers(field.order().into()).map(move |unit| field.add_multiple(0, unit as u32, column))
        };
        let words = [matrix.origin].into_iter().chain(matrix.columns.iter().flat_map(multiples));
        let digits_of = |word: u64| {
            weights
                .iter()
                .map(move |&weight| (word.checked_div(weight).unwrap_or(0) % prime) as u32)
        };
        let columns: Vec<u32> = words.flat_map(digits_of).collect();

        let whole = prime.pow((most as u64).ilog(prime));
        let len = most / whole as usize * whole as usize;
        let field_bits = prime.ilog2() + 2;
        let stride = len + PADDING;
        let (mut words, mut packed) = (vec![0; stride], vec![0; stride * weights.len() / PASS]);
        let mut digits = vec![0; len];
        for row in (0..weights.len()).filter(|&row| weights[row] != 0) {
            digits.fill(0);
            // Point i is point i - p^c plus column c, for the first digit c of i.
            let entries = columns.iter().skip(row).step_by(weights.len()).skip(1);
            for (&entry, place) in entries.zip(powers(whole * prime).map(|place| place as usize)) {
                for i in place..len.min(place * prime as usize) {
                    let sum = digits[i - place] + entry;
                    digits[i] = sum.min(sum.wrapping_sub(prime as u32));
                }
            }
            let (packed, shift) =
                (&mut packed[row / PASS * stride..], (row % PASS) as u32 * field_bits);
            for ((word, packed), &digit) in words.iter_mut().zip(packed).zip(&digits) {
                *word += weights[row] * u64::from(digit);
                *packed |= u64::from(digit) << shift;
            }
        }
        let (reciprocal, len, period) = (u64::MAX / prime, len as u64, whole * prime);
        Self { prime, reciprocal, weights, columns, len, period, words, packed, field_bits }
    }

    #[inline(always)]
    fn fill(&self, mut start: u64, mut out: &mut [u64]) {
        let (Sums(sums), base) = (&mut Sums([0; _]), &mut [0; MAX_ROWS][..self.weights.len()]);
        while !out.is_empty() {
            let in_period = start % self.period;
            let skip = u64::from(in_period as u32 % self.len as u32);
            let count = (self.len - skip)
                .min(self.period - in_period)
                .min(out.len().min(sums.len()) as u64) as usize;
            self.digits_at(start - skip, base);
            self.add(base, skip as usize, &mut sums[..count.next_multiple_of(PADDING)]);
            let (now, later) = out.split_at_mut(count);
            now.copy_from_slice(&sums[..count]);
            (start, out) = (start + count as u64, later);
        }
    }

    /// The quotient and remainder by the prime, with a multiplication in place of the division.
    #[inline(always)]
    fn divide(&self, x: u64) -> (u64, u64) {
        let quotient = ((u128::from(x) * u128::from(self.reciprocal)) >> 64) as u64;
        let short = u64::from(x - quotient * self.prime >= self.prime);
        (quotient + short, x - (quotient + short) * self.prime)
    }

    /// Kept out of line: its loops are too short to gain from wide vectors.
    #[inline(never)]
    fn digits_at(&self, mut index: u64, digits: &mut [u64]) {
        let (origin, mut columns) = self.columns.split_at(digits.len());
        digits.iter_mut().zip(origin).for_each(|(sum, &digit)| *sum = digit.into());
        while index != 0 {
            let factor;
            (index, factor) = self.divide(index);
            if factor != 0 {
                // A sum has at most 64 terms below 2^52.
                digits
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(sum, &digit)| *sum += u64::from(factor as u32) * u64::from(digit));
            }
            columns = &columns[digits.len()..];
        }
        digits.iter_mut().for_each(|sum| *sum = self.divide(*sum).1);
    }

    /// Sets `sums` to the words of the first run from `skip` on, plus the word with these digits.
    #[inline(always)]
    fn add(&self, base: &[u64], skip: usize, sums: &mut [u64]) {
        let (bases, weights) = (base.as_chunks::<PASS>().0, self.weights.as_chunks::<PASS>().0);
        for (pass, (base, weights)) in bases.iter().zip(weights).enumerate() {
            let (mut word, mut addend, mut carries) = (0, 0, [(0, 0); PASS]);
            for k in (0..PASS).take_while(|&k| weights[k] != 0) {
                // This makes the top bit of a field come on just when its two digits reach p.
                let (shift, top) = (k as u32 * self.field_bits, 1 << (self.field_bits - 1));
                addend |= (top - self.prime + base[k]) << shift;
                carries[k] = (top << shift, weights[k] * self.prime);
                word += base[k] * weights[k];
            }
            let add = |first: u64, packed: u64| {
                let carry = |&(top, carry): &(u64, u64)| {
                    carry & u64::from((packed + addend) & top != 0).wrapping_neg()
                };
                first + word - carries.iter().map(carry).sum::<u64>()
            };
            let pairs = sums.iter_mut().zip(&self.packed[pass * self.words.len() + skip..]);
            if pass == 0 {
                pairs
                    .zip(&self.words[skip..])
                    .for_each(|((sum, &packed), &first)| *sum = add(first, packed));
            } else {
                pairs.for_each(|(sum, &packed)| *sum = add(*sum, packed));
            }
        }
    }
}

#[repr(align(64))]
struct Sums([u64; 256]);

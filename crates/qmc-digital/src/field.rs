use std::{fmt, sync::OnceLock};

use qmc_core::{Error, Radix};

use crate::{polynomial, primes};

/// Fields of prime-power order work from tables, which are bytes.
const MAX_PRIME_POWER: u32 = 256;

/// The finite field GF(q), for a prime q up to 2^26 or a prime power up to 256.
///
/// Elements are the digits 0..q. For q = p^k, the digit Σ d_i p^i stands for Σ d_i ω^i, where ω is
/// a root of the monic irreducible polynomial of degree k whose value at p is least. The methods
/// may panic or give nonsense for a number that is no digit.
///
/// ```
/// let field = qmc_digital::Field::new(4)?;
/// // ω² = ω + 1
/// assert_eq!(field.mul(2, 2), field.add(2, 1));
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Field {
    radix: Radix,
    characteristic: u32,
    /// The sum and the product of a and b, at a q + b. A prime field needs none.
    tables: Option<&'static [[u8; 2]]>,
}

impl Field {
    /// The field with `order` elements.
    ///
    /// # Errors
    ///
    /// If `order` is no prime power, or is past the limits.
    pub fn new(order: u32) -> Result<Self, Error> {
        static TABLES: [OnceLock<Vec<[u8; 2]>>; MAX_PRIME_POWER as usize + 1] =
            [const { OnceLock::new() }; _];
        let radix = Radix::new(order)?;
        let characteristic = primes::least_factor(order);
        if characteristic == order {
            return Ok(Self { radix, characteristic, tables: None });
        }
        if characteristic.pow(order.ilog(characteristic)) != order {
            let next = primes::from(order).next().unwrap_or(2);
            let reason =
                format!("{order} is not a prime or a power of one; the next prime is {next}");
            return Err(Error::invalid("base", reason));
        }
        let (what, remedy) = ("order of a field that is not prime", "use a prime base");
        Error::check_size(what, order.into(), MAX_PRIME_POWER.into(), remedy)?;
        let prime = Self::new(characteristic)?;
        let tables = TABLES[order as usize].get_or_init(|| tabulate(prime, order));
        Ok(Self { radix, characteristic, tables: Some(tables) })
    }

    /// The number of elements, q.
    #[inline]
    pub fn order(self) -> u32 {
        self.radix.base()
    }

    /// a + b.
    #[inline]
    pub fn add(self, a: u32, b: u32) -> u32 {
        match self.tables {
            Some(tables) => tables[(a * self.order() + b) as usize][0].into(),
            None => (a + b).min((a + b).wrapping_sub(self.order())),
        }
    }

    /// a - b.
    #[inline]
    pub fn sub(self, a: u32, b: u32) -> u32 {
        self.add(a, self.mul(b, self.characteristic - 1))
    }

    /// a b.
    #[inline]
    pub fn mul(self, a: u32, b: u32) -> u32 {
        match self.tables {
            Some(tables) => tables[(a * self.order() + b) as usize][1].into(),
            None if self.order() == 2 => a & b,
            None => (u64::from(a) * u64::from(b) % u64::from(self.order())) as u32,
        }
    }

    /// 1 / a, or `None` for 0.
    pub fn inverse(self, a: u32) -> Option<u32> {
        // a^(q - 1) = 1.
        let (exponent, mut power) = (self.order() - 2, 1);
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = self.mul(self.mul(power, power), if exponent >> bit & 1 == 1 { a } else { 1 });
        }
        (a != 0).then_some(power)
    }

    pub(crate) fn characteristic(self) -> u32 {
        self.characteristic
    }

    pub(crate) fn radix(self) -> Radix {
        self.radix
    }

    /// The word `sum` plus `factor` times the word `column`, digit by digit.
    #[inline]
    pub(crate) fn add_multiple(self, sum: u64, factor: u32, column: u64) -> u64 {
        if self.order() == 2 || factor == 0 {
            return sum ^ (u64::from(factor) * column);
        }
        let buffers = &mut ([0; 52], [0; 52]);
        let (sum, column) =
            (self.radix.unpack(sum, &mut buffers.0), self.radix.unpack(column, &mut buffers.1));
        self.radix.pack(sum.iter().zip(column).map(|(&a, b)| self.add(a, self.mul(factor, *b))))
    }

    /// The word `a` less the word `b`, digit by digit.
    #[inline]
    pub(crate) fn sub_words(self, a: u64, b: u64) -> u64 {
        self.add_multiple(a, self.characteristic - 1, b)
    }
}

fn tabulate(prime: Field, order: u32) -> Vec<[u8; 2]> {
    let degree = order.ilog(prime.order()) as usize;
    let modulus =
        polynomial::irreducibles(prime).find(|p| p.len() == degree + 1).unwrap_or_default();
    let element = |digit: u32| polynomial::from_value(prime, digit.into(), degree);
    let digit = |p: &[u32]| p.iter().rev().fold(0, |value, c| value * prime.order() + c) as u8;
    let entry = |at| {
        let (a, b) = (element(at / order), element(at % order));
        let sum: Vec<u32> = a.iter().zip(&b).map(|(&a, &b)| prime.add(a, b)).collect();
        [
            digit(&sum),
            digit(&polynomial::remainder(prime, polynomial::product(prime, &a, &b), &modulus)),
        ]
    };
    (0..order * order).map(entry).collect()
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GF({})", self.order())
    }
}

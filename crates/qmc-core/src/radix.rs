use crate::Error;

/// A base b, and the packing of a coordinate's digits in that base into one integer *word*.
///
/// A word holds the first E digits, with E as large as b^E ≤ 2^52 allows, and the first digit
/// most significant: the coordinate is word / b^E. That bound makes every word, and every word
/// plus one half, an exact `f64`.
///
/// ```
/// use qmc_core::Radix;
///
/// let ternary = Radix::new(3)?;
/// assert_eq!(ternary.digits(), 32);
/// assert_eq!(ternary.exact(ternary.pack([2, 1])), 7.0 / 9.0);
/// assert_eq!(Radix::BINARY.midpoint(0), 2f64.powi(-53));
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Radix {
    base: u32,
    digits: u32,
    cells: u64,
}

impl Radix {
    /// Base 2, with 52 digits.
    pub const BINARY: Self = Self { base: 2, digits: 52, cells: 1 << 52 };

    /// The packing for `base`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] below 2, and [`Error::TooLarge`] above 2^26, where a word would hold
    /// just one digit.
    #[inline]
    pub fn new(base: u32) -> Result<Self, Error> {
        if base == 2 {
            return Ok(Self::BINARY);
        } else if base < 2 {
            return Err(Error::invalid("base", format!("it is {base}, and must be at least 2")));
        }
        Error::check_size("base", base.into(), 1 << 26, "use a smaller one")?;
        let digits = Self::BINARY.cells.ilog(base.into());
        Ok(Self { base, digits, cells: u64::from(base).pow(digits) })
    }

    /// The base b.
    #[inline]
    pub const fn base(self) -> u32 {
        self.base
    }

    /// The number of digits E in a word: at most 52.
    #[inline]
    pub const fn digits(self) -> usize {
        self.digits as usize
    }

    /// The number of different words, b^E.
    #[inline]
    pub const fn cells(self) -> u64 {
        self.cells
    }

    /// The word that starts with these digits. Missing digits are 0; those past E are cut off.
    pub fn pack(self, digits: impl IntoIterator<Item = u32>) -> u64 {
        let digits = digits.into_iter().chain(std::iter::repeat(0)).take(self.digits());
        digits.fold(0, |word, digit| word * u64::from(self.base) + u64::from(digit))
    }

    /// Writes the E digits of `word` to the front of `buffer`, and returns that part.
    pub fn unpack(self, mut word: u64, buffer: &mut [u32; 52]) -> &mut [u32] {
        let digits = &mut buffer[..self.digits()];
        for digit in digits.iter_mut().rev() {
            *digit = (word % u64::from(self.base)) as u32;
            word /= u64::from(self.base);
        }
        digits
    }

    /// The coordinate that a word stands for, correctly rounded: that of an unrandomized point.
    #[inline]
    pub fn exact(self, word: u64) -> f64 {
        to_float(word) / self.cells as f64
    }

    /// The middle of the word's cell: the coordinate of a randomized point.
    ///
    /// Half a step keeps it strictly inside (0, 1), and so keeps quantiles finite at both ends.
    #[inline]
    pub fn midpoint(self, word: u64) -> f64 {
        (to_float(word) + 0.5) / self.cells as f64
    }
}

/// `word as f64` for a word below 2^52, in a form that has vector instructions before AVX-512.
#[inline]
fn to_float(word: u64) -> f64 {
    const MAGIC: f64 = (1u64 << 52) as f64;
    f64::from_bits(word | MAGIC.to_bits()) - MAGIC
}

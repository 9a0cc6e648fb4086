use qmc_core::{Balance, Error, PointSet, Seed, assert_point, count_points};

/// A family of small Tausworthe generators, chosen for how evenly their whole periods are spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CudFamily {
    /// Harase's (2021), whose pairs of successive values have the t-value 0.
    #[default]
    Harase,
    /// The generators of Chen, Matsumoto, Nishimura and Owen (2012).
    Cmno,
}

/// For m = 10 to 32: a primitive polynomial of degree m, and the bits between two outputs.
#[rustfmt::skip]
const HARASE: [(u64, u64); 23] = [
    (0x6c1, 70), (0xd93, 179), (0x1c9f, 146), (0x3d17, 139), (0x77b5, 5192), (0xeb9b, 1028),
    (0x193eb, 12749), (0x31a1d, 20984), (0x6c56b, 72349), (0x931ed, 92609), (0x14e757, 226826),
    (0x2753bf, 1127911), (0x6c5313, 629680), (0x8e6a67, 1796311), (0x17a358f, 7017398),
    (0x3da6cd7, 2947446), (0x7c1dad7, 19101221), (0xaec5123, 4397933), (0x1e9958d1, 167713336),
    (0x359daa05, 83189117), (0x483e51a1, 315800840), (0xdbdc21dd, 36109125),
    (0x16283fb51, 686019401),
];

#[rustfmt::skip]
const CMNO: [(u64, u64); 23] = [
    (0x409, 115), (0x805, 291), (0x1053, 172), (0x201b, 267), (0x402b, 332), (0x8003, 388),
    (0x1002d, 283), (0x20009, 514), (0x40081, 698), (0x80027, 706), (0x100009, 1304),
    (0x200005, 920), (0x400003, 1336), (0x800021, 1236), (0x100001b, 1511), (0x2000009, 1445),
    (0x4000047, 1906), (0x8000027, 1875), (0x10000009, 2573), (0x20000005, 2633),
    (0x40000053, 2423), (0x80000009, 3573), (0x1000000c5, 3632),
];

/// A completely uniformly distributed (CUD) driving sequence, cut into the 2^m rows of a Markov
/// chain.
///
/// The first row is 0. The others go through the generator's period `dim` times, so that every
/// value starts one row. Use all the rows, in order.
///
/// ```
/// use qmc_chains::{Cud, CudFamily};
/// use qmc_core::PointSet;
///
/// let mut rows = [0.0; 4];
/// Cud::new(CudFamily::Cmno, 1 << 10, 2)?.fill_rows(1, &mut rows)?;
/// assert!((rows[1] - 0.77728698).abs() < 1e-8);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cud {
    modulus: u64,
    degree: u32,
    /// x to the number of bits between two outputs.
    multiplier: u64,
    /// Both the next state and the output are linear in the state: these are their parts for each
    /// of its bytes.
    parts: Box<[[(u32, u32); 256]; 4]>,
    /// After this many rows the starts would repeat, so one value is skipped.
    lap: u64,
    /// One for each coordinate.
    shifts: Vec<u32>,
    /// Half a step, for shifted rows.
    offset: f64,
}

impl Cud {
    /// The fewest rows that a sequence can have.
    pub(crate) const LEAST_ROWS: u64 = 1 << 10;

    /// `n` rows of `dim` values.
    ///
    /// # Errors
    ///
    /// Unless `n` is a power of 2 from 2^10 to 2^32, and `dim` is from 1 to 2^16.
    pub fn new(family: CudFamily, n: u64, dim: usize) -> Result<Self, Error> {
        Error::check_size(
            "number of draws in a step",
            dim as u64,
            1 << 16,
            "update fewer at once",
        )?;
        if !n.is_power_of_two() || !(Self::LEAST_ROWS..=1 << 32).contains(&n) {
            let reason =
                format!("it is {n}, and a driving sequence needs a power of 2 from 2^10 to 2^32");
            return Err(Error::invalid("number of steps", reason));
        }
        let (table, degree) =
            (if family == CudFamily::Harase { &HARASE } else { &CMNO }, n.ilog2());
        let (modulus, stride) = table[degree as usize - 10];
        let lap = (n - 1) / num_integer::gcd(n - 1, dim as u64);
        let parts = Box::new([[(0, 0); 256]; 4]);
        let mut cud =
            Self { modulus, degree, multiplier: 0, parts, lap, shifts: vec![0; dim], offset: 0.0 };
        cud.multiplier = cud.power(2, stride);
        let part = |state: u64| (cud.multiply(cud.multiplier, state) as u32, cud.output(state));
        *cud.parts = std::array::from_fn(|byte| {
            std::array::from_fn(|bits| part((bits as u64) << (8 * byte) & (n - 1)))
        });
        Ok(cud)
    }

    /// The rows with one random word XORed into each column, which makes each row uniform and the
    /// sequence weakly CUD.
    #[must_use]
    pub fn shifted(&self, seed: Seed) -> Self {
        let shifts = (0..self.dim() as u64).map(|j| (seed.named("cud").word(j) >> 32) as u32);
        Self { shifts: shifts.collect(), offset: 0.5, ..self.clone() }
    }

    /// The state times x, and the bit that left it.
    fn advance(&self, state: u64) -> (u64, u64) {
        let bit = state >> (self.degree - 1);
        (state << 1 ^ (bit * self.modulus), bit)
    }

    fn multiply(&self, a: u64, b: u64) -> u64 {
        (0..self.degree).rev().fold(0, |product, k| self.advance(product).0 ^ ((b >> k & 1) * a))
    }

    fn power(&self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, k| {
            self.multiply(
                self.multiply(power, power),
                if exponent >> k & 1 == 1 { base } else { 1 },
            )
        })
    }

    fn output(&self, state: u64) -> u32 {
        let step = |(state, word): (u64, u32), _| {
            let (next, bit) = self.advance(state);
            (next, word << 1 | bit as u32)
        };
        (0..32).fold((state, 0), step).1
    }

    /// The next state, and this one's output.
    #[inline]
    fn step(&self, state: u32) -> (u32, u32) {
        let parts = state
            .to_le_bytes()
            .into_iter()
            .zip(&*self.parts)
            .map(|(byte, parts)| parts[usize::from(byte)]);
        parts.fold((0, 0), |(next, word), part| (next ^ part.0, word ^ part.1))
    }

    /// Calls `write(row, column, value)` for `count` rows.
    fn generate(&self, start: u64, count: usize, mut write: impl FnMut(usize, usize, f64)) {
        let before = start.saturating_sub(1);
        let mut state =
            self.power(self.multiplier, before * self.dim() as u64 + before / self.lap) as u32;
        let mut left = self.lap - before % self.lap;
        let mut put = |row, column: usize, word: u32| {
            write(
                row,
                column,
                (f64::from(word ^ self.shifts[column]) + self.offset) / (1u64 << 32) as f64,
            );
        };
        let zero_rows = usize::from(start == 0).min(count);
        (0..zero_rows * self.dim()).for_each(|column| put(0, column, 0));
        for row in zero_rows..count {
            for column in 0..self.dim() {
                let (next, word) = self.step(state);
                put(row, column, word);
                state = next;
            }
            left -= 1;
            if left == 0 {
                (state, left) = (self.step(state).0, self.lap);
            }
        }
    }
}

impl PointSet for Cud {
    fn dim(&self) -> usize {
        self.shifts.len()
    }

    fn capacity(&self) -> u64 {
        1 << self.degree
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        self.generate(index, 1, |_, column, x| out[column] = x);
    }

    fn balance(&self) -> Balance {
        Balance::Whole
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        self.generate(start, count, |row, column, x| out[row * self.dim() + column] = x);
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        self.generate(start, count, |row, column, x| out[column * count + row] = x);
        Ok(())
    }
}

mod older_rand;
mod streams;
mod table;

use std::{convert::Infallible, fmt, ops::Range};

use qmc_core::{Block, Error, Layout, Radix, Seed};

pub(crate) use self::{streams::Streams, table::Table};
use crate::{
    Distribution, Quantile, Transform,
    distribution::{Counts, Shaped, TruncatedNormal},
};

/// The attempts of [`Draws::until_accepted`] that have coordinates of their own.
const ATTEMPTS: usize = 8;
const MOST_ATTEMPTS: usize = 1 << 22;
/// The most independent draws in one run. Past this, the model is taken to be in an endless loop.
const MOST_DRAWS: u64 = 1 << 27;

/// The random inputs of one run of a model: the coordinates of one point, handed out in order.
///
/// Each draw inverts one coordinate, and past the last come independent draws. Take the draws that
/// matter most first, and keep their number fixed, or put those that vary in a
/// [`stream`](Self::stream).
///
/// It is also a `rand_core` generator, so code written for `rand` runs on it unchanged. The high
/// half of each word is a coordinate and the low half is independent, so every bit is uniform. The features
/// `rand-08` and `rand-09` serve those versions of `rand` with the same words.
///
/// # Failures
///
/// A draw with impossible parameters, or a run of over 2^27 draws, ends the run as
/// [`fail`](Self::fail) does.
pub struct Draws {
    pub(crate) table: Table,
    pub(crate) streams: Streams,
    pub(crate) seed: Seed,
    /// The key of this run's independent bits, once they are needed, and how many words it has
    /// given.
    noise: Option<(Seed, u64)>,
    /// The independent draws of this run.
    pub(crate) independent: u64,
    vector: Block,
}

/// What a failed run unwinds with.
pub(crate) struct Failure(pub(crate) Error);

impl Draws {
    pub(crate) fn new(streams: Streams) -> Self {
        let (table, vector) = (Table::default(), Block::new());
        Self { table, streams, seed: Seed::new(0), noise: None, independent: 0, vector }
    }

    #[inline]
    pub(crate) fn begin(&mut self, row: usize) {
        (self.table.row, self.noise, self.independent) = (row, None, 0);
        self.streams.rewind();
    }

    /// Ends this run at once. The call that started the work returns `error`.
    ///
    /// It unwinds through the model, without a panic's message. In a build that aborts on panics,
    /// it prints the error and aborts.
    #[cold]
    pub fn fail(&self, error: Error) -> ! {
        if cfg!(panic = "abort") {
            panic!("{error}");
        }
        std::panic::resume_unwind(Box::new(Failure(error)))
    }

    #[inline]
    fn noise(&mut self) -> u64 {
        let (key, count) = self.noise.get_or_insert_with(|| (self.table.key(self.seed), 0));
        *count += 1;
        key.word(*count)
    }

    #[inline(never)]
    fn independent_uniform(&mut self) -> f64 {
        self.independent += 1;
        if self.independent > MOST_DRAWS {
            let reason =
                "one run took over 2^27 draws; look for a loop that never ends or never accepts";
            self.fail(Error::invalid("model", reason));
        }
        Radix::BINARY.midpoint(self.noise() >> 12)
    }

    /// A uniform number. It lies strictly between 0 and 1, unless the points are not randomized.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        match self.streams.next() {
            Some(slot) => self.table.uniform(slot),
            None => self.independent_uniform(),
        }
    }

    /// A standard normal number.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        match self.streams.next() {
            Some(slot) => self.table.normal(slot),
            None => self.independent_normal(),
        }
    }

    #[inline(never)]
    fn independent_normal(&mut self) -> f64 {
        qmc_simd::one_normal_quantile(self.independent_uniform())
    }

    /// An exponential number with mean 1.
    pub fn exponential(&mut self) -> f64 {
        -libm::log1p(-self.uniform())
    }

    /// A draw from any distribution. For parameters that change from draw to draw, the methods
    /// named after distributions are faster.
    #[inline]
    pub fn draw(&mut self, distribution: &Distribution) -> f64 {
        distribution.quantile(self.uniform())
    }

    /// An integer in the range, which must have from 1 to 2^32 of them, all equally likely.
    pub fn integer(&mut self, range: Range<i64>) -> i64 {
        let count = range.end.abs_diff(range.start);
        if range.is_empty() || count > 1 << 32 {
            self.fail(Error::invalid(
                "range",
                format!("it is {range:?}, and must hold 1 to 2^32 integers"),
            ));
        }
        range.start + ((self.uniform() * count as f64) as u64).min(count - 1) as i64
    }

    /// One of the items, all equally likely. For weights, use [`Distribution::categorical`].
    pub fn choice<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.integer(0..items.len() as i64) as usize]
    }

    /// A Gaussian vector, a Brownian path or any other transform's vector, from as many coordinates
    /// as it takes. `out` must have the vector's length.
    pub fn vector(&mut self, transform: &(impl Transform + ?Sized), out: &mut [f64]) {
        let mut block = std::mem::take(&mut self.vector);
        block.reshape(1, transform.dim(), Layout::Columns).fill_with(|| self.uniform());
        let outcome = transform.apply(&mut block);
        let vector = block.values(Layout::Columns);
        match outcome
            .and_then(|()| crate::transform::check_length("the output", out.len(), vector.len()))
        {
            Ok(()) => out.copy_from_slice(vector),
            Err(error) => self.fail(error),
        }
        self.vector = block;
    }

    fn invert(&mut self, law: Result<impl Quantile, Error>) -> f64 {
        match law {
            Ok(law) => law.quantile(self.uniform()),
            Err(error) => self.fail(error),
        }
    }

    /// A draw from [`Distribution::truncated_normal`].
    pub fn truncated_normal(&mut self, mean: f64, deviation: f64, low: f64, high: f64) -> f64 {
        self.invert(TruncatedNormal::new(mean, deviation, low, high))
    }

    /// A draw from [`Distribution::gamma`].
    pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        self.invert(Shaped::gamma(shape, scale))
    }

    /// A draw from [`Distribution::beta`].
    pub fn beta(&mut self, a: f64, b: f64) -> f64 {
        self.invert(Shaped::beta(a, b))
    }

    /// A draw from [`Distribution::student_t`].
    pub fn student_t(&mut self, freedom: f64) -> f64 {
        self.invert(Shaped::student_t(freedom))
    }

    /// A draw from [`Distribution::poisson`].
    pub fn poisson(&mut self, mean: f64) -> u64 {
        self.invert(Counts::poisson(mean)) as u64
    }

    /// A draw from [`Distribution::binomial`].
    pub fn binomial(&mut self, trials: u64, chance: f64) -> u64 {
        self.invert(Counts::binomial(trials, chance)) as u64
    }

    /// Runs part of a model on `reserved` coordinates that belong to this name alone.
    ///
    /// However many draws that part takes, and whether or not it runs at all, the draws outside it
    /// keep their coordinates. Its draws past the reserved ones are independent. Using the name
    /// again in one run goes on from where it stopped.
    pub fn stream<T>(
        &mut self,
        name: &str,
        reserved: usize,
        part: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let stream = self.streams.find(name, reserved);
        let outer = self.streams.switch(stream);
        let result = part(self);
        self.streams.switch(outer);
        result
    }

    /// Acceptance-rejection: repeats `attempt` until it gives a value.
    ///
    /// Each of the first 8 attempts has `coordinates` of its own, the same in every run, and later
    /// ones are independent. The draws that follow keep their coordinates. It fails after 2^22
    /// attempts.
    pub fn until_accepted<T>(
        &mut self,
        coordinates: usize,
        mut attempt: impl FnMut(&mut Self) -> Option<T>,
    ) -> T {
        let (outer, width) = (self.streams.cursor, coordinates.min(streams::MOST_COORDINATES));
        for number in 0..MOST_ATTEMPTS {
            let first = outer.next + number.min(ATTEMPTS) * width;
            let end = if number < ATTEMPTS { outer.end.min(first + width) } else { 0 };
            (self.streams.cursor.next, self.streams.cursor.end) = (first, end);
            if let Some(value) = attempt(self) {
                (self.streams.cursor.next, self.streams.cursor.end) =
                    (outer.next + ATTEMPTS * width, outer.end);
                return value;
            }
        }
        self.fail(Error::invalid("model", "a rejection loop accepted none of 2^22 attempts"))
    }
}

impl rand_core::TryRng for Draws {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.uniform() * (1u64 << 32) as f64) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64::from(self.try_next_u32()?) << 32 | self.noise() >> 32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

impl fmt::Debug for Draws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Draws").field("dim", &self.streams.dim()).finish_non_exhaustive()
    }
}

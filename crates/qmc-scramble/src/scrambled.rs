use std::fmt;

use qmc_core::{Balance, DigitalSequence, Error, PointSet, Radix, assert_point, count_points};
use qmc_digital::DigitalNet;

/// One draw of a scramble: a function from words to words for each coordinate.
pub(crate) trait WordMap: Send + Sync + 'static {
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]);
}

/// A digital sequence after a scramble of its digits. It can be scrambled again.
pub struct Scrambled<P>(Form<P>);

enum Form<P> {
    /// The scramble is folded into the generator matrices.
    Net(DigitalNet),
    /// The scramble is applied to each word as it is made.
    Mapped(Mapped<P>),
}

impl<P: DigitalSequence> Scrambled<P> {
    /// `points` under a map that is affine in the digits.
    pub(crate) fn affine(points: P, map: impl WordMap) -> Result<Self, Error> {
        if let Some(j) = (0..points.dim()).find(|&j| points.radix(j) != Radix::BINARY) {
            return Err(Error::NotApplicable {
                option: "a base-2 scramble".into(),
                reason: format!("coordinate {} is in base {}", j + 1, points.radix(j).base()),
            });
        }
        let scramble = |j, words: &mut [u64]| map.apply(j, points.radix(j), words);
        Ok(Self(match DigitalNet::from_affine_scramble(&points, scramble) {
            Some(net) => Form::Net(net),
            None => Form::Mapped(Mapped { points, map: Box::new(map) }),
        }))
    }

    fn inner(&self) -> &dyn DigitalSequence {
        match &self.0 {
            Form::Net(net) => net,
            Form::Mapped(mapped) => mapped,
        }
    }
}

impl<P: DigitalSequence> PointSet for Scrambled<P> {
    fn dim(&self) -> usize {
        self.inner().dim()
    }
    fn capacity(&self) -> u64 {
        self.inner().capacity()
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        self.inner().point(index, out);
    }
    fn balance(&self) -> Balance {
        self.inner().balance()
    }
    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        self.inner().fill_rows(start, out)
    }
    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        self.inner().fill_columns(start, out)
    }
    fn fill_rows_f32(&self, start: u64, out: &mut [f32]) -> Result<(), Error> {
        self.inner().fill_rows_f32(start, out)
    }
}

impl<P: DigitalSequence> DigitalSequence for Scrambled<P> {
    fn radix(&self, coordinate: usize) -> Radix {
        self.inner().radix(coordinate)
    }
    fn word(&self, index: u64, coordinate: usize) -> u64 {
        self.inner().word(index, coordinate)
    }
    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        self.inner().fill_words(start, coordinate, out);
    }
    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        self.inner().generator_columns(coordinate)
    }
}

impl<P: DigitalSequence> fmt::Debug for Scrambled<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scrambled").field("dim", &self.dim()).finish_non_exhaustive()
    }
}

struct Mapped<P> {
    points: P,
    map: Box<dyn WordMap>,
}

impl<P: DigitalSequence> Mapped<P> {
    fn fill_column(&self, start: u64, coordinate: usize, out: &mut [f64]) {
        const BATCH: usize = 256;
        let radix = self.radix(coordinate);
        let mut words = [0; BATCH];
        for (k, out) in out.chunks_mut(BATCH).enumerate() {
            let words = &mut words[..out.len()];
            self.fill_words(start + (k * BATCH) as u64, coordinate, words);
            qmc_simd::vectorize(
                #[inline(always)]
                || out.iter_mut().zip(&*words).for_each(|(x, &word)| *x = radix.midpoint(word)),
            );
        }
    }
}

impl<P: DigitalSequence> PointSet for Mapped<P> {
    fn dim(&self) -> usize {
        self.points.dim()
    }

    fn capacity(&self) -> u64 {
        self.points.capacity()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        for (j, x) in out.iter_mut().enumerate() {
            *x = self.radix(j).midpoint(self.word(index, j));
        }
    }

    fn balance(&self) -> Balance {
        self.points.balance()
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        qmc_simd::fill_by_columns(out, self.dim(), |j, first, column| {
            self.fill_column(start + first as u64, j, column);
        });
        Ok(())
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        for (j, column) in out.chunks_exact_mut(count.max(1)).enumerate() {
            self.fill_column(start, j, column);
        }
        Ok(())
    }
}

impl<P: DigitalSequence> DigitalSequence for Mapped<P> {
    fn radix(&self, coordinate: usize) -> Radix {
        self.points.radix(coordinate)
    }

    fn word(&self, index: u64, coordinate: usize) -> u64 {
        let mut word = [self.points.word(index, coordinate)];
        self.map.apply(coordinate, self.radix(coordinate), &mut word);
        word[0]
    }

    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        self.points.fill_words(start, coordinate, out);
        self.map.apply(coordinate, self.radix(coordinate), out);
    }
}

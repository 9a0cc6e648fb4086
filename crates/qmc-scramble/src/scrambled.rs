use std::fmt;

use qmc_core::{Balance, DigitalSequence, Error, PointSet, Radix};
use qmc_digital::{
    DigitalNet,
    words::{self, DigitwiseRuns},
};

/// One draw of a scramble: a function from digits to digits for each coordinate, in any base.
///
/// Every scramble here is one of these. [`Scrambled::new`] turns it into points.
pub trait WordMap: Send + Sync + 'static {
    /// Replaces each word of a coordinate with its image, which must depend on that word alone. The
    /// `radix` packs and unpacks the digits.
    fn apply(&self, coordinate: usize, radix: Radix, words: &mut [u64]);

    /// Whether it is a linear map of the digits plus a shift, in the field of the base. On a net it is
    /// then applied once, to the matrices, and costs nothing for each point.
    fn is_affine(&self) -> bool {
        false
    }

    /// Whether it treats each digit apart from the others, which is faster on Halton's points.
    fn is_digitwise(&self) -> bool {
        false
    }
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
    /// `points` under one draw of a scramble.
    pub fn new(points: P, map: impl WordMap) -> Self {
        if map.is_affine() { Self::affine(points, map) } else { Self::mapped(points, map) }
    }

    /// `points` under a map that is affine in the digits.
    pub(crate) fn affine(points: P, map: impl WordMap) -> Self {
        let scramble = |j, words: &mut [u64]| map.apply(j, points.radix(j), words);
        match DigitalNet::from_affine_scramble(&points, scramble) {
            Some(net) => Self(Form::Net(net)),
            None => Self::mapped(points, map),
        }
    }

    /// `points` under any map.
    pub(crate) fn mapped(points: P, map: impl WordMap) -> Self {
        let runs = map.is_digitwise().then(|| DigitwiseRuns::new(points.dim()));
        Self(Form::Mapped(Mapped { points, map: Box::new(map), runs }))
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

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        self.inner().fill_coordinate(start, coordinate, out)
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
    fn is_centered(&self) -> bool {
        true
    }
    fn is_digitwise(&self, coordinate: usize) -> bool {
        self.inner().is_digitwise(coordinate)
    }
    fn degree(&self, coordinate: usize) -> Option<u32> {
        self.inner().degree(coordinate)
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
    /// Present if the map is digitwise.
    runs: Option<DigitwiseRuns>,
}

impl<P: DigitalSequence> PointSet for Mapped<P> {
    fn dim(&self) -> usize {
        self.points.dim()
    }

    fn capacity(&self) -> u64 {
        self.points.capacity()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        words::point(self, index, out);
    }

    fn balance(&self) -> Balance {
        self.points.balance()
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        words::fill_rows(self, start, out)
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        words::fill_columns(self, start, out)
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        words::fill_coordinate(self, start, coordinate, out)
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
        let slowly = |start, out: &mut [u64]| {
            self.points.fill_words(start, coordinate, out);
            self.map.apply(coordinate, self.radix(coordinate), out);
        };
        match &self.runs {
            Some(runs) if self.points.is_digitwise(coordinate) => {
                runs.fill(self, start, coordinate, out, slowly)
            }
            _ => slowly(start, out),
        }
    }

    fn is_centered(&self) -> bool {
        true
    }

    fn is_digitwise(&self, coordinate: usize) -> bool {
        self.map.is_digitwise() && self.points.is_digitwise(coordinate)
    }

    fn degree(&self, coordinate: usize) -> Option<u32> {
        self.points.degree(coordinate)
    }
}

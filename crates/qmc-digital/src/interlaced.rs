use qmc_core::{Balance, DigitalSequence, Error, PointSet, Radix};

use crate::{DigitalNet, words};

/// Dick's higher-order net: each coordinate takes its digits in turn from `order` coordinates of
/// another sequence.
///
/// Scramble first and interlace after. The variance then falls like n^-(2 order + 1) for an
/// integrand that is smooth enough, though in more than a few dimensions n is seldom large enough
/// to show it. Words keep 52 bits, so rounding takes over near n = 2^(52 / order).
///
/// ```
/// use qmc_core::PointSet;
/// use qmc_digital::{DigitalNet, Interlaced};
///
/// // Point 2 is (0.01, 0.11) in binary.
/// let mut x = [0.0];
/// Interlaced::new(DigitalNet::sobol(2)?, 2)?.point(2, &mut x);
/// assert_eq!(x[0], f64::from(0b0111) / 16.0);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Interlaced<P> {
    points: P,
    order: usize,
    /// The same points, when the matrices could be interlaced once and for all.
    net: Option<DigitalNet>,
}

impl<P: DigitalSequence> Interlaced<P> {
    /// Interlaces each `order` consecutive coordinates of `points` into one.
    ///
    /// # Errors
    ///
    /// Unless `order` divides the dimension, and the coordinates that it joins share a base.
    pub fn new(points: P, order: usize) -> Result<Self, Error> {
        let dim = points.dim();
        if order == 0 || !dim.is_multiple_of(order) {
            let reason = format!("it is {order}, and must divide the dimension, {dim}");
            return Err(Error::invalid("order of interlacing", reason));
        }
        if let Some(j) =
            (1..dim).find(|&j| j % order != 0 && points.radix(j) != points.radix(j - 1))
        {
            let (a, b) = (points.radix(j - 1).base(), points.radix(j).base());
            let reason =
                format!("it needs one base, and coordinates {j} and {} have {a} and {b}", j + 1);
            return Err(Error::not_applicable("interlacing", reason));
        }
        let mut interlaced = Self { points, order, net: None };
        interlaced.net =
            DigitalNet::tabulate(&interlaced, interlaced.is_centered(), |j, width, columns| {
                columns.resize(width + 1, 0);
                interlaced.weave(j, columns, |component, words| {
                    words[0] = interlaced.points.word(0, component);
                    words[1..].copy_from_slice(
                        interlaced.points.generator_columns(component)?.get(..width)?,
                    );
                    Some(())
                })
            });
        Ok(interlaced)
    }

    /// Fills `out` with words of a coordinate, from those that `source` gives for each component.
    fn weave(
        &self,
        coordinate: usize,
        out: &mut [u64],
        mut source: impl FnMut(usize, &mut [u64]) -> Option<()>,
    ) -> Option<()> {
        let radix = self.radix(coordinate);
        let mut words = vec![0; out.len()];
        out.fill(0);
        for place in 0..self.order.min(radix.digits()) {
            source(coordinate * self.order + place, &mut words)?;
            if radix == Radix::BINARY {
                spread_bits(&mut words, place, self.order);
            } else {
                words
                    .iter_mut()
                    .for_each(|word| *word = spread_digits(radix, *word, place, self.order));
            }
            out.iter_mut().zip(&words).for_each(|(sum, word)| *sum += word);
        }
        Some(())
    }
}

/// Moves digit k of a word to `place + k * order`.
fn spread_digits(radix: Radix, word: u64, place: usize, order: usize) -> u64 {
    let (mut digits, mut spread) = ([0; 52], [0; 52]);
    let places = spread[place..].iter_mut().step_by(order);
    places.zip(radix.unpack(word, &mut digits)).for_each(|(to, from)| *to = *from);
    radix.pack(spread)
}

/// [`spread_digits`] in base 2: the halves move apart, then the halves of those, and so on.
fn spread_bits(words: &mut [u64], place: usize, order: usize) {
    const DIGITS: usize = Radix::BINARY.digits();
    let count = (DIGITS - place).div_ceil(order);
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            words.iter_mut().for_each(|word| *word >>= DIGITS - count);
            for size in [32, 16, 8, 4, 2, 1].into_iter().filter(|&size| size < count) {
                let groups =
                    (0..count).step_by(size).map(|bit| ((1u64 << size) - 1) << (bit * order));
                let (mask, shift) =
                    (groups.fold(0, |mask, group| mask | group), size * (order - 1));
                words.iter_mut().for_each(|word| *word = (*word | *word << shift) & mask);
            }
            words.iter_mut().for_each(|word| *word <<= DIGITS - 1 - place - (count - 1) * order);
        },
    );
}

impl<P: DigitalSequence> PointSet for Interlaced<P> {
    fn dim(&self) -> usize {
        self.points.dim() / self.order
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
        match &self.net {
            Some(net) => net.fill_rows(start, out),
            None => words::fill_rows(self, start, out),
        }
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        match &self.net {
            Some(net) => net.fill_columns(start, out),
            None => words::fill_columns(self, start, out),
        }
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        words::fill_coordinate(self, start, coordinate, out)
    }
}

impl<P: DigitalSequence> DigitalSequence for Interlaced<P> {
    fn radix(&self, coordinate: usize) -> Radix {
        self.points.radix(coordinate * self.order)
    }

    fn word(&self, index: u64, coordinate: usize) -> u64 {
        let radix = self.radix(coordinate);
        let component = |place| self.points.word(index, coordinate * self.order + place);
        (0..self.order.min(radix.digits()))
            .map(|place| spread_digits(radix, component(place), place, self.order))
            .sum()
    }

    fn fill_words(&self, start: u64, coordinate: usize, out: &mut [u64]) {
        self.weave(coordinate, out, |component, words| {
            self.points.fill_words(start, component, words);
            Some(())
        });
    }

    fn generator_columns(&self, coordinate: usize) -> Option<&[u64]> {
        self.net.as_ref()?.generator_columns(coordinate)
    }

    fn is_centered(&self) -> bool {
        self.points.is_centered()
    }
}

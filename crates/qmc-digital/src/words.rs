//! Ready-made [`PointSet`](qmc_core::PointSet) methods for a [`DigitalSequence`].
//!
//! A sequence that can make its words can call these to get its points, at vector speed.

use std::sync::OnceLock;

use qmc_core::{DigitalSequence, Error, Radix, assert_point, count_points};

/// [`PointSet::point`](qmc_core::PointSet::point), from [`DigitalSequence::word`].
pub fn point<P: DigitalSequence + ?Sized>(points: &P, index: u64, out: &mut [f64]) {
    assert_point(points, index, out);
    let convert = if points.is_centered() { Radix::midpoint } else { Radix::exact };
    for (j, x) in out.iter_mut().enumerate() {
        *x = convert(points.radix(j), points.word(index, j));
    }
}

/// [`PointSet::fill_rows`](qmc_core::PointSet::fill_rows), from [`DigitalSequence::fill_words`].
///
/// # Errors
///
/// Those of [`count_points`].
pub fn fill_rows<P: DigitalSequence + ?Sized>(
    points: &P,
    start: u64,
    out: &mut [f64],
) -> Result<(), Error> {
    count_points(points, start, out.len())?;
    let words = &mut Batch([0; _]);
    qmc_simd::fill_by_columns(out, points.dim(), |j, first, column| {
        fill_column(points, start + first as u64, j, column, words);
    });
    Ok(())
}

/// [`PointSet::fill_columns`](qmc_core::PointSet::fill_columns), likewise.
///
/// # Errors
///
/// Those of [`count_points`].
pub fn fill_columns<P: DigitalSequence + ?Sized>(
    points: &P,
    start: u64,
    out: &mut [f64],
) -> Result<(), Error> {
    let count = count_points(points, start, out.len())?;
    let words = &mut Batch([0; _]);
    for (j, column) in out.chunks_exact_mut(count.max(1)).enumerate() {
        fill_column(points, start, j, column, words);
    }
    Ok(())
}

/// [`PointSet::fill_coordinate`](qmc_core::PointSet::fill_coordinate), from the words.
///
/// # Errors
///
/// [`Error::Capacity`] if the points do not exist.
pub fn fill_coordinate<P: DigitalSequence + ?Sized>(
    points: &P,
    start: u64,
    coordinate: usize,
    out: &mut [f64],
) -> Result<(), Error> {
    qmc_core::check_range(start, out.len() as u64, points.capacity())?;
    fill_column(points, start, coordinate, out, &mut Batch([0; _]));
    Ok(())
}

#[repr(align(64))]
struct Batch([u64; 512]);

fn fill_column<P>(
    points: &P,
    start: u64,
    coordinate: usize,
    out: &mut [f64],
    Batch(words): &mut Batch,
) where
    P: DigitalSequence + ?Sized,
{
    let (radix, centered) = (points.radix(coordinate), points.is_centered());
    for (out, first) in out.chunks_mut(words.len()).zip((start..).step_by(words.len())) {
        let words = &mut words[..out.len()];
        points.fill_words(first, coordinate, words);
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                let pairs = out.iter_mut().zip(&*words);
                match (centered, radix) {
                    // A constant radix turns the division into a multiplication.
                    (true, Radix::BINARY) => {
                        pairs.for_each(|(x, &word)| *x = Radix::BINARY.midpoint(word))
                    }
                    (true, _) => pairs.for_each(|(x, &word)| *x = radix.midpoint(word)),
                    (false, _) => pairs.for_each(|(x, &word)| *x = radix.exact(word)),
                }
            },
        );
    }
}

/// Tables that speed up [`DigitalSequence::fill_words`] for
/// [digitwise](DigitalSequence::is_digitwise) coordinates.
///
/// Any aligned run of b^k such words is the first run plus one number.
#[derive(Clone, Debug)]
pub struct DigitwiseRuns {
    first_runs: Vec<OnceLock<Vec<u64>>>,
}

impl DigitwiseRuns {
    /// Room for the tables of `dim` coordinates. Each is made on first use.
    pub fn new(dim: usize) -> Self {
        Self { first_runs: vec![OnceLock::new(); dim] }
    }

    /// Fills `out` with a coordinate's words from index `start` on. `slowly(start, out)` must do
    /// the same without these tables.
    pub fn fill<P>(
        &self,
        points: &P,
        mut start: u64,
        coordinate: usize,
        mut out: &mut [u64],
        slowly: impl Fn(u64, &mut [u64]),
    ) where
        P: DigitalSequence + ?Sized,
    {
        let (base, dim) = (u64::from(points.radix(coordinate).base()), points.dim() as u64);
        if start == 0 {
            return fill_from_origin(base, out, slowly);
        }
        let first_run = self.first_runs[coordinate].get_or_init(|| {
            // The tables should share the second-level cache, but even a long one beats none.
            let mut len = base.pow(((1 << 16) / dim).clamp(1, 4096).ilog(base));
            while len < 32 {
                len *= base;
            }
            let is_worthwhile = len <= ((1 << 21) / dim).min(1 << 16).min(points.capacity());
            let mut words = vec![0; if is_worthwhile { len as usize } else { 0 }];
            fill_from_origin(base, &mut words, &slowly);
            words
        });
        if first_run.is_empty() {
            return slowly(start, out);
        }
        while !out.is_empty() {
            let words = &first_run[(start % first_run.len() as u64) as usize..];
            let (now, later) = out.split_at_mut(out.len().min(words.len()));
            slowly(start, &mut now[..1]);
            let offset = now[0].wrapping_sub(words[0]);
            qmc_simd::vectorize(
                #[inline(always)]
                || {
                    now.iter_mut()
                        .zip(words)
                        .for_each(|(out, word)| *out = word.wrapping_add(offset))
                },
            );
            (start, out) = (start + now.len() as u64, later);
        }
    }
}

/// The first words of a digitwise coordinate, of which few need to be made `slowly`.
fn fill_from_origin(base: u64, out: &mut [u64], slowly: impl Fn(u64, &mut [u64])) {
    let mut known = out.len().min(base as usize);
    slowly(0, &mut out[..known]);
    while known < out.len() {
        let (first, rest) = out.split_at_mut(known);
        for (run, digit) in rest.chunks_mut(known).zip(1..base) {
            slowly(digit * known as u64, &mut run[..1]);
            let offset = run[0].wrapping_sub(first[0]);
            run.iter_mut().zip(&*first).for_each(|(out, word)| *out = word.wrapping_add(offset));
        }
        known *= base as usize;
    }
}

/// Keeps the methods that have no `Result` from wrapping around.
#[track_caller]
pub(crate) fn assert_range(points: &impl DigitalSequence, start: u64, count: usize) {
    if let Err(error) = qmc_core::check_range(start, count as u64, points.capacity()) {
        panic!("{error}");
    }
}

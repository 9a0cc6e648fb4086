use qmc_core::{Balance, Error, PointSet, Radix, Randomization, Seed, assert_point, count_points};
use qmc_simd::SubsetSums;

/// The shift modulo 1 of Cranley and Patterson: one random vector is added to every point.
///
/// It applies to any point set, and is the usual choice for lattices. On a digital net it does not
/// keep the net property, so prefer a scramble there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shift;

impl<P: PointSet> Randomization<P> for Shift {
    type Output = Shifted<P>;

    fn randomize(&self, points: P, seed: Seed) -> Result<Shifted<P>, Error> {
        let (seed, dim) = (seed.named("shift"), points.dim());
        let mut shifts: Vec<u64> = (0..dim as u64).map(|j| seed.child(j).word(0) >> 12).collect();
        let sums = fold_into_steps(&points, &shifts);
        while (1..PATTERN).contains(&shifts.len()) {
            shifts.extend_from_within(..);
        }
        Ok(Shifted { points, shifts, sums })
    }
}

/// The shifted points as sums, if the original ones are.
fn fold_into_steps(points: &impl PointSet, shifts: &[u64]) -> Option<SubsetSums> {
    let width = points.capacity().checked_next_power_of_two()?.ilog2() as usize;
    let mut columns = Vec::new();
    for j in 0..points.dim() {
        columns.extend_from_slice(points.additive_steps(j)?.get(..width)?);
    }
    (!shifts.is_empty())
        .then(|| SubsetSums::wrapping(columns, shifts.iter().map(|shift| shift << 12).collect()))
}

/// The least length of the repeated shift vector, so that rows vectorize in few dimensions too.
const PATTERN: usize = 256;

/// A point set after a [`Shift`].
///
/// If the original has a coordinate outside [0, 1], filling is an error and
/// [`point`](PointSet::point) gives NaN: wrapping it around would hide the mistake.
#[derive(Clone, Debug)]
pub struct Shifted<P> {
    points: P,
    /// The shift in steps of 2^-52, repeated a whole number of times.
    shifts: Vec<u64>,
    /// When present, it defines the points.
    sums: Option<SubsetSums>,
}

/// Adds in fixed point, where wrapping is exact and half a step keeps the sum off 0 and 1.
#[inline(always)]
fn add(x: f64, shift: u64) -> f64 {
    let word = (x + 1.0).to_bits().wrapping_add(shift) & (Radix::BINARY.cells() - 1);
    if (0.0..=1.0).contains(&x) { Radix::BINARY.midpoint(word) } else { f64::NAN }
}

/// Shifts `values`, and says whether they were all in range.
#[inline(always)]
fn add_all(values: &mut [f64], shifts: impl Iterator<Item = u64>) -> bool {
    let mut union = 0;
    for (x, shift) in values.iter_mut().zip(shifts) {
        *x = add(*x, shift);
        union |= x.to_bits();
    }
    // The top bit of the exponent is set in a NaN, and in no number below 2.
    union & 1 << 62 == 0
}

fn report(in_range: bool, start: u64, count: usize) -> Result<(), Error> {
    if in_range {
        return Ok(());
    }
    let reason = format!("one of the {count} points from index {start} is outside the unit cube");
    Err(Error::invalid("point set", reason))
}

impl<P: PointSet> PointSet for Shifted<P> {
    fn dim(&self) -> usize {
        self.points.dim()
    }

    fn capacity(&self) -> u64 {
        self.points.capacity()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        if let Some(sums) = &self.sums {
            return sums.fill_rows(index, true, out);
        }
        self.points.point(index, out);
        out.iter_mut().zip(&self.shifts).for_each(|(x, &shift)| *x = add(*x, shift));
    }

    fn balance(&self) -> Balance {
        self.points.balance()
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        if let Some(sums) = &self.sums {
            sums.fill_rows(start, true, out);
            return Ok(());
        }
        // A piece at a time, so that it is still in the cache when it is shifted.
        let rows = (4096 / self.dim()).max(8);
        let mut in_range = true;
        for (k, piece) in out.chunks_mut(rows * self.dim()).enumerate() {
            self.points.fill_rows(start + (k * rows) as u64, piece)?;
            qmc_simd::vectorize(
                #[inline(always)]
                || {
                    for values in piece.chunks_mut(self.shifts.len()) {
                        in_range &= add_all(values, self.shifts.iter().copied());
                    }
                },
            );
        }
        report(in_range, start, count)
    }

    fn fill_rows_f32(&self, start: u64, out: &mut [f32]) -> Result<(), Error> {
        match &self.sums {
            Some(sums) => {
                count_points(self, start, out.len()).map(|_| sums.fill_rows_f32(start, true, out))
            }
            None => qmc_core::narrow_rows(self, start, out),
        }
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        if let Some(sums) = &self.sums {
            sums.fill_columns(start, true, out);
            return Ok(());
        }
        self.points.fill_columns(start, out)?;
        let mut in_range = true;
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (column, &shift) in out.chunks_exact_mut(count.max(1)).zip(&self.shifts) {
                    in_range &= add_all(column, std::iter::repeat(shift));
                }
            },
        );
        report(in_range, start, count)
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        qmc_core::check_range(start, out.len() as u64, self.capacity())?;
        if let Some(sums) = &self.sums {
            sums.fill_column(start, coordinate, true, out);
            return Ok(());
        }
        self.points.fill_coordinate(start, coordinate, out)?;
        report(add_all(out, std::iter::repeat(self.shifts[coordinate])), start, out.len())
    }
}

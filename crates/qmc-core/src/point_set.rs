use std::{ops::Range, sync::Arc};

use crate::{Balance, Error};

/// An immutable, indexed set of points in the unit cube [0, 1)^s.
///
/// [`point`](Self::point) defines the values. The `fill_*` methods return the same bits many
/// points at a time; override them when there is a faster way, and let
/// [`contract::check_point_set`](crate::contract::check_point_set) compare the two.
pub trait PointSet: Send + Sync {
    /// The number of coordinates s, at least 1.
    fn dim(&self) -> usize;

    /// The number of points. Indices run from 0 to one less than this.
    fn capacity(&self) -> u64;

    /// Writes the point at `index` to `out`.
    ///
    /// # Panics
    ///
    /// Like indexing a slice, this may panic unless `index` is below the capacity and `out` has
    /// [`dim`](Self::dim) places. [`fill_rows`](Self::fill_rows) is the checked form.
    fn point(&self, index: u64, out: &mut [f64]);

    /// Which runs of points are balanced.
    fn balance(&self) -> Balance {
        Balance::Any
    }

    /// For points that add up as a lattice's do: one step for each bit of the index, in units of
    /// 2^-64.
    ///
    /// `Some` promises that the coordinate is the sum of the steps of the bits that are set, modulo
    /// 1 and to within 2^-50. A shift modulo 1 then costs nothing per point.
    fn additive_steps(&self, coordinate: usize) -> Option<Vec<u64>> {
        let _ = coordinate;
        None
    }

    /// Fills `out` with the points from `start` on, one point after another.
    ///
    /// # Errors
    ///
    /// Those of [`count_points`].
    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        count_points(self, start, out.len())?;
        for (row, index) in out.chunks_exact_mut(self.dim()).zip(start..) {
            self.point(index, row);
        }
        Ok(())
    }

    /// Fills `out` with the points from `start` on, one coordinate after another: all first
    /// coordinates, then all second ones, and so on.
    ///
    /// # Errors
    ///
    /// Those of [`count_points`].
    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let count = count_points(self, start, out.len())?;
        let mut point = vec![0.0; self.dim()];
        for i in 0..count {
            self.point(start + i as u64, &mut point);
            for (j, &x) in point.iter().enumerate() {
                out[j * count + i] = x;
            }
        }
        Ok(())
    }

    /// [`fill_rows`](Self::fill_rows) in single precision.
    ///
    /// Multiples of 2^-24 are exact. Any other coordinate becomes the midpoint of its cell of
    /// width 2^-23. Unlike rounding to nearest, this never reaches 0 or 1 and keeps each point in
    /// its stratum; unlike rounding down, it has no bias.
    ///
    /// # Errors
    ///
    /// Those of [`count_points`].
    fn fill_rows_f32(&self, start: u64, out: &mut [f32]) -> Result<(), Error> {
        narrow_rows(self, start, out)
    }

    /// Fills `out` with one coordinate of the points from `start` on. Override it if that can be made
    /// without the others.
    ///
    /// # Errors
    ///
    /// [`Error::Capacity`] if the points do not exist.
    ///
    /// # Panics
    ///
    /// It may, if there is no such coordinate.
    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        check_range(start, out.len() as u64, self.capacity())?;
        let mut point = vec![0.0; self.dim()];
        for (x, index) in out.iter_mut().zip(start..) {
            self.point(index, &mut point);
            *x = point[coordinate];
        }
        Ok(())
    }

    /// The points with these indices, one at a time. Filling an array is faster, since this allocates each.
    ///
    /// # Errors
    ///
    /// [`Error::Capacity`] if the points do not exist.
    fn iter_points(
        &self,
        indices: Range<u64>,
    ) -> Result<impl DoubleEndedIterator<Item = Vec<f64>>, Error>
    where
        Self: Sized,
    {
        check_range(indices.start, indices.end.saturating_sub(indices.start), self.capacity())?;
        Ok(indices.map(|index| {
            let mut point = vec![0.0; self.dim()];
            self.point(index, &mut point);
            point
        }))
    }
}

/// What [`PointSet::fill_rows_f32`] does by default, for an override that is faster only at times.
///
/// # Errors
///
/// Those of [`count_points`].
pub fn narrow_rows<P: PointSet + ?Sized>(
    points: &P,
    start: u64,
    out: &mut [f32],
) -> Result<(), Error> {
    count_points(points, start, out.len())?;
    let rows = (4096 / points.dim()).max(16);
    let mut wide = vec![0.0; out.len().min(rows * points.dim())];
    for (k, chunk) in out.chunks_mut(rows * points.dim()).enumerate() {
        let wide = &mut wide[..chunk.len()];
        points.fill_rows(start + (k * rows) as u64, wide)?;
        for (out, &x) in chunk.iter_mut().zip(&*wide) {
            *out = narrow(x);
        }
    }
    Ok(())
}

/// The single-precision form of a coordinate, as [`PointSet::fill_rows_f32`] defines it.
pub(crate) fn narrow(x: f64) -> f32 {
    const STEPS: f64 = (1 << 24) as f64;
    let scaled = x * STEPS;
    let whole = scaled as i32;
    (whole | i32::from(f64::from(whole) != scaled)) as f32 / STEPS as f32
}

/// Checks that a set of `capacity` points has `count` points from index `start`.
///
/// # Errors
///
/// [`Error::Capacity`] if it has not.
pub fn check_range(start: u64, count: u64, capacity: u64) -> Result<(), Error> {
    match start.checked_add(count) {
        Some(end) if end <= capacity => Ok(()),
        _ => Err(Error::Capacity { start, count, capacity }),
    }
}

/// The number of points that fill a buffer of `len` values: the first step of a `fill_*` method.
///
/// # Errors
///
/// [`Error::Invalid`] unless `len` is a multiple of the dimension, and [`Error::Capacity`] if the
/// set does not have that many points from index `start`.
pub fn count_points<P>(points: &P, start: u64, len: usize) -> Result<usize, Error>
where
    P: PointSet + ?Sized,
{
    let dim = points.dim();
    if dim == 0 || !len.is_multiple_of(dim) {
        let reason = format!("{len} values are not a whole number of points in {dim} dimensions");
        return Err(Error::invalid("buffer", reason));
    }
    check_range(start, (len / dim) as u64, points.capacity())?;
    Ok(len / dim)
}

/// Checks the arguments of [`PointSet::point`], for a set that would otherwise wrap around.
///
/// # Panics
///
/// Unless `index` is below the capacity and `out` holds exactly one point.
#[track_caller]
pub fn assert_point<P: PointSet + ?Sized>(points: &P, index: u64, out: &[f64]) {
    assert_eq!(out.len(), points.dim(), "the buffer must hold exactly one point");
    if let Err(error) = check_range(index, 1, points.capacity()) {
        panic!("{error}");
    }
}

macro_rules! forward_point_set {
    ($($pointer:ty),*) => {$(
        impl<P: PointSet + ?Sized> PointSet for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }
            fn capacity(&self) -> u64 {
                (**self).capacity()
            }
            fn point(&self, index: u64, out: &mut [f64]) {
                (**self).point(index, out);
            }
            fn balance(&self) -> Balance {
                (**self).balance()
            }
            fn additive_steps(&self, coordinate: usize) -> Option<Vec<u64>> {
                (**self).additive_steps(coordinate)
            }
            fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
                (**self).fill_rows(start, out)
            }
            fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
                (**self).fill_columns(start, out)
            }
    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
(**self).fill_coordinate(start, coordinate, out)
}
            fn fill_rows_f32(&self, start: u64, out: &mut [f32]) -> Result<(), Error> {
                (**self).fill_rows_f32(start, out)
            }
        }
    )*};
}

forward_point_set!(&P, Box<P>, Arc<P>);

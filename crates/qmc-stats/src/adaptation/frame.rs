//! A covariance with a few directions of its own, which the first coordinates of a point move along.

/// A direction is left out if less than this much of its squared length is new to the frame.
const LEAST_NEW_SQUARE: f64 = 1e-3;

/// An orthogonal map whose first columns are some chosen directions, and a standard deviation along each
/// column. RQMC points are most even in their first coordinates, so those should move along the
/// directions that matter.
///
/// The map is a product of Householder reflections, so each direction costs one pass over a point.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Frame {
    /// The unit normal of each mirror. That of number k has no entries before entry k.
    mirrors: Vec<Vec<f64>>,
    /// The first columns of the map.
    directions: Vec<Vec<f64>>,
    /// The standard deviation along each of the chosen directions.
    pub(super) scales: Vec<f64>,
    /// The standard deviation in all other directions.
    pub(super) across: f64,
}

/// A dot product in four partial sums, which need not wait for each other. Their order is fixed, so every
/// CPU gives the same bits.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_quads, a_rest) = a.as_chunks::<4>();
    let (b_quads, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_quads.iter().zip(b_quads) {
        sums[0] += a[0] * b[0];
        sums[1] += a[1] * b[1];
        sums[2] += a[2] * b[2];
        sums[3] += a[3] * b[3];
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    sums.into_iter().chain(rest).sum()
}

fn reflect(mirror: &[f64], point: &mut [f64]) {
    let twice = 2.0 * dot(mirror, point);
    point.iter_mut().zip(mirror).for_each(|(x, entry)| *x -= twice * entry);
}

fn squared_length(vector: &[f64]) -> f64 {
    dot(vector, vector)
}

impl Frame {
    /// The frame of some unit vectors, each without its parts along the earlier ones. All scales are 1.
    pub(super) fn new(directions: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut frame =
            Self { mirrors: Vec::new(), directions: Vec::new(), scales: Vec::new(), across: 1.0 };
        for mut mirror in directions {
            let number = frame.mirrors.len();
            frame.to_own_coordinates(&mut mirror);
            mirror[..number].fill(0.0);
            let new_square = squared_length(&mirror);
            if new_square < LEAST_NEW_SQUARE {
                continue;
            }
            // Of the two mirrors that swap the direction with this axis, this one cancels no digits.
            mirror[number] += new_square.sqrt().copysign(mirror[number]);
            let length = squared_length(&mirror).sqrt();
            mirror.iter_mut().for_each(|entry| *entry /= length);
            let mut column = Vec::from_iter((0..mirror.len()).map(|j| f64::from(j == number)));
            frame.mirrors.push(mirror);
            frame.scales.push(1.0);
            frame.apply(&mut column);
            frame.directions.push(column);
        }
        frame
    }

    /// Replaces a vector with its parts along the columns of the map.
    pub(super) fn to_own_coordinates(&self, vector: &mut [f64]) {
        self.mirrors.iter().for_each(|mirror| reflect(mirror, vector));
    }

    fn all_scales(&self) -> impl Iterator<Item = f64> {
        self.scales.iter().copied().chain(std::iter::repeat(self.across))
    }

    /// Turns a standard normal into one with this covariance.
    pub(super) fn apply(&self, point: &mut [f64]) {
        point.iter_mut().zip(self.all_scales()).for_each(|(x, scale)| *x *= scale);
        self.mirrors.iter().rev().for_each(|mirror| reflect(mirror, point));
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.scales.iter_mut().for_each(|scale| *scale *= factor);
        self.across *= factor;
        self
    }

    /// The logarithm of the determinant of [`apply`](Self::apply), without its sign.
    pub(super) fn log_volume(&self, dim: usize) -> f64 {
        self.all_scales().take(dim).map(libm::log).sum()
    }

    /// The squared Mahalanobis length of an offset.
    pub(super) fn distance(&self, offset: &[f64]) -> f64 {
        let mut distance = 0.0;
        let mut square_across = squared_length(offset);
        // Most directions have the scale of all others, and so need no product of their own.
        let pairs = self.directions.iter().zip(&self.scales);
        for (direction, scale) in pairs.filter(|(_, scale)| **scale != self.across) {
            let square = dot(direction, offset).powi(2);
            distance += square / (scale * scale);
            square_across -= square;
        }
        distance + square_across.max(0.0) / (self.across * self.across)
    }
}

#[test]
fn the_first_coordinates_move_along_the_directions() {
    let directions = [[0.6, 0.0, 0.8, 0.0], [-0.6, 0.0, -0.8, 0.0], [0.0, 0.0, 1.0, 0.0]];
    let mut frame = Frame::new(directions.map(Vec::from));
    // The second direction is the first again, and the third keeps only what is new in it.
    frame.scales.copy_from_slice(&[2.0, 3.0]);
    let expected = [[1.2, 0.0, 1.6, 0.0], [2.4, 0.0, 1.8, 0.0]];
    for (coordinate, expected) in expected.into_iter().enumerate() {
        let mut point = [0.0; 4];
        point[coordinate] = 1.0;
        frame.apply(&mut point);
        assert!(point.iter().zip(expected).all(|(x, size)| (x.abs() - size).abs() < 1e-14));
        assert!((frame.distance(&point) - 1.0).abs() < 1e-14);
    }
    assert!((frame.log_volume(4) - 6f64.ln()).abs() < 1e-14);
}

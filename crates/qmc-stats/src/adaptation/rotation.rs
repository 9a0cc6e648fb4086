//! Rotating the normal scores of a point, so that its first coordinates move the model most.
//!
//! For any orthogonal matrix Q, the map u ↦ Φ(Q Φ⁻¹(u)) keeps the uniform law on the cube. So a rotation
//! suits any model and needs no weights. The points are most uniform in their first coordinates, and Q sends
//! those along the directions that matter (Liu and Owen, 2023).

mod boundary;
mod directions;
mod gradients;
mod interactions;
mod learning;
mod lining;
mod script;
mod strays;
mod trials;
mod turned;
mod walks;

use qmc_core::{Block, Layout};

pub use self::script::{ScriptPass, ScriptPilots};
pub(super) use self::{
    learning::{Goal, Turn, learn},
    trials::variance_ratio,
    turned::{AlongLines, Rotated, RotatedPoints},
};
use super::mixture::{dot, to_cube};

/// The most directions that a rotation places. Each costs two multiply-adds for each coordinate, and more
/// than these gained nothing in `cargo xtask study rotation`.
const MOST_DIRECTIONS: usize = 10;
/// The most dimensions in which a rotation is learnt. One gradient takes an evaluation for each.
const MOST_DIM: usize = 2048;

/// An orthogonal matrix, as a product of a few Householder reflections. This serves the Python package, and
/// may change in any release.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Vec<Vec<f64>>", into = "Vec<Vec<f64>>"))]
pub struct Rotation {
    /// The normal vector of each reflection's mirror.
    mirrors: Vec<Vec<f64>>,
    /// The product of the reflections is I - Σ `images[k]` `mirrors[k]`ᵀ.
    images: Vec<Vec<f64>>,
}

impl Rotation {
    /// The rotation that sends the first axes along these orthonormal `directions`, up to their signs.
    fn towards(directions: &[Vec<f64>]) -> Self {
        let mut rotation = Self { mirrors: Vec::new(), images: Vec::new() };
        for (axis, direction) in directions.iter().enumerate() {
            // This is the direction before the reflections so far, where it lies across the earlier axes.
            let mut mirror = direction.clone();
            qmc_simd::subtract_low_rank(&rotation.images, &rotation.mirrors, &mut mirror, 1);
            mirror[..axis].fill(0.0);
            // Of the two mirrors that would do, this one has no cancellation.
            mirror[axis] += dot(&mirror, &mirror).sqrt().copysign(mirror[axis]);
            rotation.reflect_in(mirror);
        }
        rotation
    }

    /// Multiplies it on the right by one more reflection.
    fn reflect_in(&mut self, mirror: Vec<f64>) {
        let scale = 2.0 / dot(&mirror, &mirror);
        let mut image = Vec::from_iter(mirror.iter().map(|x| x * scale));
        qmc_simd::subtract_low_rank(&self.mirrors, &self.images, &mut image, 1);
        self.mirrors.push(mirror);
        self.images.push(image);
    }

    /// The number of coordinates that it mixes.
    pub fn dim(&self) -> usize {
        self.mirrors[0].len()
    }

    /// The vectors for which a rotated point is z - Σ (z · mirror) image, for a caller that has its points
    /// one coordinate at a time.
    pub fn mirrors_and_images(&self) -> [&[Vec<f64>]; 2] {
        [&self.mirrors, &self.images]
    }

    /// Replaces points of the cube with their rotated normal scores.
    fn to_scores(&self, points: &mut Block) {
        let len = points.len();
        let columns = points.values(Layout::Columns);
        qmc_simd::normal_quantile(columns);
        qmc_simd::subtract_low_rank(&self.mirrors, &self.images, columns, len);
    }

    /// Rotates points within the cube.
    fn apply(&self, points: &mut Block) {
        self.to_scores(points);
        to_cube(points.values(Layout::Columns));
    }

    /// Rotates one point of the cube, with the bits that it has in any block.
    pub(super) fn move_point(&self, point: &mut [f64]) {
        qmc_simd::normal_quantile(point);
        qmc_simd::subtract_low_rank(&self.mirrors, &self.images, point, 1);
        to_cube(point);
    }
}

/// Only the mirrors are stored. Whatever they are, their reflections are orthogonal.
impl TryFrom<Vec<Vec<f64>>> for Rotation {
    type Error = &'static str;

    fn try_from(mirrors: Vec<Vec<f64>>) -> Result<Self, Self::Error> {
        let dim = mirrors.first().map_or(0, Vec::len);
        let is_mirror = |mirror: &Vec<f64>| mirror.len() == dim && dot(mirror, mirror).is_normal();
        if !(1..=MOST_DIRECTIONS).contains(&mirrors.len()) || !mirrors.iter().all(is_mirror) {
            return Err("a rotation must have a few vectors of one length, all finite and not 0");
        }
        let mut rotation = Self { mirrors: Vec::new(), images: Vec::new() };
        mirrors.into_iter().for_each(|mirror| rotation.reflect_in(mirror));
        Ok(rotation)
    }
}

impl From<Rotation> for Vec<Vec<f64>> {
    fn from(rotation: Rotation) -> Self {
        rotation.mirrors
    }
}

#[test]
fn a_rotation_is_orthogonal_and_sends_the_first_axes_along_its_directions() {
    let dim = 9;
    let wanted = walks::Walk::SINGLE.components(dim, 4);
    let rotation = Rotation::towards(&wanted);
    let column = |axis: usize| {
        let mut column = Vec::from_iter((0..dim).map(|j| f64::from(j == axis)));
        qmc_simd::subtract_low_rank(&rotation.mirrors, &rotation.images, &mut column, 1);
        column
    };
    for (i, j) in (0..dim).flat_map(|i| (0..dim).map(move |j| (i, j))) {
        assert!((dot(&column(i), &column(j)) - f64::from(i == j)).abs() < 1e-14);
    }
    for (axis, direction) in wanted.iter().enumerate() {
        assert!((dot(&column(axis), direction).abs() - 1.0).abs() < 1e-14);
    }
    assert_eq!(Rotation::try_from(rotation.mirrors.clone()), Ok(rotation));
    assert!(Rotation::try_from(vec![vec![1.0, 0.0], vec![0.0; 2]]).is_err());
}

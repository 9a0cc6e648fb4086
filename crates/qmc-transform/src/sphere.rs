use std::f64::consts::TAU;

use qmc_core::{Block, Error};

use crate::{
    Transform,
    transform::{coordinates, rebuild},
};

/// A uniform point on the surface of the unit sphere.
///
/// The circle takes one coordinate, its angle. The sphere in space takes two, its height and its
/// angle. Vectors of four or more entries take a coordinate for each, as normals scaled to length
/// 1.
#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    width: usize,
}

impl Sphere {
    /// The unit vectors with `width` entries.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for fewer than 2.
    pub fn new(width: usize) -> Result<Self, Error> {
        if width < 2 {
            return Err(Error::invalid(
                "sphere",
                format!("its vectors need 2 or more entries, not {width}"),
            ));
        }
        Ok(Self { width })
    }
}

impl Transform for Sphere {
    fn dim(&self) -> usize {
        if self.width <= 3 { self.width - 1 } else { self.width }
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        let len = block.len();
        let points = coordinates(block, self.dim())?;
        if self.width > 3 {
            qmc_simd::normal_quantile(points);
            normalize(block);
            return Ok(());
        }
        rebuild(block, self.width, |points, out| {
            let (levels, turns) = points.split_at(points.len() - len);
            let (xs, rest) = out.split_at_mut(len);
            let (ys, heights) = rest.split_at_mut(len);
            ys.iter_mut().zip(turns).for_each(|(angle, turn)| *angle = TAU * turn);
            qmc_simd::fixed_sin_cos(ys, xs);
            for (i, level) in levels.iter().enumerate() {
                let radius = 2.0 * (level * (1.0 - level)).sqrt();
                (xs[i], ys[i], heights[i]) = (radius * xs[i], radius * ys[i], 1.0 - 2.0 * level);
            }
        });
        Ok(())
    }

    fn width(&self) -> usize {
        self.width
    }
}

fn normalize(block: &mut Block) {
    let mut lengths = vec![0.0; block.len()];
    for column in block.columns() {
        lengths.iter_mut().zip(column).for_each(|(sum, z)| *sum += *z * *z);
    }
    lengths.iter_mut().for_each(|sum| *sum = sum.sqrt());
    for (j, column) in block.columns().enumerate() {
        // The center of the cube has no direction, and gets the first axis.
        let axis = f64::from(u8::from(j == 0));
        for (z, &length) in column.iter_mut().zip(&lengths) {
            *z = if length == 0.0 { axis } else { *z / length };
        }
    }
}

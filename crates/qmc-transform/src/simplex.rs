use qmc_core::{Block, Error};

use crate::{
    Transform,
    transform::{coordinates, rebuild},
};

/// A uniform point of the simplex: shares that are not negative and add up to 1.
///
/// Each coordinate sets one share of what is left, so the map is smooth, unlike sorting, and takes
/// one coordinate fewer than there are shares.
#[derive(Clone, Copy, Debug)]
pub struct Simplex {
    width: usize,
}

impl Simplex {
    /// The vectors of `width` shares.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for fewer than 2.
    pub fn new(width: usize) -> Result<Self, Error> {
        if width < 2 {
            return Err(Error::invalid(
                "simplex",
                format!("it needs 2 or more shares, not {width}"),
            ));
        }
        Ok(Self { width })
    }
}

impl Transform for Simplex {
    fn dim(&self) -> usize {
        self.width - 1
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        let len = block.len();
        coordinates(block, self.dim())?;
        rebuild(block, self.width, |points, out| {
            let (shares, rest) = out.split_at_mut(points.len());
            rest.fill(1.0);
            for (j, (kept, share)) in points.chunks_mut(len).zip(shares.chunks_mut(len)).enumerate()
            {
                kept.iter_mut().for_each(|x| *x = 1.0 - *x);
                qmc_simd::fixed_ln(kept);
                kept.iter_mut().for_each(|log| *log /= (self.dim() - j) as f64);
                qmc_simd::fixed_exp(kept);
                for ((share, rest), kept) in share.iter_mut().zip(&mut *rest).zip(kept) {
                    (*share, *rest) = (*rest * (1.0 - *kept), *rest * *kept);
                }
            }
        });
        Ok(())
    }

    fn width(&self) -> usize {
        self.width
    }
}
